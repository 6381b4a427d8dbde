import type { Handlers } from "./handler";

export const tableRequests: Handlers = {};
