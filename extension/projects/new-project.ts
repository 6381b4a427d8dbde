import * as vscode from "vscode";
import { refuse } from "../launch/open-program";
import { createProject, PROJECT_KINDS } from "./project-files";

const TITLE = "New Hypervisor";

async function browseForFolder(): Promise<vscode.Uri | undefined> {
  const chosen = await vscode.window.showOpenDialog({
    title: TITLE,
    openLabel: "Create Here",
    canSelectFiles: false,
    canSelectFolders: true,
  });
  return chosen?.[0];
}

async function chooseFolder(open: readonly vscode.Uri[]): Promise<vscode.Uri | undefined> {
  if (open.length === 0) return browseForFolder();
  const choice = await vscode.window.showQuickPick(
    [
      ...open.map((uri) => ({ label: "In the open folder", description: uri.fsPath, uri })),
      { label: "In another folder…", uri: undefined },
    ],
    { title: TITLE, placeHolder: "Where should its files go? None is overwritten." },
  );
  return choice && (choice.uri ?? browseForFolder());
}

async function newProject(extension: string): Promise<void> {
  const placeHolder = "Which language?";
  const kind = await vscode.window.showQuickPick(PROJECT_KINDS, { title: TITLE, placeHolder });
  if (kind === undefined) return;
  const workspace = (vscode.workspace.workspaceFolders ?? []).map(({ uri }) => uri);
  const open = workspace.filter(({ scheme }) => scheme === "file");
  const folder = await chooseFolder(open);
  if (folder === undefined) return;
  if (folder.scheme !== "file") return refuse("A project needs a folder on disk.");
  try {
    createProject(extension, kind, folder.fsPath);
  } catch (error) {
    return refuse(`The project cannot be made in ${folder.fsPath}. ${(error as Error).message}`);
  }
  if (open.some(({ fsPath }) => fsPath === folder.fsPath)) {
    await vscode.window.showTextDocument(vscode.Uri.joinPath(folder, kind.main));
  } else {
    const forceNewWindow = workspace.length > 0;
    await vscode.commands.executeCommand("vscode.openFolder", folder, { forceNewWindow });
  }
}

export function registerNewProject(extension: string): vscode.Disposable {
  return vscode.commands.registerCommand("vmx.newHypervisor", () => newProject(extension));
}
