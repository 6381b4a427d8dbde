import * as vscode from "vscode";
import type { RunProblem, SourceDiagnostic, SourcePlace } from "../../debug-adapter/protocol";
import type { Runs } from "../runs";

const SEVERITIES = {
  error: vscode.DiagnosticSeverity.Error,
  warning: vscode.DiagnosticSeverity.Warning,
};

function positionOf({ line, column }: SourcePlace): vscode.Position {
  return new vscode.Position(Math.max(line - 1, 0), Math.max(column - 1, 0));
}

function toDiagnostic(found: SourceDiagnostic): vscode.Diagnostic {
  const end = positionOf({ ...found, column: found.endColumn });
  const range = new vscode.Range(positionOf(found), end);
  const diagnostic = new vscode.Diagnostic(range, found.message, SEVERITIES[found.severity]);
  diagnostic.source = "vmx";
  diagnostic.relatedInformation = found.related.map((place) => ({
    location: new vscode.Location(vscode.Uri.file(place.file), positionOf(place)),
    message: place.message,
  }));
  return diagnostic;
}

/** Marks the line's instruction, without its indentation and its comment. */
async function onItsLine(problem: RunProblem): Promise<vscode.Diagnostic> {
  const text = await vscode.workspace.openTextDocument(problem.file).then(
    (document) => document.lineAt(Math.min(problem.line, document.lineCount) - 1).text,
    () => "",
  );
  const code = text.split(";")[0].trimEnd();
  return toDiagnostic({
    ...problem,
    column: code.length - code.trimStart().length + 1,
    endColumn: code.length + 1,
    related: problem.related.map((note) => ({ ...note, column: 1 })),
  });
}

/** Drops the problems on the edited lines, which may be mended, and moves those below. */
function afterEdit(
  diagnostics: readonly vscode.Diagnostic[],
  { range, text }: vscode.TextDocumentContentChangeEvent,
): vscode.Diagnostic[] {
  const shift = text.split("\n").length - 1 - (range.end.line - range.start.line);
  return diagnostics.flatMap((diagnostic) => {
    const { start, end } = diagnostic.range;
    if (start.line < range.start.line) return [diagnostic];
    if (start.line <= range.end.line) return [];
    return [
      { ...diagnostic, range: new vscode.Range(start.translate(shift), end.translate(shift)) },
    ];
  });
}

async function showError(place: SourcePlace): Promise<void> {
  await vscode.commands.executeCommand("workbench.panel.markers.view.focus");
  const selection = new vscode.Range(positionOf(place), positionOf(place));
  await vscode.window.showTextDocument(vscode.Uri.file(place.file), { selection });
}

/** Shows the errors and warnings of the assembler and of the run in the Problems panel. */
export function registerProblems(runs: Runs): vscode.Disposable {
  const problems = vscode.languages.createDiagnosticCollection("vmx");
  let firstError: SourcePlace | undefined;
  let launches = 0;

  async function add(problem: RunProblem): Promise<void> {
    const launch = launches;
    const diagnostic = await onItsLine(problem);
    const uri = vscode.Uri.file(problem.file);
    if (launch === launches) problems.set(uri, [...(problems.get(uri) ?? []), diagnostic]);
  }

  return vscode.Disposable.from(
    problems,
    runs.onDidAssemble((diagnostics) => {
      launches++;
      problems.clear();
      problems.set(
        diagnostics.map((found) => [vscode.Uri.file(found.file), [toDiagnostic(found)]]),
      );
      firstError = diagnostics.find(({ severity }) => severity === "error");
    }),
    runs.onDidFindProblems((found) => found.forEach((problem) => void add(problem))),
    // Not sooner: when a launch fails, VS Code brings the Debug Console to the front.
    runs.onDidEnd(() => {
      if (firstError !== undefined) void showError(firstError);
      firstError = undefined;
    }),
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      const diagnostics = problems.get(document.uri) ?? [];
      if (diagnostics.length === 0) return;
      problems.set(document.uri, contentChanges.reduce(afterEdit, [...diagnostics]));
    }),
  );
}
