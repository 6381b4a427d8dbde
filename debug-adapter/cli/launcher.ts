#!/usr/bin/env node
// Starts the bundled command from the bytecode that the build saved, which spares most of the time
// that compiling it would take. Another version of Node rejects that, and compiles as usual.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

type ModuleFunction = (load: NodeJS.Require, directory: string) => void;

/** The build names a bundle here, to save its bytecode. */
const saving = process.env.VMX_SAVE_BYTECODE;
const bundle = saving ?? (process.argv[2] === "dap" ? "vmx-dap" : "vmx");
const filename = join(__dirname, `${bundle}.js`);
const cache = join(__dirname, `${bundle}.cache`);

// A bundle is ASCII, and is one function.
const script = new Script(readFileSync(filename, "latin1"), {
  filename,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});
if (saving) process.on("exit", () => writeFileSync(cache, script.createCachedData()));
(script.runInThisContext() as ModuleFunction)(require, __dirname);
