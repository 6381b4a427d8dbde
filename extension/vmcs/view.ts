import * as vscode from "vscode";
import { DEBUG_TYPE } from "../../debug-adapter/protocol";
import type { Run, Runs } from "../runs";
import { revealView, VIEW } from "./placement";
import type { Row } from "./rows";
import { VmcsTree } from "./tree";

/** In package.json, `vmx.view` shows the view and chooses its welcome text. */
function setContext(run: Run | undefined): Thenable<unknown> {
  const phase = run?.state?.execution === "ended" ? "ended" : "live";
  return vscode.commands.executeCommand("setContext", "vmx.view", run ? phase : "idle");
}

export function registerVmcsView(runs: Runs, memory: vscode.Memento): vscode.Disposable {
  const tree = new VmcsTree(runs);
  const view = vscode.window.createTreeView(VIEW, {
    treeDataProvider: tree,
    showCollapseAll: true,
  });
  // People who debug only other languages never see the view.
  let wanted = false;

  return vscode.Disposable.from(
    view,
    view.onDidExpandElement(({ element }) => tree.opened.set(element.id, true)),
    view.onDidCollapseElement(({ element }) => tree.opened.set(element.id, false)),
    runs.onDidChange(() => {
      const state = runs.shown?.state;
      const isLeftOver = state?.execution === "ended" && state.vmcsRegions.length > 0;
      view.message = isLeftOver ? "The program has ended. This is its last state." : undefined;
      if (wanted) void setContext(runs.shown);
    }),
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, {
      async resolveDebugConfigurationWithSubstitutedVariables(_folder, configuration) {
        wanted = true;
        await setContext(runs.shown);
        // The commands behind it are no stable interface, and a launch must not depend on them.
        if (!configuration.noDebug) await revealView(memory).catch(console.warn);
        return configuration;
      },
    }),
    vscode.commands.registerCommand("vmx.copyValue", (row: Row) =>
      vscode.env.clipboard.writeText(row.value ?? ""),
    ),
  );
}
