// The parts of a line of NASM. Columns count from 0.

export interface Word {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** No person writes a longer line, and the patterns here would be slow on one. */
const LONGEST_LINE = 2000;

const STRING_OR_COMMENT = /"[^"]*"?|'[^']*'?|`(?:\\.|[^`\\])*`?|;.*/g;
const WORD = /(?:%%|%\$+|%)?[\w.?@$#~\u0080-\uffff]+/g;

export const NAME = String.raw`[a-z_.?@\u0080-\uffff][\w.?@$#~\u0080-\uffff]*`;
export const DATA_WORD = "(?:d[bwdqtoyz]|res[bwdqtoyz]|times|incbin|istruc)";
export const SIZE_WORD = /^(byte|[dqtoyz]?word|short|near|far|rel|abs|strict|nosplit)$/i;

const LABEL = new RegExp(
  String.raw`^\s*\$?((?:%%|%\$+)?${NAME})(?:\s*:|(?=\s+(?:${DATA_WORD}|equ)\b))`,
  "i",
);
const MNEMONIC = /^(\s*(?:(?:lock|rep|repn?[ez])\s+)*)([\w.?@$#~%\u0080-\uffff]*)/i;

export function linesOf(text: string): string[] {
  return text.split(/\r\n?|\n/).map((line) => line.slice(0, LONGEST_LINE));
}

/** The same columns, with strings and the comment blanked out. */
export function codeOf(line: string): string {
  return line.replace(STRING_OR_COMMENT, (text) => " ".repeat(text.length));
}

export function matchAt(
  code: string,
  pattern: RegExp,
  column: number,
): RegExpExecArray | undefined {
  return [...code.matchAll(pattern)].find(
    (match) => match.index <= column && column < match.index + match[0].length,
  );
}

/** The word that a cursor at this column is in or just behind. */
export function wordAt(code: string, column: number, pattern = WORD): Word | undefined {
  const match = matchAt(code, pattern, column) ?? matchAt(code, pattern, column - 1);
  if (match === undefined) return undefined;
  // Within a name "~" is a letter, and in front of one it is an operator.
  const text = match[0].replace(/^~+/, "");
  const end = match.index + match[0].length;
  return { text, start: end - text.length, end };
}

/** A line's label, and the instruction, directive or macro behind it, which may be empty. */
export function headOf(code: string): { label?: Word; mnemonic: Word } {
  const [labelPart = "", name] = LABEL.exec(code) ?? [];
  const [, prefixes = "", text = ""] = MNEMONIC.exec(code.slice(labelPart.length)) ?? [];
  const start = labelPart.length + prefixes.length;
  const mnemonic = { text, start, end: start + text.length };
  if (name === undefined) return { mnemonic };
  const at = labelPart.indexOf(name);
  return { label: { text: name, start: at, end: at + name.length }, mnemonic };
}

export function isLocal(name: string): boolean {
  return name.startsWith(".") && !name.startsWith("..");
}
