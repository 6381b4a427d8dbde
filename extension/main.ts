import type { ExtensionContext } from "vscode";
import { registerHovers } from "./editor/hovers";
import { registerMarks } from "./editor/marks";
import { registerProblems } from "./editor/problems";
import { registerAdapter } from "./launch/adapter";
import { registerLaunching } from "./launch/configuration";
import { Runs } from "./runs";
import { registerStatusBar } from "./status-bar";
import { registerVmcsView } from "./vmcs/view";

export function activate(context: ExtensionContext): void {
  const runs = new Runs();
  context.subscriptions.push(
    runs,
    registerAdapter(context.asAbsolutePath("dist/cli.js")),
    registerLaunching(),
    registerVmcsView(runs, context.globalState),
    registerMarks(runs),
    registerProblems(runs),
    registerStatusBar(runs),
    registerHovers(),
  );
}
