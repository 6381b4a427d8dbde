import * as vscode from "vscode";

export const VIEW = "vmx.vmcs";

const CONTAINER = "workbench.view.extension.vmx";
const MOVED = "vmcsViewMoved";

/**
 * Under Run and Debug the view gets six rows, so the first debug session moves it to the
 * secondary sidebar. Older editors offer no place there, and a user who moves it again is obeyed.
 */
async function moveOnce(memory: vscode.Memento): Promise<void> {
  const { getCommands, executeCommand } = vscode.commands;
  if (memory.get(MOVED) || !(await getCommands()).includes(CONTAINER)) return;
  await executeCommand("vscode.moveViews", { viewIds: [VIEW], destinationId: CONTAINER });
  await memory.update(MOVED, true);
  // At the default width, the longer names push their values out of sight.
  await executeCommand(`${VIEW}.focus`);
  await executeCommand("workbench.action.increaseViewSize");
  await executeCommand("workbench.action.focusActiveEditorGroup");
}

/** Call it before the program starts: a stop takes the focus, and the wrong part would widen. */
export async function revealView(memory: vscode.Memento): Promise<void> {
  if (vscode.workspace.getConfiguration("debug").get("openDebug") === "neverOpen") return;
  await showView(memory);
}

export async function showView(memory: vscode.Memento): Promise<void> {
  await moveOnce(memory);
  await vscode.commands.executeCommand(`${VIEW}.focus`, { preserveFocus: true });
}
