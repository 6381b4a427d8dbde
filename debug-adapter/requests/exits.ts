import type { Handlers } from "./handler";

export const exitRequests: Handlers = {};
