import * as vscode from "vscode";
import { registerLanguage } from "../language/register";
import type { Runs } from "../runs";
import { registerHovers } from "./hovers";
import { registerMarks } from "./marks";
import { registerProblems } from "./problems";

/** All that happens in a text editor, with or without a running program. */
export function registerEditor(runs: Runs, context: vscode.ExtensionContext): vscode.Disposable {
  return vscode.Disposable.from(
    registerMarks(runs),
    registerProblems(runs),
    registerHovers(),
    registerLanguage(context),
  );
}
