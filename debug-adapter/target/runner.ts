import type { Ending, StopReason } from "../../emulator";
import { runGuarded } from "../endings";
import type { Debuggee } from "./debuggee";
import { FLUSH_INTERVAL_MS } from "./output";
import { Order, type Plan } from "./plan";
import type { FindingStop } from "./stops";

export type Outcome =
  | { readonly kind: "step"; readonly remark?: string }
  | { readonly kind: "breakpoint"; readonly ids: number[] }
  | { readonly kind: "finding"; readonly stop: FindingStop }
  | { readonly kind: "ended"; readonly ending: Ending };

export interface RunListener {
  /** Called now and then in a long run. */
  progressed(): void;
  finished(outcome: Outcome): void;
  failed(error: unknown): void;
}

/** Requests are answered between slices. */
const SLICE_MS = 10;
/** The time is read between bursts, each of which should take about this long. */
const BURST_MS = 1;
const MIN_BURST_STEPS = 64;
/** Bounds the first burst after the program goes from fast code to slow code. */
const MAX_BURST_STEPS = 1 << 17;
const PROGRESS_INTERVAL_MS = 250;

/** Carries out one plan in slices of time, so that the adapter stays responsive. */
export class Runner {
  private order: Order | undefined;
  private burstSteps = MIN_BURST_STEPS;
  private flushedAt = performance.now();
  private reportedAt = performance.now();
  /** A machine that waits for input has nothing new to tell. */
  private reportedTick = -1;
  private cancelSlice: (() => void) | undefined;

  constructor(
    private readonly debuggee: Debuggee,
    private readonly plan: Plan,
    private readonly listener: RunListener,
  ) {
    this.schedule();
  }

  private get mustWait(): boolean {
    return this.debuggee.output.isFull || this.debuggee.console.needsRest;
  }

  /** Abandons the plan. The listener hears no more. */
  cancel(): void {
    this.cancelSlice?.();
    this.plan.return();
    this.debuggee.console.flush();
  }

  private schedule(): void {
    const { output, console } = this.debuggee;
    const delay = output.isFull ? FLUSH_INTERVAL_MS : console.takeRest();
    if (delay > 0) {
      if (!output.isFull) console.flush();
      const timeout = setTimeout(() => this.slice(), delay);
      this.cancelSlice = () => clearTimeout(timeout);
    } else {
      const immediate = setImmediate(() => this.slice());
      this.cancelSlice = () => clearImmediate(immediate);
    }
  }

  private slice(): void {
    try {
      const start = performance.now();
      this.report(start);
      let outcome: Outcome | undefined;
      do outcome = this.advance();
      while (!outcome && !this.mustWait && performance.now() - start < SLICE_MS);
      if (outcome === undefined) return this.schedule();
      this.cancel();
      this.listener.finished(outcome);
    } catch (error) {
      this.listener.failed(error);
    }
  }

  private report(now: number): void {
    const { output, console } = this.debuggee;
    if (output.isFull || now - this.flushedAt >= FLUSH_INTERVAL_MS) {
      this.flushedAt = now;
      console.flush();
    }
    const tick = this.debuggee.machine.clock.now;
    if (now - this.reportedAt >= PROGRESS_INTERVAL_MS && tick !== this.reportedTick) {
      this.reportedTick = tick;
      this.reportedAt = now;
      this.listener.progressed();
    }
  }

  private advance(): Outcome | undefined {
    const { debuggee } = this;
    if (this.order === undefined) {
      const next = this.plan.next();
      if (next.done) return { kind: "step", remark: next.value ?? undefined };
      this.order = next.value;
    }
    const reason = this.order === Order.Step ? this.step() : this.burst();
    if (reason === "input") debuggee.console.awaitInput();
    else if (this.order === Order.Step || reason !== "steps") this.order = undefined;
    const stop = debuggee.takeStop();
    if (stop !== undefined) return { kind: "finding", stop };
    const { ending } = debuggee.machine;
    if (ending !== undefined) return { kind: "ended", ending };
    const ids = reason === "breakpoint" ? debuggee.breakpointsHere() : [];
    const isMagic = reason === "breakpoint" && debuggee.isAtMagicBreakpoint;
    if (ids.length > 0 || isMagic) return { kind: "breakpoint", ids };
    // A trap has woken the plan, and must not hold the machine if the plan runs on.
    if (reason === "breakpoint") debuggee.machine.passBreakpoint();
    return undefined;
  }

  private step(): StopReason {
    this.debuggee.machine.passBreakpoint();
    return runGuarded(this.debuggee.machine, 1);
  }

  private burst(): StopReason {
    const start = performance.now();
    const reason = runGuarded(this.debuggee.machine, this.burstSteps);
    const elapsed = performance.now() - start;
    if (reason === "steps" || elapsed > BURST_MS) {
      const steps = Math.floor(this.burstSteps * Math.min(2, BURST_MS / elapsed));
      this.burstSteps = Math.max(MIN_BURST_STEPS, Math.min(steps, MAX_BURST_STEPS));
    }
    return reason;
  }
}
