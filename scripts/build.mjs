// Bundles the command line and the extension into dist/.
import { build } from "esbuild";
import { copyFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";

const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");

await build({
  absWorkingDir: root,
  entryPoints: { cli: "debug-adapter/cli/main.ts", extension: "extension/main.ts" },
  outdir: dist,
  bundle: true,
  platform: "node",
  target: "node20",
  external: ["vscode"],
  logLevel: "warning",
});

// iced-x86 reads its WebAssembly from the folder of the file that it was bundled into.
const wasm = "iced_x86_bg.wasm";
await copyFile(createRequire(import.meta.url).resolve(`iced-x86/${wasm}`), join(dist, wasm));
