import type { Cpu } from "../cpu/cpu";
import { ExitReason } from "../spec/exit-reasons";
import { Field } from "../spec/fields";

const VTPR = 0x80;

function vtprAddress(cpu: Cpu): number {
  return cpu.vmx.guest!.pointer(Field.VirtualApicAddress) + VTPR;
}

/** 29.3 Virtualizing CR8-Based TPR Accesses. */
export function readVirtualCr8(cpu: Cpu): bigint {
  return BigInt(cpu.memory.read8(vtprAddress(cpu)) >> 4);
}

export function writeVirtualCr8(cpu: Cpu, priority: number): void {
  cpu.memory.write32(vtprAddress(cpu), priority << 4);
  if (priority < cpu.vmx.guest!.low(Field.TprThreshold)) {
    cpu.vmx.exitAfterInstruction(ExitReason.TprBelowThreshold);
  }
}
