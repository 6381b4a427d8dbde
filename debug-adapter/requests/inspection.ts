import type { DebugProtocol } from "@vscode/debugprotocol";
import type { Handlers } from "./handler";

export const INSPECTION_CAPABILITIES: DebugProtocol.Capabilities = {};

export const inspectionRequests: Handlers = {};
