import {
  type Cpu,
  type Machine,
  type MachineObserver,
  SideView,
  type Vmcs,
  Writer,
} from "../../emulator";
import { Field } from "../../emulator/spec/fields";
import { type ConsoleSink, MachineConsole } from "../console/machine-console";
import { isMagicBreakpoint, mayBeMagicBreakpoint } from "../console/magic-breakpoint";
import { errors } from "../errors";
import type { Explainer } from "../explanations/explainer";
import type { Finding } from "../findings/finding";
import { Findings } from "../findings/findings";
import { watchMachine } from "../findings/watch";
import { startMachine } from "../program";
import type { FileSides } from "../protocol";
import type { Settings } from "../settings";
import { CodeMap } from "../source/code-map";
import { Sides } from "../source/sides";
import type { Program } from "../symbols/files";
import type { Stop } from "../symbols/source-frames";
import { buildStack } from "../views/stack";
import type { Breakpoint } from "./breakpoints";
import { Crossings } from "./crossings";
import { ExitSites } from "./exit-sites";
import { Output, type OutputSink } from "./output";
import type { FindingStop } from "./stops";
import { VmcsHistory } from "./vmcs-history";

/** One run of a program: the machine, and what the debugger has seen it do. */
export class Debuggee {
  readonly machine: Machine;
  readonly cpu: Cpu;
  readonly code: CodeMap;
  readonly output: Output;
  readonly console: MachineConsole;
  readonly explainer: Explainer;
  readonly crossings: Crossings;
  readonly exitSites: ExitSites;
  readonly vmcsHistory = new VmcsHistory();
  /** Asked at every VM entry and exit, so it must be cheap. True hands control to the runner. */
  wakeWhen: (() => boolean) | undefined;
  /** The names of the exception filters that are on. Without any list, no finding stops. */
  filters: readonly string[] | undefined;
  private readonly hasMagicBreakpoints: boolean;
  private pendingStop: FindingStop | undefined;
  private readonly sides: Sides;
  private readonly enteredGuests = new Set<Vmcs>();
  private breakpoints: readonly Breakpoint[] = [];
  private chosen: { time: number; stop: Stop | undefined } | undefined;
  private breakpointAddresses: ReadonlySet<number> = new Set();
  private trap: ((address: number) => boolean) | undefined;

  constructor(image: Program, settings: Settings, sink: OutputSink & ConsoleSink) {
    this.output = new Output(sink);
    this.machine = startMachine(image, settings, (byte) => {
      this.output.write(byte);
      if (this.output.isFull) this.machine.requestStop();
    });
    this.console = new MachineConsole(this.machine, this.output, sink);
    this.hasMagicBreakpoints = settings.magicBreakpoints && !settings.noDebug;
    [this.cpu] = this.machine.cpus;
    const { ram } = this.machine.memory;
    this.code = new CodeMap(image, ram);
    this.crossings = new Crossings(this.cpu);
    this.sides = new Sides(this.code);
    const findings = new Findings(this.code, settings.program, (finding) => this.report(finding));
    this.sides.addEntry("host", this.codeAddress);
    this.explainer = watchMachine(this.machine, settings, findings, this.observer());
    this.exitSites = new ExitSites(this.cpu, this.explainer, (address, failedEntry) =>
      this.sides.addSighting(failedEntry ? "host" : "guest", address),
    );
  }

  /** The physical address of the next instruction, or -1. */
  get codeAddress(): number {
    return SideView.running(this.cpu).codeAddress;
  }

  /** Threads count from 1. Without one, the processor that stopped or was stepped last. */
  processor(threadId?: number): Cpu {
    if (threadId === undefined) return this.cpu;
    const cpu = this.machine.cpus.find(({ id }) => id + 1 === threadId);
    if (cpu === undefined) throw errors.unknownThread(threadId);
    return cpu;
  }

  get isAtMagicBreakpoint(): boolean {
    const { ram } = this.machine.memory;
    return this.hasMagicBreakpoints && isMagicBreakpoint(ram, this.codeAddress, this.cpu.codeSize);
  }

  /** Where the stack shows the program, if the next instruction starts several lines. */
  get shownStop(): Stop | undefined {
    return this.chosen?.time === this.cpu.clock.now ? this.chosen.stop : undefined;
  }

