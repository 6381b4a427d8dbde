import * as vscode from "vscode";
import { DEBUG_TYPE } from "../../debug-adapter/protocol";
import type { Run, Runs } from "../runs";
import type { Row } from "./rows";
import { VmcsTree } from "./tree";

const VIEW = "vmx.vmcs";
const CONTAINER = "workbench.view.extension.vmx";
const MOVED = "vmcsViewMoved";

const DESCRIPTIONS = { running: "running", stopped: undefined, ended: "at the program's end" };

/** The value of `vmx.view`, which chooses the welcome text in package.json. */
function viewContext(run: Run | undefined): "idle" | "live" | "ended" {
  if (run === undefined) return "idle";
  return run.state?.execution === "ended" ? "ended" : "live";
}

/**
 * Under Run and Debug the view gets six rows, so the first debug session moves it to the
 * secondary sidebar. Older editors offer no place there, and a user who moves it again is obeyed.
 */
async function reveal(memory: vscode.Memento): Promise<void> {
  const { getCommands, executeCommand } = vscode.commands;
  if (!memory.get(MOVED) && (await getCommands()).includes(CONTAINER)) {
    await executeCommand("vscode.moveViews", { viewIds: [VIEW], destinationId: CONTAINER });
    await memory.update(MOVED, true);
    // At the default width, the longer names push their values out of sight.
    await executeCommand(`${VIEW}.focus`);
    await executeCommand("workbench.action.increaseViewSize");
    await executeCommand("workbench.action.focusActiveEditorGroup");
  }
  await executeCommand(`${VIEW}.focus`, { preserveFocus: true });
}

export function registerVmcsView(runs: Runs, memory: vscode.Memento): vscode.Disposable {
  const tree = new VmcsTree(runs);
  const view = vscode.window.createTreeView(VIEW, {
    treeDataProvider: tree,
    showCollapseAll: true,
  });
  // People who debug only other languages never see the view.
  let hasRun = false;

  return vscode.Disposable.from(
    view,
    view.onDidExpandElement(({ element }) => tree.opened.set(element.id, true)),
    view.onDidCollapseElement(({ element }) => tree.opened.set(element.id, false)),
    runs.onDidChange(() => {
      const state = runs.shown?.state;
      view.description = state && DESCRIPTIONS[state.execution];
      hasRun ||= runs.shown !== undefined;
      if (!hasRun) return;
      void vscode.commands.executeCommand("setContext", "vmx.view", viewContext(runs.shown));
    }),
    vscode.debug.onDidStartDebugSession(({ type, configuration }) => {
      if (type !== DEBUG_TYPE || configuration.noDebug) return;
      if (vscode.workspace.getConfiguration("debug").get("openDebug") === "neverOpen") return;
      void reveal(memory);
    }),
    vscode.commands.registerCommand("vmx.copyValue", (row: Row) =>
      vscode.env.clipboard.writeText(row.value ?? ""),
    ),
  );
}
