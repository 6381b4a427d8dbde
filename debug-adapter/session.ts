import type { DebugProtocol } from "@vscode/debugprotocol";
import type { ImageLine, Input } from "../emulator";
import type { Client } from "./client";
import { describeEnding, ExitStatus, exitStatusOf, isCrash } from "./endings";
import { errors } from "./errors";
import { type MachineState, VmxEvent } from "./protocol";
import { References } from "./references";
import type { Settings } from "./settings";
import { isSameLine } from "./source/line-table";
import { Listings } from "./source/listings";
import { Breakpoints } from "./target/breakpoints";
import type { Debuggee } from "./target/debuggee";
import { type Plan, runOn } from "./target/plan";
import { type Outcome, Runner } from "./target/runner";
import { DEFAULT_FILTERS, type FindingStop } from "./target/stops";
import { describeMachine, THREAD_ID } from "./views/machine-state";
import type { NamedValue } from "./views/registers";
import { buildStack, type Frame } from "./views/stack";

export interface Launch {
  readonly debuggee: Debuggee;
  readonly settings: Settings;
  /** As the client sent them, for a restart that brings none. */
  readonly attributes: object;
}

/** A debug session: its program, whether that runs, and the events that tell the client so. */
export class Session {
  readonly breakpoints = new Breakpoints();
  readonly listings = new Listings();
  readonly frames = new References<Frame>("stack frame");
  readonly variables = new References<readonly NamedValue[] | (() => readonly NamedValue[])>(
    "variable",
  );
  launch: Launch | undefined;
  /** The exception filters that are on. */
  filters: readonly string[] = DEFAULT_FILTERS;
  /** What this stop is for, if it is an exception. */
  exception: FindingStop | undefined;
  private hasShownCrash = false;
  /** The line at which the step in progress began. */
  private steppedLine: ImageLine | undefined;
  /** "waiting" is for the client to finish its configuration. */
  private phase: "waiting" | MachineState["execution"] = "waiting";
  private isConfigured = false;
  private runner: Runner | undefined;
  private stackAtStop: { id: number; frame: Frame }[] | undefined;

  constructor(
    readonly client: Client,
    /** Ends the adapter. */
    readonly close: () => void,
  ) {}

  get debuggee(): Debuggee {
    if (this.launch === undefined) throw errors.notLaunched();
    return this.launch.debuggee;
  }

  get state(): MachineState {
    return describeMachine(this.debuggee, this.phase === "waiting" ? "stopped" : this.phase);
  }

  get isRunning(): boolean {
    return this.phase === "running";
  }

  /** Whether the stack shows an instruction that the machine has already completed. */
  get isBehind(): boolean {
    return this.exception?.frames !== undefined;
  }

  /** The program, which must be stopped. */
  stopped(): Debuggee {
    const { debuggee } = this;
    if (this.phase !== "stopped") throw errors.notStopped();
    return debuggee;
  }

  stack(): { id: number; frame: Frame }[] {
    const debuggee = this.stopped();
    this.stackAtStop ??= (this.exception?.frames ?? buildStack(debuggee)).map((frame) => ({
      id: this.frames.add(frame),
      frame,
    }));
    return this.stackAtStop;
  }

  /** Puts a program in the place of any other. */
  load(launch: Launch): void {
    this.enter("waiting");
    this.launch = launch;
    this.hasShownCrash = false;
    this.steppedLine = undefined;
    this.breakpoints.bindTo(launch.debuggee.code);
    this.applyBreakpoints();
  }

  applyBreakpoints(): void {
    if (this.launch?.settings.noDebug !== false) return;
    this.debuggee.setBreakpoints(this.breakpoints.all);
    this.debuggee.filters = this.filters;
  }

  configured(): void {
    this.isConfigured = true;
    this.startWhenReady();
  }

  startWhenReady(): void {
    if (this.launch === undefined || !this.isConfigured || this.phase !== "waiting") return;
    const { stopOnEntry, noDebug } = this.launch.settings;
    if (stopOnEntry && !noDebug) this.stop({ reason: "entry" });
    else this.run(runOn());
  }

