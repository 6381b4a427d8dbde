import type { ExtensionContext } from "vscode";
import { registerConsoles } from "./console/consoles";
import { registerDumps } from "./dumps/command";
import { registerHovers } from "./editor/hovers";
import { registerMarks } from "./editor/marks";
import { registerProblems } from "./editor/problems";
import { registerAdapter } from "./launch/adapter";
import { registerLaunching } from "./launch/configuration";
import { registerAssembleTask } from "./projects/assemble-task";
import { registerNewProject } from "./projects/new-project";
import { Runs } from "./runs";
import { registerStatusBar } from "./status-bar";
import { registerVmcsView } from "./vmcs/view";

export function activate(context: ExtensionContext): void {
  const runs = new Runs();
  const cliPath = context.asAbsolutePath("dist/cli.js");
  const view = registerVmcsView(runs, context.globalState);
  context.subscriptions.push(
    runs,
    registerAdapter(cliPath),
    registerLaunching(),
    view,
    registerDumps(cliPath, view),
    registerMarks(runs),
    registerProblems(runs),
    registerStatusBar(runs),
    registerHovers(),
    registerConsoles(context.asAbsolutePath("media")),
    registerNewProject(context.extensionPath),
    registerAssembleTask(cliPath),
  );
}
