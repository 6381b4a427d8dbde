import type { CodeMap } from "../source/code-map";
import { canonicalPath, sameFileAs } from "../source/paths";

export interface LineBreakpoint {
  readonly id: number;
  readonly file: string;
  readonly requestedLine: number;
  /** The requested line, or the next one with code. */
  line: number;
  /** Physical addresses in the image. Empty while the breakpoint is not bound. */
  addresses: readonly number[];
  /** Why it is not bound. */
  problem?: string;
}

/** The line breakpoints of a debug session. They outlive a restart. */
export class Breakpoints {
  private readonly byFile = new Map<string, LineBreakpoint[]>();
  private nextId = 1;
  private code: CodeMap | undefined;

  get all(): LineBreakpoint[] {
    return [...this.byFile.values()].flat();
  }

  /** Replaces the breakpoints of a file. */
  set(file: string, lines: readonly number[]): LineBreakpoint[] {
    const breakpoints = lines.map((line) => ({
      id: this.nextId++,
      file,
      requestedLine: line,
      line,
      addresses: [],
    }));
    this.byFile.set(canonicalPath(file), breakpoints);
    this.bindFile(file, breakpoints);
    return breakpoints;
  }

  /** Binds every breakpoint to a newly loaded program. */
  bindTo(code: CodeMap): void {
    this.code = code;
    for (const [file, breakpoints] of this.byFile) this.bindFile(file, breakpoints);
  }

  private bindFile(file: string, breakpoints: readonly LineBreakpoint[]): void {
    const starts = this.code?.table.startsIn(sameFileAs(file)) ?? new Map<number, number[]>();
    const linesWithCode = [...starts.keys()].sort((a, b) => a - b);
    for (const breakpoint of breakpoints) {
      const line = linesWithCode.find((candidate) => candidate >= breakpoint.requestedLine);
      breakpoint.line = line ?? breakpoint.requestedLine;
      breakpoint.addresses = starts.get(breakpoint.line) ?? [];
      breakpoint.problem = line === undefined ? this.problem(starts.size > 0) : undefined;
    }
  }

  private problem(fileHasCode: boolean): string {
    if (this.code === undefined) return "The program has not been loaded yet.";
    if (fileHasCode) return "There is no code on or after this line.";
    return "The program has no code from this file. A macro's code belongs to the line that calls it.";
  }
}
