import type { Cpu } from "../cpu/cpu";
import { Signal } from "../cpu/external-signals";
import { requireWidth } from "./draft";
import type { Change, EventEdit } from "./edit";

/** The event waits until the processor can take it, as one from a device does. */
export function planEvent(cpu: Cpu, { event }: EventEdit): Change {
  if (event === "nmi") return () => cpu.raise(Signal.Nmi);
  if (event === "smi") return () => cpu.raise(Signal.Smi);
  requireWidth("a vector", BigInt(event), 8);
  return () => cpu.apic.raiseByHand(event);
}
