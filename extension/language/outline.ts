// Finds what a NASM source defines. It reads the text as it stands, so it works on a source with
// errors and in both arms of an %if. Lines and columns count from 0.
import { codeOf, DATA_WORD, headOf, isLocal, NAME, type Word } from "./nasm-text";

export interface Definition {
  readonly kind: "label" | "data" | "constant" | "define" | "macro" | "structure" | "field";
  /** A local label's is `parent.local`. */
  readonly name: string;
  readonly ignoresCase: boolean;
  /** The name as it is written. */
  readonly word: Word;
  readonly line: number;
  lastLine: number;
  readonly children: Definition[];
}

export interface Outline {
  readonly roots: readonly Definition[];
  readonly all: readonly Definition[];
  /** The labels and structures that local names belong to, in order. */
  readonly scopes: readonly Definition[];
}

const FIRST_OPERAND = new RegExp(String.raw`^\s+((?:%%|%\$+)?${NAME})(?![%\w])`, "i");
const IS_DATA = new RegExp(`^${DATA_WORD}$`);
const MACRO = /^%i?r?macro$/;
const DEFINE = /^%i?(x?define|assign|defstr|deftok|defalias)$|^%(strlen|substr|strcat)$/;
const SECTION = /^\s*(\[\s*)?(section|segment|absolute)\s/i;

class Scanner implements Outline {
  readonly roots: Definition[] = [];
  readonly all: Definition[] = [];
  readonly scopes: Definition[] = [];
  private readonly macros: Definition[] = [];
  private structure?: Definition;
  /** The labels that the code being read still belongs to. */
  private open: Definition[] = [];
  private line = 0;

  read(code: string, line: number): void {
    this.line = line;
    const { label, mnemonic } = headOf(code);
    const verb = mnemonic.text.toLowerCase();
    const operand = firstOperand(code, mnemonic);
    if (label) this.addLabel(label, verb);
    if (MACRO.test(verb) && operand) {
      this.macros.push(this.add("macro", operand, verb.startsWith("%i")));
    } else if (DEFINE.test(verb) && operand) {
      this.add("define", operand, verb.startsWith("%i"));
    } else if (verb === "struc" && operand) {
      this.structure = this.add("structure", operand);
      this.startScope(this.structure);
    } else if (SECTION.test(code) && this.macros.length === 0) {
      this.open = [];
    }
    for (const definition of [...this.open, ...this.macros.slice(-1)]) definition.lastLine = line;
    if (/^%endm(acro)?$/.test(verb)) this.macros.pop();
    if (verb === "endstruc") this.endStructure();
  }

  private addLabel(word: Word, verb: string): void {
    const kind = verb === "equ" ? "constant" : IS_DATA.test(verb) ? "data" : "label";
    const scope = this.scopes.at(-1);
    if (this.macros.length > 0 || !isLocal(word.text) || scope === undefined) {
      const definition = this.add(kind, word);
      if (kind !== "constant" && !word.text.startsWith(".")) this.startScope(definition);
      return;
    }
    const definition = this.define(this.structure ? "field" : kind, scope.name + word.text, word);
    scope.children.push(definition);
    this.open = kind === "constant" ? [scope] : [scope, definition];
  }

  private startScope(definition: Definition): void {
    if (this.macros.length > 0) return;
    this.scopes.push(definition);
    this.open = [definition];
  }

  /** ENDSTRUC defines the structure's size. */
  private endStructure(): void {
    if (this.structure === undefined) return;
    const { name, word, line } = this.structure;
    this.structure.lastLine = this.line;
    this.all.push({ ...this.structure, kind: "constant", name: `${name}_size`, word, line });
    this.structure = undefined;
    this.open = [];
  }

  private add(kind: Definition["kind"], word: Word, ignoresCase = false): Definition {
    const definition = this.define(kind, word.text, word, ignoresCase);
    const macro = this.macros.at(-1);
    (macro?.children ?? this.roots).push(definition);
    if (kind === "macro" && macro === undefined) this.open = [];
    return definition;
  }

  private define(
    kind: Definition["kind"],
    name: string,
    word: Word,
    ignoresCase = false,
  ): Definition {
    const { line } = this;
    const definition = { kind, name, ignoresCase, word, line, lastLine: line, children: [] };
    this.all.push(definition);
    return definition;
  }
}

function firstOperand(code: string, mnemonic: Word): Word | undefined {
  const match = FIRST_OPERAND.exec(code.slice(mnemonic.end));
  if (match === null) return undefined;
  const end = mnemonic.end + match[0].length;
  return { text: match[1], start: end - match[1].length, end };
}

export function outlineOf(lines: readonly string[]): Outline {
  const scanner = new Scanner();
  lines.forEach((text, line) => {
    const code = codeOf(text);
    const continues = lines[line - 1]?.endsWith("\\");
    if (!continues && code.trim() !== "") scanner.read(code, line);
  });
  return scanner;
}

/** The label that local labels on this line belong to. */
export function scopeAt({ scopes }: Outline, line: number): string {
  return scopes.findLast((scope) => scope.line <= line)?.name ?? "";
}

export function macroAt({ all }: Outline, line: number): Definition | undefined {
  return all.findLast(
    (each) => each.kind === "macro" && each.line <= line && line <= each.lastLine,
  );
}
