// Loads emulator/ as one bundle, as it ships. File by file, every enum and import is a look-up at run
// time, and the tests take several times as long.
const { buildSync } = require("esbuild");
const { readdirSync } = require("node:fs");
const Module = require("node:module");
const { join } = require("node:path");

const FOLDER = join(__dirname, "../../emulator");
const sources = readdirSync(FOLDER, { recursive: true }).filter((name) => name.endsWith(".ts"));
// The public entry comes first, so that modules start in their usual order.
const paths = [...new Set(["index.ts", ...sources])].map((name) => join(FOLDER, name));

function moduleAt(path) {
  return Object.assign(new Module(path), { filename: path, paths: module.paths, loaded: true });
}

const bundle = moduleAt(join(FOLDER, "bundle.js"));
const [{ text }] = buildSync({
  stdin: {
    contents: paths.map((path, n) => `export * as m${n} from ${JSON.stringify(path)};`).join("\n"),
    resolveDir: FOLDER,
  },
  outfile: bundle.filename,
  bundle: true,
  platform: "node",
  packages: "external",
  sourcemap: "inline",
  sourcesContent: false,
  write: false,
}).outputFiles;
bundle._compile(text, bundle.filename);

paths.forEach((path, n) => {
  const exports = { __esModule: true, ...bundle.exports[`m${n}`] };
  require.cache[path] = Object.assign(moduleAt(path), { exports });
});
