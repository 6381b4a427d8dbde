import { realpathSync } from "node:fs";
import { resolve } from "node:path";

/** One spelling for all the paths that lead to a file. */
export function canonicalPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return resolve(path);
  }
}

/** A test for the paths that lead to the same file as `path`. */
export function sameFileAs(path: string): (other: string) => boolean {
  const wanted = canonicalPath(path);
  const answers = new Map<string, boolean>();
  return (other) => {
    if (!answers.has(other)) answers.set(other, canonicalPath(other) === wanted);
    return answers.get(other) === true;
  };
}
