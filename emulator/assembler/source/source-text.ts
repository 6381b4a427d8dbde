/**
 * Source is held as "byte text": one character for each byte of its UTF-8. Strings then come out
 * byte for byte, whatever the encoding of the file.
 */

/** One logical line: physical lines that end in a backslash are joined. */
export interface SourceLine {
  readonly file: string;
  readonly number: number;
  readonly text: string;
  /** Where in `text` each continuation line starts. */
  readonly continuations: readonly number[];
}

const nonAscii = /[\x80-\uffff]/;
const noContinuations: readonly number[] = [];

function byteTextOf(bytes: Uint8Array): string {
  const chunkSize = 8192;
  let text = "";
  for (let start = 0; start < bytes.length; start += chunkSize) {
    const chunk = bytes.subarray(start, start + chunkSize);
    text += Reflect.apply(String.fromCharCode, undefined, chunk) as string;
  }
  return text;
}

export function bytesOf(byteText: string): Uint8Array {
  const bytes = new Uint8Array(byteText.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = byteText.charCodeAt(index);
  return bytes;
}

export function toByteText(text: string): string {
  return nonAscii.test(text) ? byteTextOf(new TextEncoder().encode(text)) : text;
}

export function fromByteText(byteText: string): string {
  return nonAscii.test(byteText) ? new TextDecoder().decode(bytesOf(byteText)) : byteText;
}

function decode(bytes: Uint8Array): string {
  const mark = byteTextOf(bytes.subarray(0, 3));
  if (mark.startsWith("\xff\xfe")) return toByteText(new TextDecoder("utf-16le").decode(bytes));
  if (mark.startsWith("\xfe\xff")) {
    const swapped = bytes.map((_, index) => bytes[index ^ 1]);
    return toByteText(new TextDecoder("utf-16le").decode(swapped));
  }
  return byteTextOf(mark === "\xef\xbb\xbf" ? bytes.subarray(mark.length) : bytes);
}

export function sourceLine(file: string, number: number, text: string): SourceLine {
  return { file, number, text, continuations: noContinuations };
}

export function splitLines(file: string, bytes: Uint8Array): SourceLine[] {
  const physical = decode(bytes).split(/\r\n?|\n/);
  const lines: SourceLine[] = [];
  for (let index = 0; index < physical.length; index++) {
    const number = index + 1;
    const continuations: number[] = [];
    let text = "";
    while (physical[index].endsWith("\\") && index + 1 < physical.length) {
      text += physical[index++].slice(0, -1);
      continuations.push(text.length);
    }
    lines.push({ file, number, text: text + physical[index], continuations });
  }
  return lines;
}

/** The line and column that an editor shows for an offset in a logical line. */
export function locate(line: SourceLine, offset: number): { line: number; column: number } {
  const passed = line.continuations.filter((start) => start <= offset);
  const before = line.text.slice(passed.at(-1) ?? 0, offset);
  return { line: line.number + passed.length, column: fromByteText(before).length + 1 };
}
