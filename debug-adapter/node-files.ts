import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { getSystemErrorMap } from "node:util";
import type { FileSystem } from "../emulator";
import { messageOf } from "./errors";

const MISSING_FILE_CODES = ["ENOENT", "ENOTDIR"];

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Why a file operation failed, as in "permission denied". */
export function failureReason(error: unknown): string {
  const { errno = 0 } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
}

/** The real file system, for the assembler and the loader. */
export const nodeFiles: FileSystem = {
  read(path) {
    try {
      return readFileSync(path);
    } catch (error) {
      if (MISSING_FILE_CODES.includes(errorCode(error) ?? "")) return undefined;
      const reason = errorCode(error) === "EISDIR" ? "it is a folder" : failureReason(error);
      throw new Error(reason, { cause: error });
    }
  },
  resolve: (directory, name) => resolve(directory, name),
  directoryOf: (path) => dirname(path),
};
