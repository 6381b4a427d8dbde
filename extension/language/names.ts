// Finds the definitions of a name, across the files of a program.
import type { Program } from "./launch-attributes";
import { isLocal } from "./nasm-text";
import { type Definition, macroAt, scopeAt } from "./outline";
import type { Programs } from "./programs";
import type { Source } from "./source-files";

export interface Found {
  readonly source: Source;
  readonly definition: Definition;
}

/** A source, with all the files that it is assembled with. */
export interface Context {
  readonly program: Program;
  readonly source: Source;
  readonly sources: readonly Source[];
}

export async function contextOf(programs: Programs, path: string): Promise<Context> {
  const program = await programs.programOf(path);
  const paths = new Set([path, ...(await programs.pathsOf(program))]);
  const sources: Source[] = [];
  for (const each of paths) sources.push(await programs.files.read(each));
  return { program, source: sources[0], sources };
}

function isCalled(wanted: string, { name, ignoresCase }: Definition): boolean {
  return name === wanted || (ignoresCase && name.toLowerCase() === wanted.toLowerCase());
}

/** There can be several: in the arms of an %if, or macros with different numbers of arguments. */
export function definitionsOf({ source, sources }: Context, word: string, line: number): Found[] {
  const name = word.replace(/^\$/, "");
  if (name.startsWith("%%") || isLocal(name)) {
    const inMacro = macroAt(source.outline, line)?.children.filter((each) => each.name === name);
    if (inMacro?.length) return inMacro.map((definition) => ({ source, definition }));
    if (!isLocal(name)) return [];
  }
  const fullName = isLocal(name) ? scopeAt(source.outline, line) + name : name;
  return sources.flatMap((each) =>
    each.outline.all
      .filter((definition) => isCalled(fullName, definition))
      .map((definition) => ({ source: each, definition })),
  );
}

const MOST_COMMENT_LINES = 12;

/** The defining line, under the comment that stands directly above it. */
export function excerptOf({ source: { lines }, definition: { line } }: Found): string {
  let first = line;
  while (line - first < MOST_COMMENT_LINES && /^\s*;/.test(lines[first - 1] ?? "")) first--;
  return lines
    .slice(first, line + 1)
    .map((text) => (/^\s*;/.test(text) ? text.trim() : text.trim().replace(/\s{2,}/g, " ")))
    .join("\n");
}
