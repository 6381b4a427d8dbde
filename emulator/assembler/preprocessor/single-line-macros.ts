import { limits } from "../limits";
import { SourceError } from "../source/source-error";
import { textOf, type Token, tokenAt, TokenKind, tokensAt, trim } from "../source/tokens";
import { quote } from "../syntax/literals";
import { type Tokens, withoutBraces } from "./arguments";
import { builtInMacro } from "./built-in-macros";
import type { Named } from "./macro-table";
import { pasteExplicitly, pasteNeighbours } from "./pasting";
import type { State } from "./state";

export interface Parameter {
  readonly name: string;
  /** Any of `=` (evaluate), `&` (quote), `+` (greedy) and `!` (keep braces). */
  readonly flags: string;
}

export interface SingleLineMacro extends Named {
  /** Missing if the macro takes no parentheses. */
  readonly parameters?: readonly Parameter[];
  readonly body: Tokens;
  /** Made by `%defalias`: defining it defines the macro that its body names. */
  readonly isAlias?: boolean;
}

export function macrosNamedBy(state: State, token: Token): readonly SingleLineMacro[] {
  const name = token.kind === TokenKind.ContextName ? state.contexts.tryResolve(token) : token.text;
  const macros = state.singleLineMacros.named(name ?? "");
  if (macros.length > 0 || !name?.startsWith("__")) return macros;
  const text = builtInMacro(state, name);
  return text === undefined ? macros : [{ name, ignoresCase: false, body: tokensAt(token, text) }];
}

/** Replaces the single-line macros in a line, and pastes tokens, until nothing changes. */
export function expandSingleLineMacros(state: State, tokens: Tokens): Tokens {
  const expansion = new Expansion(state);
  for (;;) {
    const expanded = expansion.run(tokens);
    tokens = pasteExplicitly(expanded === tokens ? tokens : pasteNeighbours(expanded));
    if (tokens === expanded) return tokens;
  }
}

/** On the stack of unread tokens, a macro marks the end of its own expansion. */
type Unread = Token | SingleLineMacro;

const isToken = (item: Unread): item is Token => "kind" in item;
const mayBeMacro = ({ kind }: Token): boolean =>
  kind === TokenKind.Name || kind === TokenKind.ContextName;

class Expansion {
  /** A macro is not expanded within itself. */
  private readonly active = new Set<SingleLineMacro>();
  private characters = 0;

  constructor(private readonly state: State) {}

  /** Gives the same array if there is no macro in it. */
  run(tokens: Tokens): Tokens {
    const unread: Unread[] = tokens.toReversed();
    const result: Token[] = [];
    let changed = false;
    for (let item = unread.pop(); item; item = unread.pop()) {
      if (!isToken(item)) this.active.delete(item);
      else if (mayBeMacro(item) && this.expand(item, unread)) changed = true;
      else result.push(item);
    }
    return changed ? result : tokens;
  }

  private expand(name: Token, unread: Unread[]): boolean {
    const macros = macrosNamedBy(this.state, name);
    if (macros.length === 0) return false;
    const call = macros[0].parameters
      ? readCall(name, unread)
      : { parts: [], commas: [], end: unread.length };
    if (!call) return false;
    const macro = macros.find((candidate) => takes(candidate, call.parts.length));
    if (!macro) {
      const count = call.parts.length;
      this.state.warn(
        `No macro ${name.text} takes ${count} parameter${count === 1 ? "" : "s"}.`,
        name,
      );
    }
    if (!macro || this.active.has(macro)) return false;

    for (const item of unread.splice(call.end)) if (!isToken(item)) this.active.delete(item);
    const values = new Map(
      macro.parameters?.map((one, n) => [one.name, this.argument(name, one, call, n)]),
    );
    this.active.add(macro);
    unread.push(macro);
    for (const token of macro.body.toReversed()) {
      const replacement = values.get(token.text) ?? [ownToken(token, name, macro)];
      for (const one of replacement.toReversed()) unread.push(this.counted(one, name));
    }
    return true;
  }

  private counted(token: Token, name: Token): Token {
    this.state.spendCharacters(token.text.length);
    this.characters += token.text.length;
    if (this.characters > limits.lineCharacters) {
      throw new SourceError("The macros in this line expand without end, or to too much.", name);
    }
    return token;
  }

  private argument(name: Token, { flags }: Parameter, call: Call, n: number): Tokens {
    const greedy = (): Tokens =>
      call.parts.slice(n).flatMap((part, i) => (i ? [call.commas[n + i - 1], ...part] : part));
    const raw = flags.includes("+") ? greedy() : call.parts[n];
    const tokens = this.state.nested(() =>
      this.run(flags.includes("!") ? raw : withoutBraces(trim(raw))),
    );
    const value = flags.includes("=")
      ? tokensAt(name, `${this.state.evaluate(tokens, name)}`)
      : tokens;
    return flags.includes("&") ? [tokenAt(name, TokenKind.String, quote(textOf(value)))] : value;
  }
}

function ownToken(token: Token, name: Token, macro: SingleLineMacro): Token {
  if (/^%\*?\?\??$/.test(token.text)) {
    return tokenAt(name, TokenKind.Name, token.text.endsWith("??") ? macro.name : name.text);
  }
  return tokenAt(name, token.kind, token.text);
}

function takes({ parameters = [] }: SingleLineMacro, count: number): boolean {
  return parameters.at(-1)?.flags.includes("+")
    ? count >= parameters.length
    : count === parameters.length;
}

interface Call {
  readonly parts: readonly Tokens[];
  readonly commas: Tokens;
  /** The length of the unread stack without the call. */
  readonly end: number;
}

/** Looks at the arguments in parentheses that come next, if any do. */
function readCall(name: Token, unread: readonly Unread[]): Call | undefined {
  const parts: Token[][] = [];
  const commas: Token[] = [];
  let parentheses = 0;
  let braces = 0;
  for (let index = unread.length - 1; index >= 0; index--) {
    const token = unread[index];
    if (!isToken(token)) continue;
    const { text } = token;
    if (parts.length === 0) {
      if (text === "(") parts.push([]);
      else if (token.kind !== TokenKind.Space) return undefined;
    } else if (braces === 0 && parentheses === 0 && (text === ")" || text === ",")) {
      if (text === ")") return { parts, commas, end: index };
      commas.push(token);
      parts.push([]);
    } else {
      braces += Number(text === "{") - Number(text === "}");
      if (braces === 0) parentheses += Number(text === "(") - Number(text === ")");
      parts[parts.length - 1].push(token);
    }
  }
  if (parts.length === 0) return undefined;
  throw new SourceError(`The call of ${name.text} has no closing parenthesis.`, name);
}
