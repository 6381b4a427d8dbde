import type { Token } from "./tokens";

/** Offsets in the text that was parsed. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Note {
  readonly message: string;
  readonly token: Token;
}

/** A fault in one line. Assembly goes on with the next. The message is byte text. */
export class SourceError extends Error {
  constructor(
    message: string,
    /** A token of the source, or a span of the preprocessed line. Without it, the whole line. */
    readonly at?: Token | Span,
    readonly note?: Note,
  ) {
    super(message);
  }
}

/** A fault after which assembly cannot go on. */
export class FatalError extends SourceError {}

export type Warn = (message: string, at?: Token | Span) => void;

export function joinSpans(first: Span, last: Span): Span {
  return { start: first.start, end: last.end };
}
