import { Vector } from "../../spec/exceptions";
import { hex } from "../../spec/format";
import { Cr0, Cr4 } from "../../spec/registers";
import type { Cpu } from "../cpu";
import type { Handler } from "../instruction";
import { Fault, Gap, invalidOpcode } from "../signals";

/** Table 2-2 and 13.1.4: the faults that come before any x87, MMX or SSE instruction. */
function checkEnabled({ cr0, cr4 }: Cpu, features: readonly string[]): void {
  const uses = (pattern: RegExp): boolean => features.some((feature) => pattern.test(feature));
  if (uses(/^(MMX|SS+E)/) && cr0 & Cr0.EM) throw invalidOpcode("CR0.EM is set");
  if (uses(/^SS+E/) && !(cr4 & Cr4.OSFXSR)) throw invalidOpcode("CR4.OSFXSR is clear");
  if (uses(/^XSAVE/) && !(cr4 & Cr4.OSXSAVE)) throw invalidOpcode("CR4.OSXSAVE is clear");
  if (cr0 & Cr0.TS) throw new Fault(Vector.NM, "CR0.TS is set");
  if (uses(/^(FPU|FXSR)/) && cr0 & Cr0.EM) throw new Fault(Vector.NM, "CR0.EM is set");
}

/** For an instruction that CPUID advertises and the emulator lacks. */
export function unemulated(name: string, form: string, features: readonly string[]): Handler {
  // An SSE instruction on MMX registers alone faults as MMX instructions do.
  const unit = /_mm/.test(form) && !/xmm/.test(form) ? ["MMX"] : features;
  return (cpu) => {
    checkEnabled(cpu, unit);
    throw new Gap(`The emulator does not have the instruction ${name}, at ${hex(cpu.rip)}.`);
  };
}
