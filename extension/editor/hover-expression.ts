// Finds what a hover in NASM source should evaluate. Lines and columns count from 0.

export interface HoverExpression {
  readonly start: number;
  readonly end: number;
  readonly expression: string;
}

const NAME = /(?<![\w.?@$#~%])[a-z_.?@][\w.?@$#~]*/gi;
const MEMORY_OPERAND = /(?:\b(byte|[dq]?word)\s*)?\[([^\]]*)\]/gi;
const STRING_OR_COMMENT = /"[^"]*"?|'[^']*'?|`(?:\\.|[^`])*`?|;.*/g;
const KEYWORD = /^(byte|[dqtoyz]?word|short|near|far|rel|abs|strict|nosplit)$/i;
const LABEL = /^\s*([\w.?@$#~]+)(?:\s*:|(?=\s+(?:d[bwdqtoyz]|res[bwdqtoyz]|times|incbin|equ)\b))/i;
const MNEMONIC = /^\s*(?:(?:lock|rep|repn?[ez])\s+)*([\w.?@$#~%]+)/i;
const STRUCTURE = /^\s*struc\s+([\w.?@$#~]+)/i;

const REGISTER_SIZES: readonly [size: string, registers: RegExp][] = [
  ["byte", /^([a-d][lh]|([sd]i|[sb]p)l|r\d+b)$/i],
  ["word", /^([a-d]x|[sd]i|[sb]p|r\d+w|[c-gs]s)$/i],
  ["dword", /^(e([a-d]x|[sd]i|[sb]p)|r\d+d)$/i],
  ["qword", /^r([a-d]x|[sd]i|[sb]p|\d+)$/i],
];

/** The same columns, with strings and the comment blanked out. */
function codeOf(line: string): string {
  return line.replace(STRING_OR_COMMENT, (text) => " ".repeat(text.length));
}

function matchAt(code: string, pattern: RegExp, column: number): RegExpExecArray | undefined {
  return [...code.matchAll(pattern)].find(
    (match) => match.index <= column && column < match.index + match[0].length,
  );
}

/** The label that local labels on this line belong to. A constant starts no new scope. */
function enclosingLabel(lines: readonly string[], line: number): string {
  for (const code of lines
    .slice(0, line + 1)
    .reverse()
    .map(codeOf)) {
    const name = (STRUCTURE.exec(code) ?? LABEL.exec(code))?.[1];
    if (name !== undefined && !name.startsWith(".") && !/\bequ\b/i.test(code)) return name;
  }
  return "";
}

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
  const labelEnd = LABEL.exec(code)?.[0].length ?? 0;
  const [head = "", mnemonic = ""] = MNEMONIC.exec(code.slice(labelEnd)) ?? [];
  const operandsStart = labelEnd + head.length;
  if (column >= labelEnd && column < operandsStart) return undefined;

  const found = (match: RegExpExecArray, text: string): HoverExpression => ({
    start: match.index,
    end: match.index + match[0].length,
    expression: text.replace(NAME, (name) =>
      /^\.[^.]/.test(name) ? enclosingLabel(lines, line) + name : name,
    ),
  });

  const name = matchAt(code, NAME, column);
  if (name !== undefined && !KEYWORD.test(name[0])) return found(name, name[0]);

  const operand = matchAt(code, MEMORY_OPERAND, column);
  if (operand === undefined) return undefined;
  const [, statedSize, address] = operand;
  if (mnemonic.toLowerCase() === "lea")
    return found(operand, address.replace(/^\s*(rel|abs)\s+/i, ""));
  const size = statedSize ?? impliedSize(code.slice(operandsStart));
  return found(operand, size === undefined ? `[${address}]` : `${size} [${address}]`);
}
