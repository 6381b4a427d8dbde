// Undoes what mail, terminals and web pages do to a log, and keeps every character in its place.
import { fromByteText, splitLines } from "../assembler/source/source-text";

/** Stands where a character was taken out. */
export const FILLER = "\0";

export interface Position {
  readonly line: number;
  readonly column: number;
}

const fill = (found: string): string => FILLER.repeat(found.length);
const blank = (found: string): string => " ".repeat(found.length);

// eslint-disable-next-line no-control-regex
const COLOURS = /(?:\x1b|\^\[|#033)\[[\d;]*[mK]/g;
const QUOTE_MARKS = /^(?: ?(?:>|&gt;))+ ?/gm;
const ESCAPED_BLANKS = /\\[nrt]|#01[125]|&nbsp;|[\ufffd\u200b]/g;

function decode(bytes: Uint8Array): string {
  const lines = splitLines("", bytes).flatMap(({ text, continuations }) =>
    // The assembler joins a line that ends in a backslash to the next; line numbers must not.
    [0, ...continuations].map((start, index) => text.slice(start, continuations[index])),
  );
  return fromByteText(lines.join("\n"));
}

function withoutQuotedPrintable(text: string): string {
  if (!/=3D ?(?:0x)?[\da-f]{4}/.test(text)) return text;
  return text.replace(/=(?:[\dA-F]{2}|$)/gm, (code) => {
    if (code === "=") return FILLER;
    return code === "=3D" ? `=${fill("3D")}` : blank(code);
  });
}

export class PastedText {
  readonly text: string;
  private readonly lineStarts = [0];

  constructor(bytes: Uint8Array) {
    this.text = withoutQuotedPrintable(decode(bytes))
      .replace(COLOURS, fill)
      .replace(QUOTE_MARKS, fill)
      .replace(ESCAPED_BLANKS, blank);
    for (const { index } of this.text.matchAll(/\n/g)) this.lineStarts.push(index + 1);
  }

  positionOf(offset: number): Position {
    let [low, high] = [0, this.lineStarts.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.lineStarts[middle] <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low + 1, column: offset - this.lineStarts[low] + 1 };
  }
}
