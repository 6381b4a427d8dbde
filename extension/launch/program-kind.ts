import { basename, extname } from "node:path";

const NASM_DIRECTIVE =
  /^\s*(%(include|define|macro|assign)\s|\[?(bits\s+(16|32|64)\b|(section|global|org)\s))/im;

export interface OpenFile {
  readonly path: string;
  readonly languageId: string;
  readonly text: string;
}

/** `.s` files are mostly for the GNU assembler, so there the text decides. */
export function isNasm({ path, languageId, text }: OpenFile): boolean {
  if (languageId === "nasm" || /\.(asm|nasm|inc)$/i.test(path)) return true;
  return /\.s$/i.test(path) && NASM_DIRECTIVE.test(text);
}

/** Why F5 cannot run this file, with what to do about it; undefined if it can. */
export function whyNotRunnable(file: OpenFile): string | undefined {
  const name = basename(file.path);
  if (extname(name).toLowerCase() === ".inc") {
    return `${name} is an include file. Open the program that includes it, and press F5 there.`;
  }
  if (isNasm(file)) return undefined;
  return `${name} is not a NASM source. Open an .asm file, or name a Multiboot image as "program" in launch.json.`;
}
