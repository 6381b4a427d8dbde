// Undoes what mail, terminals and web pages do to a log, and keeps every character in its place.
import { decodeText } from "../assembler";
import { lastWhere } from "../loader/search";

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
const ESCAPED_BLANKS = /\\[nrt]|#01[125]|&nbsp;|[\ufffd\u200b\ufeff]/g;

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
    this.text = withoutQuotedPrintable(decodeText(bytes).replace(/\r\n?/g, "\n"))
      .replace(COLOURS, fill)
      .replace(QUOTE_MARKS, fill)
      .replace(ESCAPED_BLANKS, blank);
    for (const { index } of this.text.matchAll(/\n/g)) this.lineStarts.push(index + 1);
  }

  positionOf(offset: number): Position {
    const index = lastWhere(this.lineStarts, (start) => start <= offset);
    return { line: index + 1, column: offset - this.lineStarts[index] + 1 };
  }
}
