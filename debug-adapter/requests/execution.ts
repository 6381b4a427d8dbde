import type { Debuggee } from "../target/debuggee";
import { catchUp, type Plan, runOn } from "../target/plan";
import { isInInlinedFunction } from "../target/step-in";
import { stepLine } from "../target/step-line";
import { stepOut } from "../target/step-out";
import type { StepKind } from "../target/stride";
import type { Exchange, Handlers } from "./handler";

function resume({ session, afterwards }: Exchange, makePlan: (debuggee: Debuggee) => Plan): void {
  const plan = makePlan(session.stopped());
  afterwards(() => session.resume(plan, makePlan !== runOn));
}

function step(exchange: Exchange, kind: StepKind): void {
  const { isBehind } = exchange.session;
  resume(exchange, (debuggee) => (isBehind ? catchUp() : stepLine(debuggee, kind)));
}

export const executionRequests: Handlers = {
  continue(_args, exchange) {
    if (!exchange.session.isRunning) resume(exchange, runOn);
    return { allThreadsContinued: true };
  },
  next: (_args, exchange) => step(exchange, "over"),
  stepIn: (_args, exchange) => step(exchange, "into"),
  stepOut: (_args, exchange) =>
    resume(exchange, (debuggee) =>
      isInInlinedFunction(debuggee) ? stepLine(debuggee, "out") : stepOut(debuggee),
    ),
  pause: (_args, { session, afterwards }) => afterwards(() => session.pause()),
};
