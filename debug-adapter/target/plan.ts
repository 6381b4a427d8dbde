import type { Debuggee } from "./debuggee";

export enum Order {
  /** One step of the machine, whatever breakpoint is on it. */
  Step,
  /** Run until something wakes the plan. It may be woken for nothing. */
  Run,
}

/**
 * What a request such as Step Over makes the machine do, as a coroutine that the runner drives. The
 * program stops when it returns, and it may return a remark on why. A breakpoint or a pause ends
 * it early, so it cleans up in `finally`.
 */
export type Plan<Result = string | void> = Generator<Order, Result, void>;

export function* runOn(): Plan {
  for (;;) yield Order.Run;
}

/** Moves only the debugger, from an instruction that has failed to where the machine stands. */
export function* catchUp(): Plan {}

/** `done` is looked at whenever the plan is woken, and `wake` at every VM entry and exit. */
export function* runUntil(debuggee: Debuggee, done: () => boolean, wake = done): Plan<void> {
  debuggee.wakeWhen = wake;
  try {
    while (!done()) yield Order.Run;
  } finally {
    debuggee.wakeWhen = undefined;
  }
}

/** Carries out a plan, waking it also at the physical addresses that `trap` picks. */
export function* withTrap<Result>(
  debuggee: Debuggee,
  trap: (address: number) => boolean,
  plan: Plan<Result>,
): Plan<Result> {
  debuggee.setTrap(trap);
  try {
    return yield* plan;
  } finally {
    debuggee.setTrap(undefined);
  }
}
