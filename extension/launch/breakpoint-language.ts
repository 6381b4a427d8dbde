import * as vscode from "vscode";

interface Manifest {
  readonly contributes?: { readonly breakpoints?: readonly { readonly language?: string }[] };
}

function takesBreakpoints({ languageId }: vscode.TextDocument): boolean {
  if (vscode.workspace.getConfiguration("debug").get("allowBreakpointsEverywhere")) return true;
  return vscode.extensions.all.some(({ packageJSON }) =>
    (packageJSON as Manifest).contributes?.breakpoints?.some(
      ({ language }) => language === languageId,
    ),
  );
}

/** VS Code allows breakpoints by language, and another extension's may not be one that we list. */
export async function offerBreakpoints(document: vscode.TextDocument): Promise<void> {
  if (takesBreakpoints(document)) return;
  const agreed =
    document.languageId === "plaintext" ||
    (await vscode.window.showInformationMessage(
      "This file's language mode does not allow breakpoints.",
      "Switch to NASM",
    ));
  if (agreed) await vscode.languages.setTextDocumentLanguage(document, "nasm");
}