  /** Leaves a stop. After a crash there is nothing to go on with, so the session ends. */
  resume(plan: Plan, isStep: boolean): void {
    const { machine, vmcsHistory, exitSites } = this.stopped();
    const { ending } = machine;
    if (ending !== undefined) {
      if (this.hasShownCrash) return this.end(exitStatusOf(ending));
      return this.finish({ kind: "ended", ending });
    }
    vmcsHistory.remember(machine);
    exitSites.resume();
    const { code, codeAddress } = this.debuggee;
    this.steppedLine = isStep ? code.sourceLineAt(codeAddress) : undefined;
    if (!this.isBehind) machine.passBreakpoint();
    this.run(plan);
  }

  /** Changes the stopped machine. Frames and variables keep their numbers until the next request. */
  edit(input: Input): void {
    this.stopped().machine.receive(input);
    this.stackAtStop = undefined;
    this.client.send(VmxEvent.StateChanged, this.state);
  }

  pause(): void {
    if (this.isRunning) this.stop({ reason: "pause" });
  }

  /** Without a status, it is the client that ends the program. */
  end(status?: number): void {
    if (this.phase === "ended") return;
    this.enter("ended");
    if (this.launch !== undefined) {
      this.debuggee.output.flush(true);
      this.client.send(VmxEvent.StateChanged, this.state);
    }
    if (status !== undefined) this.client.send("exited", { exitCode: status });
    this.client.send("terminated", undefined);
  }

  private enter(phase: Session["phase"]): void {
    this.runner?.cancel();
    this.runner = undefined;
    this.phase = phase;
    this.stackAtStop = undefined;
    this.exception = undefined;
    this.frames.clear();
    this.variables.clear();
  }

  private run(plan: Plan): void {
    this.enter("running");
    this.runner = new Runner(this.debuggee, plan, {
      progressed: () => this.client.send(VmxEvent.StateChanged, this.state),
      finished: (outcome) => this.finish(outcome),
      failed: (error) => {
        this.client.print("stderr", `${errors.internal(error).message}\n`);
        this.enter("ended");
        this.client.send("exited", { exitCode: ExitStatus.Crash });
        this.client.send("terminated", undefined);
      },
    });
  }

  private finish(outcome: Outcome): void {
    if (outcome.kind === "step") {
      return this.stop({ reason: "step", ...this.lastEvent(outcome.remark) });
    }
    if (outcome.kind === "breakpoint") {
      return this.stop({
        reason: "breakpoint",
        ...this.lastEvent(),
        hitBreakpointIds: outcome.ids,
      });
    }
    if (outcome.kind === "finding") return this.stopFor(outcome.stop);
    const { ending } = outcome;
    const status = exitStatusOf(ending);
    const { output, explainer } = this.debuggee;
    output.flush(true);
    if (!isCrash(ending)) {
      this.client.print("console", `${output.lineBreak}${describeEnding(ending)}\n`);
      return this.end(status);
    }
    if (ending.kind === "vmx-abort") this.debuggee.recordAbortedExit();
    const finding = explainer.explainCrash(ending);
    if (this.launch?.settings.noDebug) return this.end(status);
    this.hasShownCrash = true;
    this.stopFor({ findings: [finding] });
  }

  /** A step from the failing line still moves on. Otherwise that line is the one to show. */
  private stopFor(stop: FindingStop): void {
    const { findings } = stop;
    const [{ title, message, place }] = findings;
    const line = this.debuggee.code.sourceLineAt(place.codeAddress ?? -1);
    const shown = isSameLine(line, this.steppedLine) ? { findings } : stop;
    this.stop({ reason: "exception", description: title, text: message }, shown);
  }

  /** What the machine's last step did, if that is worth telling. */
  private lastEvent(remark?: string): { description?: string; text?: string } {
    const { crossings, exitSites } = this.debuggee;
    const { latest } = exitSites;
    if (crossings.justExited && latest !== undefined) {
      return { description: remark ?? latest.text, text: exitSites.why(latest).text };
    }
    return { description: remark ?? (crossings.entryJustFailed ? "VM entry failed" : undefined) };
  }

  private stop(body: DebugProtocol.StoppedEvent["body"], exception?: FindingStop): void {
    this.enter("stopped");
    this.exception = exception;
    this.client.send(VmxEvent.StateChanged, this.state);
    this.client.send("stopped", { ...body, threadId: THREAD_ID, allThreadsStopped: true });
  }
}
