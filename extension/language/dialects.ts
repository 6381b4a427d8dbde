// An .asm file may be for another assembler or processor, or for a linker. NASM's errors for a
// flat binary would only bury it.
import type { SourceDiagnostic } from "../../debug-adapter/protocol";
import { codeOf, headOf } from "./nasm-text";

const SIGN_OF_NASM =
  /^\s*(%(include|i?define|i?macro|assign|ifn?def)\b|\[?bits\s+(16|32|64)\b|default\s+rel\b)/i;
const SIGN_OF_ANOTHER = new RegExp(
  [
    // GAS
    String.raw`^\s*\.(globa?l|text|section|intel_syntax|att_syntax|code(16|32|64)|p2align)(\s|$)`,
    String.raw`^\s*\w+\s+(\$\w+,\s*)?%[re]?([a-d]x|[sd]i|[sb]p)\b`,
    // MASM
    String.raw`^\s*(\.(model|code|[3-6]86p?)(\s|$)|\w+\s+(proc|endp|endm|ends)\s*$|extrn\s)`,
    // FASM
    String.raw`^\s*format\s+(binary|elf|pe|mz|ms)`,
  ].join("|"),
  "i",
);
const NEEDS_LINKER = /^\s*\[?(extern|common)\s|\bwrt\s+\.\.|\.note\.GNU-stack/i;

const FEW_ERRORS = 3;
const MOST_WRONG_LINES = 0.25;

function has(lines: readonly string[], sign: RegExp): boolean {
  return lines.map(codeOf).some((code) => sign.test(code.slice(headOf(code).mnemonic.start)));
}

export function isForOtherTools(lines: readonly string[]): boolean {
  return has(lines, NEEDS_LINKER) || (has(lines, SIGN_OF_ANOTHER) && !has(lines, SIGN_OF_NASM));
}

/** For the assemblers that have no sign above: nothing says NASM, and much of it is wrong. */
export function isMostlyWrong(
  lines: readonly string[],
  diagnostics: readonly SourceDiagnostic[],
): boolean {
  const errors = diagnostics.filter(({ severity }) => severity === "error").length;
  if (errors <= FEW_ERRORS || has(lines, SIGN_OF_NASM)) return false;
  // The assembler stops counting at some point, so the lines behind its last error tell nothing.
  const judged = lines.slice(0, Math.max(...diagnostics.map(({ line }) => line)));
  return errors > MOST_WRONG_LINES * judged.filter((line) => codeOf(line).trim() !== "").length;
}
