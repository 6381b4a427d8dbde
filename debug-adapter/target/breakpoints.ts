import type { CodeMap } from "../source/code-map";
import { canonicalPath, sameFileAs } from "../source/paths";
import { FileLines, functionSites, type Site } from "../symbols/breakpoint-sites";

export interface Breakpoint {
  readonly id: number;
  file?: string;
  line?: number;
  /** Empty while the breakpoint is not bound. */
  sites: readonly Site[];
  /** Why it is not bound. */
  problem?: string;
}

interface LineBreakpoint extends Breakpoint {
  readonly requestedLine: number;
  /** The requested line, or the next one with code. */
  line: number;
}

interface FunctionBreakpoint extends Breakpoint {
  readonly name: string;
}

const NOT_LOADED = "The program has not been loaded yet.";

/** The line and function breakpoints of a debug session. They outlive a restart. */
export class Breakpoints {
  private readonly byFile = new Map<string, LineBreakpoint[]>();
  private functions: FunctionBreakpoint[] = [];
  private nextId = 1;
  private code: CodeMap | undefined;

  get all(): Breakpoint[] {
    return [...this.byFile.values(), this.functions].flat();
  }

  /** Replaces the breakpoints of a file. */
  set(file: string, lines: readonly number[]): LineBreakpoint[] {
    const breakpoints = lines.map((line) => ({
      id: this.nextId++,
      file,
      requestedLine: line,
      line,
      sites: [],
    }));
    this.byFile.set(canonicalPath(file), breakpoints);
    this.bindFile(file, breakpoints);
    return breakpoints;
  }

  /** Replaces the function breakpoints. */
  setFunctions(names: readonly string[]): Breakpoint[] {
    this.functions = names.map((name) => ({ id: this.nextId++, name: name.trim(), sites: [] }));
    this.bindFunctions();
    return this.functions;
  }

  /** Binds every breakpoint to a newly loaded program. */
  bindTo(code: CodeMap): void {
    this.code = code;
    for (const [file, breakpoints] of this.byFile) this.bindFile(file, breakpoints);
    this.bindFunctions();
  }

  private bindFunctions(): void {
    const { code } = this;
    for (const breakpoint of this.functions) {
      const { name } = breakpoint;
      breakpoint.sites = code ? functionSites(code, name) : [];
      const first = breakpoint.sites.at(0);
      const place = first && (first.stop ?? code?.table.at(first.origin));
      [breakpoint.file, breakpoint.line] = [place?.file, place?.line];
      const problem = code ? `The program has no function "${name}".` : NOT_LOADED;
      breakpoint.problem = first ? undefined : problem;
    }
  }

  private bindFile(file: string, breakpoints: readonly LineBreakpoint[]): void {
    const starts = this.code && new FileLines(this.code, sameFileAs(file));
    const linesWithCode = starts?.lines ?? [];
    for (const breakpoint of breakpoints) {
      const line = linesWithCode.find((candidate) => candidate >= breakpoint.requestedLine);
      breakpoint.line = line ?? breakpoint.requestedLine;
      breakpoint.sites = starts?.sitesOf(breakpoint.line) ?? [];
      breakpoint.problem = line === undefined ? this.problem(linesWithCode.length > 0) : undefined;
    }
  }

  private problem(fileHasCode: boolean): string {
    if (this.code === undefined) return NOT_LOADED;
    if (fileHasCode) return "There is no code on or after this line.";
    if (this.code.modules.length > 0) {
      return 'The program has no code from this file. Build it with -g, and see "symbols" and "sourceFileMap" in launch.json.';
    }
    return "The program has no code from this file. A macro's code belongs to the line that calls it.";
  }
}
