const QUOTED = /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"/g;
/** "=", or an operator with it as in "|=", but no comparison. */
const ASSIGNS = /(?<![=!<>])(<<|>>|[-+*/%&|^])?=(?!=)/;
/** A comma, or a space between a value and a number. */
const BEFORE_COUNT = /,|(?<=[\w)\]$])\s+(?=\d\w*\s*$)/;

function withoutQuotes(text: string): string {
  return text.replace(QUOTED, (quoted) => "_".repeat(quoted.length));
}

/** The target and the new value of "rax = 1" or "rax += 1". Undefined for any other line. */
export function splitAssignment(line: string): [target: string, value: string] | undefined {
  const match = ASSIGNS.exec(withoutQuotes(line));
  if (match === null) return undefined;
  const [whole, operator] = match;
  const [target, value] = [line.slice(0, match.index), line.slice(match.index + whole.length)];
  return [target, operator ? `(${target}) ${operator} (${value})` : value];
}

/** The two parts of "ADDRESS, COUNT" or "ADDRESS 16". */
export function splitCount(argument: string): [address: string, count?: string] {
  const match = BEFORE_COUNT.exec(withoutQuotes(argument));
  if (match === null) return [argument];
  return [argument.slice(0, match.index), argument.slice(match.index + match[0].length)];
}
