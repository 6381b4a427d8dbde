import { existsSync } from "node:fs";
import { dirname, join, posix, resolve } from "node:path";

function normalize(path: string): string {
  return posix.normalize(path.replaceAll("\\", "/")).replace(/\/$/, "");
}

/** Leads from the paths that a compiler saw to this machine's. The longest prefix in `map` wins. */
export function sourceLocator(
  symbolFile: string,
  map: Readonly<Record<string, string>>,
): (path: string) => string {
  const prefixes = Object.entries(map)
    .map(([from, to]) => [`${normalize(from)}/`, to])
    .sort(([a], [b]) => b.length - a.length);
  const known = new Map<string, string>();
  const locate = (path: string): string => {
    for (const [from, to] of prefixes) {
      if (`${path}/`.startsWith(from)) return join(to, path.slice(from.length));
      if (from === "./" && !posix.isAbsolute(path)) return join(to, path);
    }
    return /^([A-Za-z]:)?\//.test(path) ? path : findAbove(dirname(symbolFile), path);
  };
  return (path) => {
    const found = known.get(path) ?? locate(normalize(path));
    known.set(path, found);
    return found;
  };
}

/** NASM does not record the folder that it ran in. That is mostly one above its output. */
function findAbove(start: string, path: string): string {
  for (let folder = start; ; folder = dirname(folder)) {
    if (existsSync(resolve(folder, path))) return resolve(folder, path);
    if (folder === dirname(folder)) return resolve(start, path);
  }
}
