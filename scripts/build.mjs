// Bundles the command line and the extension into dist/.
import { build } from "esbuild";
import { spawnSync } from "node:child_process";
import { copyFile, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";

const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");

// Bytecode from an earlier build must never meet the new bundle.
await rm(join(dist, "vmx.cache"), { force: true });

await build({
  absWorkingDir: root,
  entryPoints: {
    cli: "debug-adapter/cli/launcher.ts",
    vmx: "debug-adapter/cli/main.ts",
    extension: "extension/main.ts",
  },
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

// A run compiles the functions that the next one will need. Without its bytecode, all still works.
const example = join(root, "examples", "01-first-guest.asm");
spawnSync(process.execPath, [join(dist, "cli.js"), "run", example], {
  env: { ...process.env, VMX_SAVE_BYTECODE: "1" },
});
