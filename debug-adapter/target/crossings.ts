import { type Cpu, SideView, Slot, type Vmcs } from "../../emulator";
import { Gpr } from "../../emulator/spec/registers";

const GPR_COUNT = Gpr.R15 + 1;

/**
 * Follows a processor between host and guest. A VMCS does not hold the general-purpose registers,
 * so this keeps them as they were when the side that is waiting last ran.
 */
export class Crossings {
  entries = 0;
  /** Includes the entries that failed as an exit does. */
  exits = 0;
  failedEntries = 0;
  /** How many of the host's frames the last exit left in place, or -1. */
  hostDepthAtExit = -1;
  private exitedAt = -Infinity;
  private entryFailedAt = -Infinity;
  private readonly registers = new BigUint64Array(GPR_COUNT);
  private readonly halves = new Uint32Array(this.registers.buffer);
  private readonly liveHalves: Uint32Array;

  constructor(private readonly cpu: Cpu) {
    this.liveHalves = cpu.halves.subarray(0, this.halves.length);
  }

  /** Whether the last step ended in a VM exit. */
  get justExited(): boolean {
    return this.cpu.steps === this.exitedAt + 1;
  }

  get entryJustFailed(): boolean {
    return this.cpu.steps === this.entryFailedAt + 1;
  }

  entryFailed(): void {
    this.failedEntries++;
    this.entryFailedAt = this.cpu.steps;
  }

  entered(): void {
    this.entries++;
    this.halves.set(this.liveHalves);
  }

  exited(): void {
    this.exits++;
    this.hostDepthAtExit = this.cpu.hostCalls.depth;
    this.exitedAt = this.cpu.steps;
    this.halves.set(this.liveHalves);
  }

  /** The host as it was at VMLAUNCH or VMRESUME. */
  hostAtEntry(vmcs: Vmcs): SideView {
    return this.restore(SideView.host(this.cpu, vmcs), vmcs.lastEntry);
  }

  /** A guest as it was at its last exit, whatever the handler has done to the registers since. */
  guestAtExit(vmcs: Vmcs): SideView {
    return this.restore(SideView.guest(this.cpu, vmcs), vmcs.lastExit);
  }

  private restore(view: SideView, crossing: Vmcs["lastExit"]): SideView {
    view.slots.set(this.registers);
    view.slots[Gpr.RSP] = crossing.rsp;
    view.slots[Slot.Rip] = crossing.rip;
    return view;
  }
}
