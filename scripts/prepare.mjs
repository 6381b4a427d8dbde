// npm runs this before it packs the project or installs it from git, which needs dist/. It also
// runs it after `npm ci` and `npm install` in a checkout, which must not pay for a build.
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { join, sep } from "node:path";
import { main, ROOT } from "./setup/commands.mjs";
import { build, installBuildPackages, readJson } from "./setup/project.mjs";

const { env } = process;
const root = realpathSync(ROOT);
const isGlobal = env.npm_config_global === "true" || env.npm_config_location === "global";

/** For a git URL, npm runs `npm install` in a temporary clone, and then this script once more. */
const isFillingClone = env._PACOTE_NO_PREPARE_ !== undefined && startedHere();

function startedHere() {
  return `${realpathSync(env.INIT_CWD ?? ".")}${sep}`.startsWith(`${root}${sep}`);
}

/**
 * That inner install inherits --global, and so puts a link to the clone where the package is to
 * go. npm would unpack through the link, and then delete the clone.
 */
function removeLinkToClone() {
  const lib = process.platform === "win32" ? "" : "lib";
  const place = join(
    env.npm_config_global_prefix,
    lib,
    "node_modules",
    readJson("package.json").name,
  );
  if (!existsSync(place) || !lstatSync(place).isSymbolicLink() || realpathSync(place) !== root)
    return;
  unlinkSync(place);
  mkdirSync(place);
}

await main(() => {
  if (isFillingClone) return isGlobal ? removeLinkToClone() : undefined;
  const isPacking = ["pack", "publish", "link"].includes(env.npm_command);
  if (!isPacking && !isGlobal && startedHere()) return;
  installBuildPackages();
  build();
});
