import type { Cpu } from "../cpu/cpu";
import { nextCodeAddress } from "../cpu/fetch";
import { Slot } from "../cpu/slots";
import type { Machine } from "../machine";
import type { MachineObserver } from "../observer";
import { ExitReasonBits } from "../spec/exit-reasons";
import { Field } from "../spec/fields";
import type { InstructionError } from "../spec/instruction-errors";
import { Gpr } from "../spec/registers";
import type { Vmcs } from "../vmx/vmcs";
import { PendingChanges } from "./exit-changes";
import { type ExitChunk, NO_VMCS, RecordFlag, RecordKind } from "./exit-chunk";
import { Detail, detailOf } from "./exit-details";
import type { ExitLog } from "./exit-log";

/** What a processor has done since its last record. */
export class OpenRun {
  /** That record's index, or -1. */
  last = -1;
  /** The processor's steps once that record's was complete. */
  since = 0;
  readonly changes = new PendingChanges();
}

/** The part of the recorder that goes back in time with the machine. */
export interface RecorderState {
  /** The records so far. The log may hold more, which are the future. */
  count: number;
  readonly runs: readonly OpenRun[];
  /** Whether VMLAUNCH or VMRESUME is under way, which of them, and the rule that it broke. */
  isEntering: boolean;
  launches: boolean;
  rule: string | undefined;
}

function copyField(column: Uint32Array, row: number, vmcs: Vmcs, field: Field): void {
  setHalves(column, row, vmcs.low(field), vmcs.high(field));
}

function setHalves(column: Uint32Array, row: number, low: number, high: number): void {
  column[2 * row] = low;
  column[2 * row + 1] = high;
}

/** Writes every VM entry and exit to a log, and allocates nothing for one. */
export class ExitRecorder {
  readonly state: RecorderState;
  /** The rules that entries broke. Records number them from 1. */
  readonly rules: string[] = [];
  readonly vmcsAddresses = new Set<number>();

  readonly observer: MachineObserver = {
    entryAttempted: (_cpu, launches) => {
      this.state.isEntering = true;
      this.state.launches = launches;
      this.state.rule = undefined;
    },
    entryCheckFailed: (_cpu, _vmcs, rule) => void (this.state.rule = rule.id),
    fieldChanging: (vmcs, field, low, high) => {
      const { id, vmx } = this.machine.running;
      if (vmx.guest === undefined) this.state.runs[id].changes.add(vmcs, field, low, high);
    },
    vmEntry: (cpu, vmcs) => this.entered(cpu, vmcs),
    vmExit: (cpu, vmcs) => {
      if (vmcs.low(Field.ExitReason) & ExitReasonBits.EntryFailure) this.failedAsExit(cpu, vmcs);
      else this.exited(cpu, vmcs);
    },
    vmFail: (cpu, error) => {
      if (this.state.isEntering) this.failed(cpu, error);
    },
  };

  /** The row that `begin` has just made. */
  private row = 0;
  private lastAddress = NO_VMCS;

  /** `siteOf` numbers the place of the instruction at a physical address, which may be -1. */
  constructor(
    private readonly machine: Machine,
    readonly log: ExitLog,
    private readonly siteOf: (codeAddress: number) => number,
  ) {
    const runs = machine.cpus.map(() => new OpenRun());
    this.state = { count: 0, runs, isEntering: false, launches: false, rule: undefined };
  }

  /** Drops the records beyond the present. */
  forgetFuture(): void {
    this.log.truncate(this.state.count);
    for (const { last } of this.state.runs) this.log.link(last, 0);
  }

  private entered(cpu: Cpu, vmcs: Vmcs): void {
    const chunk = this.begin(cpu, RecordKind.Entry, vmcs.address);
    if (chunk === undefined) return;
    const { row } = this;
    chunk.sites[row] = this.siteOf(nextCodeAddress(cpu));
    chunk.reasons[row] = 0;
    setHalves(chunk.rips, row, cpu.halves[2 * Slot.Rip], cpu.halves[2 * Slot.Rip + 1]);
    setHalves(chunk.qualifications, row, 0, 0);
    const event = vmcs.low(Field.EntryInterruptionInfo);
    setHalves(chunk.details, row, event, vmcs.low(Field.EntryErrorCode));
  }

