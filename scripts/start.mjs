// npm start: installs, builds, and opens the first example in VS Code with the extension loaded.
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import * as codeServer from "./setup/code-server.mjs";
import { findCommand, main, QUIET, ROOT, run, SetupError } from "./setup/commands.mjs";
import { build, defaultVsixPath, installPackages, writeVsix } from "./setup/project.mjs";

const folder = join(ROOT, "examples");
const file = join(folder, "01-first-guest.asm");
const NEXT = "Click left of the line number of `vmlaunch` to set a breakpoint, then press F5.";
const MAC_CODE = "/Applications/Visual Studio Code.app/Contents/Resources/app/bin/code";

function packagedExtension() {
  const vsix = defaultVsixPath();
  writeVsix(vsix, QUIET);
  return vsix;
}

function openInCode(code) {
  // In a remote window's terminal, `code` cannot load an extension from a folder.
  const remote = process.env.VSCODE_IPC_HOOK_CLI !== undefined;
  if (remote) run(code, ["--install-extension", packagedExtension(), "--force"]);
  const load = remote ? [] : [`--extensionDevelopmentPath=${ROOT}`];
  run(code, ["--new-window", ...load, folder, file]);
  console.log(`Opened the first example in VS Code.\n${NEXT}`);
}

async function openInCodeServer() {
  console.log("There is no `code` command on PATH, so VS Code will run in your browser.");
  codeServer.installCodeServer();
  const profile = join(codeServer.CACHE, "profile");
  codeServer.createProfile(profile);
  codeServer.installExtension(profile, packagedExtension());
  const password = randomBytes(12).toString("hex");
  const server = await codeServer.startCodeServer(profile, password);
  console.log(`\n  Open:     ${codeServer.editorUrl(server.address, { folder, file })}`);
  console.log(`  Password: ${password}\n\n${NEXT}\nCtrl+C stops the server.`);
  await server.ended;
  throw new SetupError("code-server stopped.");
}

await main(async () => {
  installPackages();
  build();
  const code = findCommand("code") ?? (existsSync(MAC_CODE) ? MAC_CODE : undefined);
  if (code === undefined) await openInCodeServer();
  else openInCode(code);
});
