// npm run screenshots: takes the pictures in docs/images from a real VS Code.
const { join } = require("node:path");
const { startEditor } = require("../test/vscode/editor");
const { FIRST_GUEST, lineOf } = require("../test/vscode/first-guest");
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

async function main() {
  installCodeServer();
  const editor = await startEditor({ settings: { "editor.stickyScroll.enabled": false } });
  const target = { folder: editor.folder, file: join(editor.folder, FIRST_GUEST) };
  for (const colorScheme of ["dark", "light"]) {
    const window = await editor.open(target, { colorScheme, viewport: VIEWPORT });
    await stage(window);
    await window.page.mouse.move(0, 0);
    const path = join(__dirname, `../docs/images/debugging-${colorScheme}.png`);
    await window.page.screenshot({ path });
    await window.press("Shift+F5");
    await window.page.close();
  }
  await editor.stop();
}

main();
