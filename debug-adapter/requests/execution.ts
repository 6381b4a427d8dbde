import type { Debuggee } from "../target/debuggee";
import { catchUp, type Plan, runOn } from "../target/plan";
import { stepLine } from "../target/step-line";
import { stepOut } from "../target/step-out";
import type { Exchange, Handlers } from "./handler";

function resume({ session, afterwards }: Exchange, makePlan: (debuggee: Debuggee) => Plan): void {
  const plan = makePlan(session.stopped());
  afterwards(() => session.resume(plan, makePlan !== runOn));
}

function step(exchange: Exchange, over: boolean): void {
  const { isBehind } = exchange.session;
  resume(exchange, (debuggee) => (isBehind ? catchUp() : stepLine(debuggee, over)));
}

export const executionRequests: Handlers = {
  continue(_args, exchange) {
    if (!exchange.session.isRunning) resume(exchange, runOn);
    return { allThreadsContinued: true };
  },
  next: (_args, exchange) => step(exchange, true),
  stepIn: (_args, exchange) => step(exchange, false),
  stepOut: (_args, exchange) => resume(exchange, stepOut),
  pause: (_args, { session, afterwards }) => afterwards(() => session.pause()),
};
