// Everything in scripts/setup runs before `npm ci`, so it imports only Node's own modules.
import { spawnSync } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join } from "node:path";

export const ROOT = join(import.meta.dirname, "..", "..");

const WINDOWS = process.platform === "win32";

/** Options for `run` that show the command's output only if it fails. */
export const QUIET = { stdio: "pipe" };

/** A failure whose message says all that the user needs. */
export class SetupError extends Error {}

function isExecutable(path) {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The full path of a command on PATH, or undefined. */
export function findCommand(name) {
  const endings = WINDOWS ? [".exe", ".cmd", ".bat"] : [""];
  const folders = (process.env.PATH ?? "").split(delimiter).filter((folder) => folder !== "");
  return folders
    .flatMap((folder) => endings.map((ending) => join(folder, name + ending)))
    .find(isExecutable);
}

/** Runs a command in the project's root, on our own terminal, and throws if it fails. */
export function run(command, args, options = {}) {
  const settings = { cwd: ROOT, stdio: "inherit", ...options };
  // Windows starts a batch file only through its shell, which splits what is not quoted.
  const result = /\.(cmd|bat)$/i.test(command)
    ? spawnSync([command, ...args].map((word) => `"${word}"`).join(" "), {
        ...settings,
        shell: true,
      })
    : spawnSync(command, args, settings);
  if (result.status === 0) return;
  const cause = result.error?.message ?? result.signal ?? `exit status ${result.status}`;
  const output = `${result.stdout ?? ""}${result.stderr ?? ""}`;
  throw new SetupError(`${output}\`${[command, ...args].join(" ")}\` failed: ${cause}.`);
}

export function node(args, options) {
  run(process.execPath, args, options);
}

export function npm(args, options) {
  run(findCommand("npm") ?? "npm", args, options);
}

/** Runs a script's body, and reports a SetupError without a stack trace. */
export async function main(body) {
  try {
    await body();
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    console.error(error.message);
    process.exitCode = 1;
  }
}
