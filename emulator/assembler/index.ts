export { assemble } from "./assemble";
export type * from "./types";
