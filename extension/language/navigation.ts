// Go to Definition, and the outline.
import * as vscode from "vscode";
import { ASSEMBLY, isNasmSource, pathOf, uriOf } from "./documents";
import { contextOf, definitionsOf } from "./names";
import { codeOf, wordAt } from "./nasm-text";
import type { Definition } from "./outline";
import type { Programs } from "./programs";
import { includeOn } from "./source-files";

const SYMBOL_KINDS: Record<Definition["kind"], vscode.SymbolKind> = {
  label: vscode.SymbolKind.Function,
  data: vscode.SymbolKind.Variable,
  constant: vscode.SymbolKind.Constant,
  define: vscode.SymbolKind.Constant,
  macro: vscode.SymbolKind.Operator,
  structure: vscode.SymbolKind.Struct,
  field: vscode.SymbolKind.Field,
};

export function rangeOn(line: number, span: { start: number; end: number }): vscode.Range {
  return new vscode.Range(line, span.start, line, span.end);
}

function extentOf({ line, lastLine }: Definition, lines: readonly string[]): vscode.Range {
  return new vscode.Range(line, 0, lastLine, lines[lastLine].length);
}

function symbolOf(definition: Definition, lines: readonly string[]): vscode.DocumentSymbol {
  const { kind, word, line, children } = definition;
  const rest = codeOf(lines[line]).slice(word.end);
  const detail = kind === "constant" ? rest.replace(/^[\s:]*equ/i, "").trim() : "";
  const symbol = new vscode.DocumentSymbol(
    word.text,
    kind === "macro" ? "macro" : detail,
    SYMBOL_KINDS[kind],
    extentOf(definition, lines),
    rangeOn(line, word),
  );
  symbol.children = children.map((child) => symbolOf(child, lines));
  return symbol;
}

async function findDefinitions(
  programs: Programs,
  path: string,
  { line, character }: vscode.Position,
): Promise<vscode.LocationLink[]> {
  const context = await contextOf(programs, path);
  const text = context.source.lines[line] ?? "";
  const include = includeOn(text);
  if (include !== undefined && character <= include.end) {
    const file = await programs.findInclude(context.program, path, include.name);
    if (file === undefined) return [];
    const targetRange = new vscode.Range(0, 0, 0, 0);
    return [{ originSelectionRange: rangeOn(line, include), targetUri: uriOf(file), targetRange }];
  }
  const word = wordAt(codeOf(text), character);
  if (word === undefined) return [];
  return definitionsOf(context, word.text, line).map(({ source, definition }) => ({
    originSelectionRange: rangeOn(line, word),
    targetUri: uriOf(source.path),
    targetRange: extentOf(definition, source.lines),
    targetSelectionRange: rangeOn(definition.line, definition.word),
  }));
}

export function registerNavigation(programs: Programs): vscode.Disposable {
  return vscode.Disposable.from(
    vscode.languages.registerDefinitionProvider(ASSEMBLY, {
      provideDefinition: (document, position) =>
        isNasmSource(document) ? findDefinitions(programs, pathOf(document), position) : [],
    }),
    vscode.languages.registerDocumentSymbolProvider(ASSEMBLY, {
      async provideDocumentSymbols(document) {
        if (!isNasmSource(document)) return undefined;
        const { outline, lines } = await programs.files.read(pathOf(document));
        return outline.roots.map((definition) => symbolOf(definition, lines));
      },
    }),
  );
}