  set shownStop(stop: Stop | undefined) {
    this.chosen = { time: this.cpu.clock.now, stop };
  }

  setBreakpoints(breakpoints: readonly Breakpoint[]): void {
    this.breakpoints = breakpoints;
    this.breakpointAddresses = new Set(
      breakpoints.flatMap(({ sites }) => sites.map(({ origin }) => origin)),
    );
    this.setTrap(this.trap);
  }

  /** A step's own breakpoints, which wake it without stopping the program. */
  setTrap(trap: ((address: number) => boolean) | undefined): void {
    this.trap = trap;
    const addresses = this.breakpointAddresses;
    const isMagic = (address: number): boolean =>
      this.hasMagicBreakpoints && mayBeMagicBreakpoint(this.machine.memory.ram, address);
    this.machine.setBreakpoints(
      (address) =>
        isMagic(address) || trap?.(address) === true || this.code.comesFrom(address, addresses),
    );
  }

  hasBreakpointAt(origin: number): boolean {
    return this.breakpointAddresses.has(origin);
  }

  /** The ids of the breakpoints on the next instruction. The stack will show the first. */
  breakpointsHere(): number[] {
    const origin = this.code.originOf(this.codeAddress);
    const hits = this.breakpoints.flatMap(({ id, sites }) => {
      const site = sites.find((each) => each.origin === origin);
      return site ? [{ id, stop: site.stop }] : [];
    });
    if (hits.length > 0) this.shownStop = hits[0].stop;
    return hits.map(({ id }) => id);
  }

  /** The lines of each side, with all that the machine's present state adds. */
  sidesByFile(): FileSides[] {
    const { cpu, sides } = this;
    const { guest, current } = cpu.vmx;
    const running = SideView.running(cpu);
    sides.addSighting(guest ? "guest" : "host", running.codeAddress);
    if (current === undefined) return sides.byFile();
    if (current.writerOf(Field.HostRip) !== Writer.Nobody) {
      const host = guest ? SideView.host(cpu, guest) : running;
      sides.addEntry("host", host.translate(current.read(Field.HostRip)));
    }
    // Later on, GUEST_RIP may point past a guest's last instruction.
    if (!this.enteredGuests.has(current) && current.writerOf(Field.GuestRip) !== Writer.Nobody) {
      sides.addEntry("guest", SideView.guest(cpu, current).codeAddress);
    }
    return sides.byFile();
  }

  /** An exit that aborts while it loads the host's state never reaches the observer. */
  recordAbortedExit(): void {
    const { guest, lastGuest } = this.cpu.vmx;
    if (guest === undefined && lastGuest !== undefined) this.recordExit(lastGuest);
  }

  /** The findings that ask for a stop, once. */
  takeStop(): FindingStop | undefined {
    const stop = this.pendingStop;
    this.pendingStop = undefined;
    return stop;
  }

  private report(finding: Finding): void {
    const { stop, place } = finding;
    this.output.report(finding);
    // Wording a finding is slow, so the runner must get to look at the time in any case.
    this.machine.requestStop();
    if (this.filters === undefined || !stop) return;
    if (stop !== true && !this.filters.includes(stop)) return;
    const isUnderWay = place.codeAddress === this.codeAddress;
    this.pendingStop ??= { findings: [], frames: isUnderWay ? buildStack(this) : undefined };
    this.pendingStop.findings.push(finding);
  }

  private recordExit(vmcs: Vmcs): void {
    this.crossings.exited();
    this.exitSites.record(vmcs);
  }

  private observer(): MachineObserver {
    const { machine, crossings } = this;
    const wake = (): void => {
      if (this.wakeWhen?.()) machine.requestStop();
    };
    return {
      ...this.console.observer,
      vmEntry: (_cpu, vmcs) => {
        crossings.entered();
        if (!this.enteredGuests.has(vmcs)) this.meetGuest(vmcs);
        wake();
      },
      vmExit: (_cpu, vmcs) => {
        this.recordExit(vmcs);
        wake();
      },
      entryCheckFailed: () => crossings.entryFailed(),
    };
  }

  private meetGuest(vmcs: Vmcs): void {
    this.enteredGuests.add(vmcs);
    this.sides.addEntry("guest", this.codeAddress);
    this.sides.addEntry("host", SideView.host(this.cpu, vmcs).translate(vmcs.read(Field.HostRip)));
  }
}