  private exited(cpu: Cpu, vmcs: Vmcs): void {
    const chunk = this.begin(cpu, RecordKind.Exit, vmcs.address);
    if (chunk === undefined) return;
    const { row } = this;
    const { details } = chunk;
    const { halves } = cpu;
    this.copyExit(chunk, vmcs, vmcs.lastExit);
    switch (detailOf(RecordKind.Exit, chunk.reasons[row])) {
      case Detail.Event: {
        const event = vmcs.low(Field.ExitInterruptionInfo);
        return setHalves(details, row, event, vmcs.low(Field.ExitErrorCode));
      }
      case Detail.GuestPhysicalAddress:
        return copyField(details, row, vmcs, Field.GuestPhysicalAddress);
      case Detail.InstructionInfo:
        return copyField(details, row, vmcs, Field.ExitInstructionInfo);
      case Detail.Leaf:
        return setHalves(details, row, halves[2 * Gpr.RAX], halves[2 * Gpr.RCX]);
      case Detail.Msr:
        return setHalves(details, row, halves[2 * Gpr.RCX], 0);
      case Detail.Rax:
        return setHalves(details, row, halves[2 * Gpr.RAX], halves[2 * Gpr.RAX + 1]);
      default:
        return setHalves(details, row, 0, 0);
    }
  }

  private failedAsExit(cpu: Cpu, vmcs: Vmcs): void {
    const chunk = this.begin(cpu, RecordKind.FailedEntry, vmcs.address);
    if (chunk === undefined) return;
    this.copyExit(chunk, vmcs, vmcs.lastEntry);
    setHalves(chunk.details, this.row, 0, this.ruleNumber());
  }

  private failed(cpu: Cpu, error: InstructionError | undefined): void {
    const { current } = cpu.vmx;
    const chunk = this.begin(cpu, RecordKind.FailedEntry, current?.address ?? NO_VMCS);
    if (chunk === undefined) return;
    const { row } = this;
    chunk.sites[row] = this.siteOf(cpu.codeAddress);
    chunk.reasons[row] = 0;
    setHalves(chunk.rips, row, cpu.halves[2 * Slot.Rip], cpu.halves[2 * Slot.Rip + 1]);
    setHalves(chunk.qualifications, row, 0, 0);
    setHalves(chunk.details, row, error ?? 0, this.ruleNumber());
  }

  private copyExit(chunk: ExitChunk, vmcs: Vmcs, { codeAddress, halves }: Vmcs["lastExit"]): void {
    const { row } = this;
    chunk.sites[row] = this.siteOf(codeAddress);
    chunk.reasons[row] = vmcs.low(Field.ExitReason);
    setHalves(chunk.rips, row, halves[0], halves[1]);
    copyField(chunk.qualifications, row, vmcs, Field.ExitQualification);
  }

  private ruleNumber(): number {
    const { rule } = this.state;
    return rule === undefined ? 0 : this.rules.indexOf(rule) + 1 || this.rules.push(rule);
  }

  /** Counts a record, and writes what all kinds have. In a replay the log has it already. */
  private begin(cpu: Cpu, kind: RecordKind, address: number): ExitChunk | undefined {
    const { state, log } = this;
    const run = state.runs[cpu.id];
    const { steps } = cpu;
    const index = state.count++;
    const chunk = index === log.end ? log.append() : undefined;
    if (chunk !== undefined) {
      const row = (this.row = index - chunk.start);
      const isExit = kind === RecordKind.Exit;
      chunk.steps[row] = cpu.clock.steps + 1;
      // VMLAUNCH and VMRESUME complete. An instruction that exits does not.
      chunk.instructions[row] = Math.max(steps - run.since + (isExit ? 0 : 1), 0);
      chunk.next[row] = 0;
      chunk.kinds[row] = kind;
      run.changes.copyTo(chunk, row);
      chunk.flags[row] =
        (state.launches && !isExit ? RecordFlag.Launches : 0) |
        (run.changes.isCut ? RecordFlag.ChangesCut : 0);
      chunk.processors[row] = cpu.id;
      chunk.vmcs[row] = address;
      log.link(run.last, index - run.last);
      if (address !== this.lastAddress) this.vmcsAddresses.add((this.lastAddress = address));
    }
    state.isEntering = false;
    run.last = index;
    run.since = steps + 1;
    run.changes.clear();
    return chunk;
  }
}
