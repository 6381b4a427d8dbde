export { limits, sizeText, tooLarge } from "../limits";
export { boot, type BootOptions, DEFAULT_MEMORY_MIB } from "./boot";
export * from "./dwarf";
export type { BootModule } from "./boot-arguments";
export type { Image, ImageLine, ImageSegment, ImageSymbol } from "./image";
export { LoadError } from "./load-error";
export { loadProgram, type LoadResult } from "./load-program";
export { lastWhere } from "./search";
export { assembleProgram, type LoadOptions } from "./source-program";
