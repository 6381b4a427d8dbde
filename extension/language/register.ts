import * as vscode from "vscode";

export function registerLanguage(_context: vscode.ExtensionContext): vscode.Disposable {
  return vscode.Disposable.from();
}
