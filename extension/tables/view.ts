import * as vscode from "vscode";
import type { Runs } from "../runs";
import { VIEW as VMCS_VIEW } from "../vmcs/placement";
import { idOf, TablesTree } from "./tree";

const VIEW = "vmx.tables";
const CONTAINER = "workbench.view.extension.vmx-tables";
/** A key of the extension's memory, and a context key that shows the view. */
const SHOWN = "vmx.showsTables";
const MOVED = "tablesViewMoved";

const { executeCommand, getCommands, registerCommand } = vscode.commands;

/**
 * The view is hidden until it is asked for, and then gets a tab beside the VMCS view. Below that
 * view, it would have six rows.
 */
export function registerTablesView(runs: Runs, memory: vscode.Memento): vscode.Disposable {
  const tree = new TablesTree(runs);
  const view = vscode.window.createTreeView(VIEW, {
    treeDataProvider: tree,
    showCollapseAll: true,
  });

  async function setShown(isShown: boolean): Promise<void> {
    await memory.update(SHOWN, isShown);
    await executeCommand("setContext", SHOWN, isShown);
  }

  async function show(): Promise<void> {
    await setShown(true);
    if (!memory.get(MOVED) && (await getCommands()).includes(CONTAINER)) {
      await executeCommand("vscode.moveViews", { viewIds: [VIEW], destinationId: CONTAINER });
      await memory.update(MOVED, true);
    }
    await executeCommand(`${VIEW}.focus`);
  }

  async function hide(): Promise<void> {
    // Otherwise the sidebar would close with it.
    if (view.visible) await executeCommand(`${VMCS_VIEW}.focus`, { preserveFocus: true });
    await setShown(false);
  }

  function refresh(): void {
    const isRunning = runs.shown?.state?.execution === "running";
    view.description = isRunning ? "out of date while the program runs" : undefined;
    if (!isRunning) tree.changes.fire();
  }

  void executeCommand("setContext", SHOWN, memory.get(SHOWN, false));
  return vscode.Disposable.from(
    view,
    tree.changes,
    view.onDidExpandElement(({ element }) => tree.opened.set(idOf(element), true)),
    view.onDidCollapseElement(({ element }) => tree.opened.set(idOf(element), false)),
    runs.onDidChange(refresh),
    registerCommand("vmx.showTables", show),
    registerCommand("vmx.hideTables", hide),
  );
}
