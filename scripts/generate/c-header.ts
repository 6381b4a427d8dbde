import {
  type Block,
  controlBlocks,
  exitReasonBlock,
  exitReasonParts,
  fieldBlocks,
} from "./includes";

const HEADING = `// VMCS fields, controls and exit reasons (Intel SDM, volume 3, appendices B and C, 24.6 to 24.8).
// Generated from the tables of VMX Debugger, with the names of its NASM include files.
#pragma once`;

function lines(
  { title, constants }: Block,
  code: (symbol: string, value: string) => string,
): string[] {
  const texts = constants.map(([symbol, value]) => code(symbol, value));
  const width = Math.max(...texts.map(({ length }) => length));
  const commented = texts.map((text, index) => `${text.padEnd(width)} // ${constants[index][2]}`);
  return [`// ${title}`, ...commented];
}

/** An enum, so that a debugger shows a value by its name. */
function enumeration(tag: string, blocks: Block[]): string {
  const bodies = blocks.map((block) =>
    lines(block, (symbol, value) => `${symbol} = ${value},`)
      .map((line) => `  ${line}`)
      .join("\n"),
  );
  return `enum ${tag} {\n${bodies.join("\n\n")}\n};`;
}

/** Macros, since bit 31 does not fit in an enum's int. */
function masks(block: Block): string {
  return lines(block, (symbol, value) => `#define ${symbol} ${value}u`).join("\n");
}

export function cHeader(): string {
  const parts = [
    HEADING,
    enumeration("vmcs_field", fieldBlocks()),
    enumeration("exit_reason", [exitReasonBlock()]),
    ...[exitReasonParts(), ...controlBlocks()].map(masks),
  ];
  return `${parts.join("\n\n")}\n`;
}
