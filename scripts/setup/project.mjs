import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { node, npm, ROOT } from "./commands.mjs";

function readJson(...path) {
  return JSON.parse(readFileSync(join(ROOT, ...path), "utf8"));
}

function isInstalled([folder, { version, optional }]) {
  if (folder === "" || optional) return true;
  return (
    existsSync(join(ROOT, folder, "package.json")) &&
    readJson(folder, "package.json").version === version
  );
}

/** Runs `npm ci`, unless node_modules already holds what the lock file asks for. */
export function installPackages() {
  if (Object.entries(readJson("package-lock.json").packages).every(isInstalled)) return;
  console.log("Installing npm packages...");
  npm(["ci", "--include=dev", "--no-audit", "--no-fund"]);
}

export function build() {
  node([join("scripts", "build.mjs")]);
}

export function defaultVsixPath() {
  const { name, version } = readJson("package.json");
  return join(ROOT, `${name}-${version}.vsix`);
}

/** Packs what `build` made. */
export function writeVsix(path, options) {
  const vsce = join("node_modules", "@vscode", "vsce", "vsce");
  // The project has no public address that the README's links could be rewritten to.
  const withoutAddress = ["--allow-missing-repository", "--no-rewrite-relative-links"];
  node([vsce, "package", "--no-dependencies", ...withoutAddress, "--out", path], options);
}
