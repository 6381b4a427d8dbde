import { Decoder, DecoderOptions, Formatter, FormatterSyntax } from "iced-x86";
import type { CodeSize } from "./mode";

export interface Disassembly {
  readonly rip: bigint;
  readonly length: number;
  /** In NASM's syntax. */
  readonly text: string;
}

let formatter: Formatter | undefined;

function createFormatter(): Formatter {
  const created = new Formatter(FormatterSyntax.Nasm);
  created.hexPrefix = "0x";
  created.hexSuffix = "";
  created.spaceAfterOperandSeparator = true;
  created.branchLeadingZeros = false;
  created.showBranchSize = false;
  return created;
}

/** The first `count` instructions in `bytes`, or as many as there are. */
export function disassemble(
  bytes: Uint8Array,
  codeSize: CodeSize,
  rip: bigint,
  count: number,
): Disassembly[] {
  formatter ??= createFormatter();
  const decoder = new Decoder(codeSize, bytes, DecoderOptions.None);
  decoder.ip = rip;
  const lines: Disassembly[] = [];
  while (decoder.canDecode && lines.length < count) {
    const decoded = decoder.decode();
    lines.push({ rip: decoded.ip, length: decoded.length, text: formatter.format(decoded) });
    decoded.free();
  }
  decoder.free();
  return lines;
}
