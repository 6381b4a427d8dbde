import type { DebugProtocol } from "@vscode/debugprotocol";
import { errors } from "../errors";
import type { StopFilter } from "../findings/finding";
import type { Session } from "../session";
import type { Breakpoint } from "../target/breakpoints";
import { STOP_FILTERS } from "../target/stops";
import type { Handlers } from "./handler";

export const breakpointRequests: Handlers = {
  setBreakpoints(args: Partial<DebugProtocol.SetBreakpointsArguments>, { session }) {
    const { client } = session;
    const lines = requestedLines(args);
    if (args.source?.sourceReference) {
      const message = "A breakpoint needs a source file.";
      return { breakpoints: lines.map(() => ({ verified: false, reason: "failed", message })) };
    }
    if (typeof args.source?.path !== "string") throw errors.badArgument("source.path", "a path");
    const breakpoints = session.breakpoints.set(
      client.readPath(args.source.path),
      lines.map((line) => client.readLine(line)),
    );
    session.applyBreakpoints();
    return { breakpoints: breakpoints.map((breakpoint) => describe(session, breakpoint)) };
  },

  setFunctionBreakpoints(
    { breakpoints }: Partial<DebugProtocol.SetFunctionBreakpointsArguments>,
    { session },
  ) {
    if (!Array.isArray(breakpoints) || breakpoints.some((each) => typeof each?.name !== "string")) {
      throw errors.badArgument("breakpoints", "a list with a name in each item");
    }
    const bound = session.breakpoints.setFunctions(breakpoints.map(({ name }) => name));
    session.applyBreakpoints();
    return { breakpoints: bound.map((breakpoint) => describe(session, breakpoint)) };
  },

  setExceptionBreakpoints(
    args: Partial<DebugProtocol.SetExceptionBreakpointsArguments>,
    { session },
  ) {
    const { filters = [] } = args;
    if (!Array.isArray(filters)) throw errors.badArgument("filters", "a list of names");
    session.filters = filters;
    session.applyBreakpoints();
    const isKnown = (name: string): boolean =>
      STOP_FILTERS.some(({ filter }) => filter === (name as StopFilter));
    return { breakpoints: filters.map((name) => ({ verified: isKnown(name) })) };
  },
};

/** Tells the client where its breakpoints are in a program that has just been loaded. */
export function announceBreakpoints(session: Session): void {
  for (const each of session.breakpoints.all) {
    session.client.send("breakpoint", { reason: "changed", breakpoint: describe(session, each) });
  }
}

function requestedLines(args: Partial<DebugProtocol.SetBreakpointsArguments>): number[] {
  const { breakpoints, lines = [] } = args;
  const requested = Array.isArray(breakpoints) ? breakpoints.map((each) => each?.line) : lines;
  if (Array.isArray(requested) && requested.every(Number.isInteger)) return requested;
  throw errors.badArgument("breakpoints", "a list with a line number in each item");
}

function describe(session: Session, breakpoint: Breakpoint): DebugProtocol.Breakpoint {
  const { id, problem } = breakpoint;
  const line = breakpoint.line === undefined ? undefined : session.client.line(breakpoint.line);
  // The client knows the file of a line breakpoint, under the name that it prefers.
  const file = "name" in breakpoint ? breakpoint.file : undefined;
  const source = file === undefined ? undefined : session.client.source(file);
  if (problem === undefined) return { id, source, line, verified: true };
  const reason = session.launch === undefined ? "pending" : "failed";
  return { id, line, verified: false, reason, message: problem };
}
