import * as vscode from "vscode";
import type { Runs } from "../runs";
import { registerDisassembly } from "./disassembly";
import { registerRaising } from "./raise";

export function registerInspection(runs: Runs): vscode.Disposable {
  return vscode.Disposable.from(registerDisassembly(), registerRaising(runs));
}
