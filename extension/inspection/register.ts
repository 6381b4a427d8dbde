import * as vscode from "vscode";
import type { Runs } from "../runs";

export function registerInspection(_runs: Runs): vscode.Disposable {
  return vscode.Disposable.from();
}
