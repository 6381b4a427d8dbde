import * as vscode from "vscode";
import type { Runs } from "../runs";
import { registerTranslation } from "./translate-command";
import { registerTablesView } from "./view";

export function registerTables(runs: Runs, context: vscode.ExtensionContext): vscode.Disposable {
  return vscode.Disposable.from(
    registerTranslation(runs, context.extensionPath),
    registerTablesView(runs, context.globalState),
  );
}
