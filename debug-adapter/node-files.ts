import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { FileSystem } from "../emulator";

const MISSING_FILE_CODES = ["ENOENT", "ENOTDIR"];

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** The real file system, for the assembler and the loader. */
export const nodeFiles: FileSystem = {
  read(path) {
    try {
      return readFileSync(path);
    } catch (error) {
      if (MISSING_FILE_CODES.includes(errorCode(error) ?? "")) return undefined;
      throw error;
    }
  },
  resolve: (directory, name) => resolve(directory, name),
  directoryOf: (path) => dirname(path),
};
