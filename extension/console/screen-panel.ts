import * as vscode from "vscode";
import { type KeyChange, type Screen, VmxRequest } from "../../debug-adapter/protocol";
import { screenPage } from "./screen-page";

type PageMessage = { readonly type: "ready" } | ({ readonly type: "key" } & KeyChange);

/** The VGA screen of one debug session at a time. It keeps the last picture when that ends. */
export class ScreenPanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private session: vscode.DebugSession | undefined;
  private screen: Screen | undefined;
  /** A panel that the user has closed stays so until the next run. */
  private hasOpened = false;

  constructor(private readonly media: string) {}

  dispose(): void {
    this.panel?.dispose();
  }

  /** A run begins, or takes the panel over. */
  attach(session: vscode.DebugSession, screen?: Screen): void {
    this.session = session;
    this.hasOpened = false;
    this.update(session, screen);
  }

  detach(session: vscode.DebugSession): void {
    if (session !== this.session) return;
    this.session = undefined;
    this.draw();
  }

  update(session: vscode.DebugSession, screen: Screen | undefined): void {
    if (session !== this.session) return;
    this.screen = screen;
    if (screen !== undefined && !this.hasOpened) this.show(true);
    this.draw();
  }

  show(preserveFocus: boolean): void {
    this.hasOpened = true;
    if (this.panel === undefined) this.panel = this.create(preserveFocus);
    else this.panel.reveal(this.panel.viewColumn, preserveFocus);
  }

  private create(preserveFocus: boolean): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel(
      "vmx.screen",
      "VMX Screen",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus },
      { enableScripts: true, enableForms: false, localResourceRoots: [] },
    );
    const { webview } = panel;
    webview.onDidReceiveMessage((message: PageMessage) => this.receive(message));
    webview.html = screenPage(this.media);
    panel.onDidDispose(() => (this.panel = undefined));
    return panel;
  }

  private receive(message: PageMessage): void {
    if (message.type === "ready") return this.draw();
    const { key, pressed } = message;
    // The session may end while a key is on its way.
    this.session?.customRequest(VmxRequest.Key, { key, pressed }).then(undefined, () => {});
  }

  private draw(): void {
    const isLive = this.session !== undefined;
    void this.panel?.webview.postMessage({ screen: this.screen, isLive });
  }
}
