import * as vscode from "vscode";
import { registerLanguage } from "../language/register";
import type { Runs } from "../runs";
import { registerWalkthrough } from "../walkthrough/register";
import { registerHovers } from "./hovers";
import { registerMarks } from "./marks";
import { Problems } from "./problems";

/** All that happens in a text editor, with or without a running program. */
export function registerEditor(runs: Runs, context: vscode.ExtensionContext): vscode.Disposable {
  const problems = new Problems(runs);
  return vscode.Disposable.from(
    problems,
    registerMarks(runs),
    registerHovers(),
    registerLanguage(context, problems),
    registerWalkthrough(runs, context),
  );
}
