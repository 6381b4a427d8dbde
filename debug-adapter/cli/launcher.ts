#!/usr/bin/env node
// Starts the bundled command from the bytecode that the build saved, which spares most of the time
// that compiling it would take. Another version of Node rejects that bytecode, and compiles as usual.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

type ModuleFunction = (load: NodeJS.Require, directory: string) => void;

const filename = join(__dirname, "vmx.js");
const cache = join(__dirname, "vmx.cache");

const script = new Script(`(function (require, __dirname) {${readFileSync(filename, "utf8")}\n})`, {
  filename,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});
if (process.env.VMX_SAVE_BYTECODE) {
  process.on("exit", () => writeFileSync(cache, script.createCachedData()));
}
(script.runInThisContext() as ModuleFunction)(require, __dirname);
