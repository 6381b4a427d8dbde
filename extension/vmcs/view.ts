import * as vscode from "vscode";
import { DEBUG_TYPE } from "../../debug-adapter/protocol";
import type { Run, Runs } from "../runs";
import type { Row } from "./rows";
import { VmcsTree } from "./tree";

const VIEW = "vmx.vmcs";

const DESCRIPTIONS = { running: "running", stopped: undefined, ended: "at the program's end" };

/** The value of `vmx.view`, which chooses the welcome text in package.json. */
function viewContext(run: Run | undefined): "live" | "ended" | undefined {
  if (run === undefined) return undefined;
  return run.state?.execution === "ended" ? "ended" : "live";
}

export function registerVmcsView(runs: Runs): vscode.Disposable {
  const tree = new VmcsTree(runs);
  const view = vscode.window.createTreeView(VIEW, {
    treeDataProvider: tree,
    showCollapseAll: true,
  });

  return vscode.Disposable.from(
    view,
    view.onDidExpandElement(({ element }) => tree.opened.set(element.id, true)),
    view.onDidCollapseElement(({ element }) => tree.opened.set(element.id, false)),
    runs.onDidChange(() => {
      const state = runs.shown?.state;
      view.description = state && DESCRIPTIONS[state.execution];
      void vscode.commands.executeCommand("setContext", "vmx.view", viewContext(runs.shown));
    }),
    vscode.debug.onDidStartDebugSession(({ type, configuration }) => {
      if (type !== DEBUG_TYPE || configuration.noDebug) return;
      if (vscode.workspace.getConfiguration("debug").get("openDebug") === "neverOpen") return;
      void vscode.commands.executeCommand(`${VIEW}.focus`, { preserveFocus: true });
    }),
    vscode.commands.registerCommand("vmx.copyValue", (row: Row) =>
      vscode.env.clipboard.writeText(row.value ?? ""),
    ),
  );
}
