import * as vscode from "vscode";
import type { Problems } from "../editor/problems";
import { registerAssistance } from "./assistance";
import { EditorWorkspace } from "./documents";
import { LiveErrors } from "./live-errors";
import { registerNavigation } from "./navigation";
import { Programs } from "./programs";

/** Help with writing a program. None of it needs one to be running. */
export function registerLanguage(
  context: vscode.ExtensionContext,
  problems: Problems,
): vscode.Disposable {
  const workspace = new EditorWorkspace(context.asAbsolutePath("include"));
  const programs = new Programs(workspace);
  return vscode.Disposable.from(
    workspace,
    registerAssistance(programs),
    registerNavigation(programs),
    new LiveErrors(context.asAbsolutePath("dist/cli.js"), programs, workspace, problems),
  );
}
