import type { AssembleOptions } from "../types";
import { FatalError, SourceError, type Span } from "./source-error";
import { fromByteText, type SourceLine, splitLines, toByteText } from "./source-text";

export interface SourceFile {
  readonly path: string;
  readonly bytes: Uint8Array;
}

/** Finds the files that a source names, and reads each of them once. */
export class SourceFiles {
  private readonly files = new Map<string, SourceFile | undefined>();
  private readonly lines = new Map<SourceFile, SourceLine[]>();
  private readonly spellings = new Map<string, string>();
  private readonly mainFolder: string;

  constructor(
    mainPath: string,
    private readonly options: AssembleOptions,
  ) {
    this.mainFolder = options.files.directoryOf(mainPath);
  }

  read(path: string): SourceFile | undefined {
    if (!this.files.has(path)) {
      try {
        const bytes = this.options.files.read(path);
        this.files.set(path, bytes && { path, bytes });
      } catch (error) {
        const reason = error instanceof Error ? error.message : String(error);
        throw new SourceError(toByteText(`Cannot read ${path}: ${reason}`));
      }
    }
    return this.files.get(path);
  }

  search(name: string, includingFile: string): SourceFile | undefined {
    for (const folder of this.folders(includingFile)) {
      const file = this.read(this.options.files.resolve(folder, fromByteText(name)));
      if (!file) continue;
      const isOnIncludePath =
        this.options.includePaths?.includes(folder) && folder !== this.mainFolder;
      if (!isOnIncludePath) this.spellings.set(file.path, fromByteText(name));
      return file;
    }
    return undefined;
  }

  find(name: string, includingFile: string, at: Span): SourceFile {
    const file = this.search(name, includingFile);
    if (file) return file;
    const folders = toByteText(this.folders(includingFile).join(", "));
    // All that follows would be errors about what the file defines.
    throw new FatalError(`Cannot find the file "${name}". Searched in: ${folders}.`, at);
  }

  /** The name of a file in `__?FILE?__`: as the source wrote it, unless an include path led to it. */
  spellingOf(path: string): string {
    return this.spellings.get(path) ?? path;
  }

  linesOf(file: SourceFile): readonly SourceLine[] {
    const lines = this.lines.get(file) ?? splitLines(file.path, file.bytes);
    this.lines.set(file, lines);
    return lines;
  }

  private folders(includingFile: string): string[] {
    const { files, includePaths = [] } = this.options;

    return [...new Set([files.directoryOf(includingFile), ...includePaths, this.mainFolder])];
  }
}
