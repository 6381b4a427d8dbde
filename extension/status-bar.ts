import * as vscode from "vscode";
import type { MachineState, ProcessorStatus } from "../debug-adapter/protocol";
import type { Runs } from "./runs";

const OPERATIONS: Record<ProcessorStatus["operation"], { icon: string; meaning: string }> = {
  outside: { icon: "circle-slash", meaning: "The processor is outside VMX operation." },
  root: { icon: "server", meaning: "The host is running, in VMX root operation." },
  "non-root": { icon: "vm", meaning: "A guest is running, in VMX non-root operation." },
};

/** The processor whose thread is selected in the Call Stack view. */
export function selectedProcessor(state: MachineState): ProcessorStatus | undefined {
  const selected = vscode.debug.activeStackItem?.threadId;
  return state.processors.find(({ threadId }) => threadId === selected) ?? state.processors[0];
}

export function registerStatusBar(runs: Runs): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("vmx.processor", vscode.StatusBarAlignment.Left);
  item.name = "VMX Operation";
  item.command = "vmx.vmcs.focus";

  const update = (): void => {
    const state = runs.shown?.state;
    const processor = state && state.execution !== "ended" ? selectedProcessor(state) : undefined;
    if (processor === undefined) return item.hide();
    const { icon, meaning } = OPERATIONS[processor.operation];
    item.text = `$(${icon}) ${processor.text}`;
    item.tooltip = `${meaning}\nHost lines have a solid bar at their left, guest lines a dotted one.`;
    item.show();
  };
  return vscode.Disposable.from(item, runs.onDidChange(update));
}
