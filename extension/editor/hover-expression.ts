// Finds what a hover in NASM source should evaluate. Lines and columns count from 0.
import { codeOf, headOf, isLocal, matchAt, SIZE_WORD } from "../language/nasm-text";
import { outlineOf, scopeAt } from "../language/outline";

export interface HoverExpression {
  readonly start: number;
  readonly end: number;
  readonly expression: string;
}

const NAME = /(?<![\w.?@$#~%])[a-z_.?@][\w.?@$#~]*/gi;
const MEMORY_OPERAND = /(?:\b(byte|[dq]?word)\s*)?\[([^\]]*)\]/gi;

const REGISTER_SIZES: readonly [size: string, registers: RegExp][] = [
  ["byte", /^([a-d][lh]|([sd]i|[sb]p)l|r\d+b)$/i],
  ["word", /^([a-d]x|[sd]i|[sb]p|r\d+w|[c-gs]s)$/i],
  ["dword", /^(e([a-d]x|[sd]i|[sb]p)|r\d+d)$/i],
  ["qword", /^r([a-d]x|[sd]i|[sb]p|\d+)$/i],
];

/** `mov eax, [x]` reads four bytes. */
function impliedSize(operands: string): string | undefined {
  const others = operands.split(",").map((operand) => operand.trim());
  return REGISTER_SIZES.find(([, registers]) => others.some((each) => registers.test(each)))?.[0];
}

/** A name gives itself. Any other part of a memory operand gives the whole operand. */
export function hoverExpression(
  lines: readonly string[],
  line: number,
  column: number,
): HoverExpression | undefined {
  const code = codeOf(lines[line]);
  const { mnemonic } = headOf(code);
  if (column >= mnemonic.start && column < mnemonic.end) return undefined;
  if (/^(lock|rep|repn?[ez])$/i.test(matchAt(code, NAME, column)?.[0] ?? "")) return undefined;

  const found = (match: RegExpExecArray, text: string): HoverExpression => ({
    start: match.index,
    end: match.index + match[0].length,
    expression: text.replace(NAME, (name) =>
      isLocal(name) ? scopeAt(outlineOf(lines.slice(0, line + 1)), line) + name : name,
    ),
  });

  const name = matchAt(code, NAME, column);
  if (name !== undefined && !SIZE_WORD.test(name[0])) return found(name, name[0]);

  const operand = matchAt(code, MEMORY_OPERAND, column);
  if (operand === undefined) return undefined;
  const [, statedSize, address] = operand;
  if (mnemonic.text.toLowerCase() === "lea")
    return found(operand, address.replace(/^\s*(rel|abs)\s+/i, ""));
  const size = statedSize ?? impliedSize(code.slice(mnemonic.end));
  return found(operand, size === undefined ? `[${address}]` : `${size} [${address}]`);
}
