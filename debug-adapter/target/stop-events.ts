import type { DebugProtocol } from "@vscode/debugprotocol";
import type { Hit } from "../breakpoints/breakpoint";
import type { Encounter } from "../breakpoints/tripwires";
import type { Debuggee } from "./debuggee";

export type StoppedBody = DebugProtocol.StoppedEvent["body"];

/** What the thread's last step did, if that is worth telling. */
export function lastEvent(debuggee: Debuggee, remark?: string): Partial<StoppedBody> {
  const { thread, exitSites } = debuggee;
  const { crossings, cpu } = thread;
  const exit = exitSites.latestOf(cpu);
  if (crossings.justExited && exit !== undefined) {
    return { description: remark ?? exit.text, text: exitSites.why(exit).text };
  }
  return { description: remark ?? (crossings.entryJustFailed ? "VM entry failed" : undefined) };
}

function reasonOf({ breakpoint: { id, target } }: Hit): string {
  switch (target?.kind) {
    case "instruction":
      return "instruction breakpoint";
    case "memory":
    case "field":
      return id === undefined ? "goto" : "data breakpoint";
    case "entry":
    case "exit":
      return id === undefined ? "step" : "breakpoint";
    default:
      return "breakpoint";
  }
}

export function idsOf(hits: readonly Hit[]): number[] {
  return hits.flatMap(({ breakpoint }) => breakpoint.id ?? []);
}

/** For breakpoints other than those on exceptions. */
export function describeHits(debuggee: Debuggee, { hits }: Encounter): StoppedBody {
  const first = hits.find(({ breakpoint }) => breakpoint.id !== undefined) ?? hits[0];
  const isEntry =
    first.breakpoint.target?.kind === "entry" && !debuggee.thread.crossings.justExited;
  const remark = first.access?.text ?? (isEntry ? "VM entry" : undefined);
  return { reason: reasonOf(first), ...lastEvent(debuggee, remark), hitBreakpointIds: idsOf(hits) };
}
