import { codeBlock } from "./cards";
import { fieldOfNumber, numberOf, surroundings } from "./encodings";
import { type Context, definitionsOf, excerptOf, type Found } from "./names";
import { codeOf, headOf, type Word, wordAt } from "./nasm-text";
import { type Topic, topicNamed } from "./topics";

export interface Hover {
  readonly word: Word;
  /** Markdown. */
  readonly parts: readonly string[];
}

const MOST_DEFINITIONS = 3;
const PLAIN_VALUE = /^(?::\s*)?(?:equ\s+)?\(?([\w$]+)\)?$/i;

/** The value of a constant as it is written, if that is one word. */
function literalOf({ source, definition: { line, word } }: Found): string {
  return PLAIN_VALUE.exec(codeOf(source.lines[line]).slice(word.end).trim())?.[1] ?? "";
}

/** A program may well use a name such as VPID or MSR_BITMAP for something of its own. */
export function agreesWith(topic: Topic, found: Found): boolean {
  return topic.value !== undefined && numberOf(literalOf(found)) === topic.value;
}

/** The lines around a number, and the body of the macro that it is the first argument of. */
function contextOfNumber(context: Context, line: number, word: Word): string {
  const { lines } = context.source;
  const code = codeOf(lines[line]);
  const { mnemonic } = headOf(code);
  const macros = definitionsOf(context, mnemonic.text, line);
  if (macros.length === 0) return surroundings(lines, line);
  // In `WRITE GUEST_RSP, 0x6000`, the second is a value.
  if (code.slice(mnemonic.end, word.start).trim() !== "") return "";
  return macros
    .flatMap(({ source, definition }) => source.lines.slice(definition.line, definition.lastLine))
    .concat(surroundings(lines, line))
    .join("\n");
}

function partsFor(context: Context, line: number, word: Word): string[] {
  if (numberOf(word.text) !== undefined) {
    const field = fieldOfNumber(word.text, contextOfNumber(context, line, word));
    return field ? [field.card()] : [];
  }
  const found = definitionsOf(context, word.text, line).slice(0, MOST_DEFINITIONS);
  const topic = topicNamed(word.text);
  if (topic && found.every((each) => agreesWith(topic, each))) return [topic.card()];
  if (found.length === 0) return [];

  const [{ source, definition }] = found;
  const field = fieldOfNumber(literalOf(found[0]), surroundings(source.lines, definition.line));
  const elsewhere = found.filter(
    (each) => each.source !== context.source || each.definition.line !== line,
  );
  return [...elsewhere.map((each) => codeBlock(excerptOf(each))), ...(field ? [field.card()] : [])];
}

export function nasmHover(context: Context, line: number, column: number): Hover | undefined {
  const word = wordAt(codeOf(context.source.lines[line] ?? ""), column);
  const parts = word ? partsFor(context, line, word) : [];
  return word && parts.length > 0 ? { word, parts } : undefined;
}
