import { type CallFrame, Mode, SideView, Slot, type Vmcs } from "../../emulator";
import { Vector, vectorName } from "../../emulator/spec/exceptions";
import { hex } from "../../emulator/spec/format";
import { isSoftwareInterrupt, liveFrames } from "../target/calls";
import type { Debuggee } from "../target/debuggee";

/** The host or a guest, as a stack frame shows it. */
export interface SideContext {
  readonly view: SideView;
  readonly isGuest: boolean;
  /** The guest's VMCS, or for the host the current one. */
  readonly vmcs: Vmcs | undefined;
}

export interface Frame extends SideContext {
  readonly rip: bigint;
  /** The physical address of the instruction, or -1. */
  readonly codeAddress: number;
  /** Set on a row that only says how control got from the frame below to the frame above. */
  readonly label?: string;
}

/** The side that is running, at its next instruction. */
export function topFrame({ cpu }: Debuggee): Frame {
  const { guest, current } = cpu.vmx;
  const view = SideView.running(cpu);
  const { codeAddress } = view;
  return { view, isGuest: guest !== undefined, vmcs: guest ?? current, rip: cpu.rip, codeAddress };
}

/** The frames of the side that is running, then a label, then those of the side that waits. */
export function buildStack(debuggee: Debuggee): Frame[] {
  const { cpu, crossings, exitSites } = debuggee;
  const { guest, lastGuest, current, on } = cpu.vmx;
  const { ram } = cpu.memory;
  const running = withCallers(topFrame(debuggee), ram);
  if (guest !== undefined) {
    const host = waitingFrame(crossings.hostAtEntry(guest), guest.lastEntry, false, current);
    return [...running, { ...host, label: "VM entry" }, ...withCallers(host, ram)];
  }
  const exit = exitSites.latest;
  if (!on || lastGuest === undefined || exit === undefined) return running;
  if (exit.failedEntry) {
    const host = waitingFrame(
      crossings.hostAtEntry(lastGuest),
      lastGuest.lastEntry,
      false,
      current,
    );
    return [...running, { ...host, label: exit.text }, host];
  }
  const exited = waitingFrame(
    crossings.guestAtExit(lastGuest),
    lastGuest.lastExit,
    true,
    lastGuest,
  );
  return [...running, { ...exited, label: exit.text }, ...withCallers(exited, ram)];
}

function waitingFrame(
  view: SideView,
  { codeAddress }: Vmcs["lastExit"],
  isGuest: boolean,
  vmcs: Vmcs | undefined,
): Frame {
  return { view, isGuest, vmcs, rip: view.slots[Slot.Rip], codeAddress };
}

function withCallers(innermost: Frame, ram: Uint8Array): Frame[] {
  const callers = liveFrames(innermost.view).flatMap((call) => {
    const frame = { ...innermost, rip: call.rip, codeAddress: call.codeAddress };
    const label = eventLabel(call, innermost.view, ram);
    return label === undefined ? [frame] : [{ ...frame, label }, frame];
  });
  return [innermost, ...callers];
}

function eventLabel(call: CallFrame, view: SideView, ram: Uint8Array): string | undefined {
  const { vector } = call;
  if (vector === undefined) return undefined;
  if (isSoftwareInterrupt(call, ram)) return `INT ${hex(vector)}`;
  // In real mode, devices share the low vectors with exceptions.
  const hasName = vector in Vector && view.mode !== Mode.Real;
  return hasName ? `Vector ${vector}: ${vectorName(vector)}` : `Vector ${vector}`;
}
