import * as vscode from "vscode";
import { linesOf } from "../language/nasm-text";
import { hoverExpression } from "./hover-expression";

// By file name too, since another extension may own the language.
const SOURCES: vscode.DocumentSelector = [{ language: "nasm" }, { pattern: "**/*.{asm,nasm}" }];

/** Tells VS Code which text a hover evaluates while debugging. */
export function registerHovers(): vscode.Disposable {
  return vscode.languages.registerEvaluatableExpressionProvider(SOURCES, {
    provideEvaluatableExpression(document, { line, character }) {
      const found = hoverExpression(linesOf(document.getText()), line, character);
      if (found === undefined) return undefined;
      const range = new vscode.Range(line, found.start, line, found.end);
      return new vscode.EvaluatableExpression(range, found.expression);
    },
  });
}
