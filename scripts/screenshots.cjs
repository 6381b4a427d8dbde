// npm run screenshots: takes the pictures in docs/images from a real VS Code.
const { writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { startEditor } = require("../test/vscode/editor");
const { FIRST_GUEST, lineOf, MISTAKE } = require("../test/vscode/first-guest");
const { installCodeServer } = require("./setup/code-server.mjs");

const OUT = lineOf(/^\s+out\s+dx, al/);
const HANDLER = lineOf(/^exit_handler:/) + 1;
const VIEWPORT = { width: 1440, height: 860 };

/** Stops in the handler on the guest's third OUT. */
async function stage(window) {
  await window.clickGutter(OUT);
  await window.press("F5");
  await window.waitForStop(OUT);
  for (const count of ["1 byte", "×2"]) {
    await window.press("F5");
    await window.waitForNote(OUT, count);
    await window.waitForStop(OUT);
  }
  await window.press("F11");
  await window.waitForStop(HANDLER);
  await window.openVmcsRow("VM-exit information");
  await window.openVmcsRow("Exit qualification");
  await window.vmcsRow(/^Port/).waitFor();
  await window.runCommand("View: Toggle Panel Visibility");
  await window.goToLine(HANDLER);
  await window.vmcsPane.locator(".codicon-tree-item-loading").waitFor({ state: "detached" });
}

async function finish(window, name) {
  await window.page.mouse.move(0, 0);
  await window.page.screenshot({ path: join(__dirname, `../docs/images/${name}.png`) });
  await window.press("Shift+F5");
  await window.page.close();
}

/** Stops at a VMLAUNCH that breaks two rules. */
async function stageFailedEntry(editor) {
  const file = join(editor.folder, "mistake.asm");
  writeFileSync(file, MISTAKE.replace("VMCS_LINK_POINTER, -1 ", "VMCS_LINK_POINTER, 0  "));
  const window = await editor.open({ folder: editor.folder, file }, { viewport: VIEWPORT });
  await window.press("F5");
  await window.page.locator(".exception-widget").waitFor();
  await window.runCommand("Problems: Focus on Problems View");
  await window.page.locator(".markers-panel .monaco-list-row").nth(1).waitFor();
  await window.vmcsRow(/VMLAUNCH would fail/).waitFor();
  return window;
}

async function main() {
  installCodeServer();
  const editor = await startEditor({ settings: { "editor.stickyScroll.enabled": false } });
  const target = { folder: editor.folder, file: join(editor.folder, FIRST_GUEST) };
  for (const colorScheme of ["dark", "light"]) {
    const window = await editor.open(target, { colorScheme, viewport: VIEWPORT });
    await stage(window);
    await finish(window, `debugging-${colorScheme}`);
  }
  await finish(await stageFailedEntry(editor), "failed-entry");
  await editor.stop();
}

main();
