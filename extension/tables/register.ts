import * as vscode from "vscode";
import type { Runs } from "../runs";

export function registerTables(_runs: Runs, _context: vscode.ExtensionContext): vscode.Disposable {
  return vscode.Disposable.from();
}
