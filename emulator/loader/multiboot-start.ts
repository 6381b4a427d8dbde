import type { Cpu } from "../cpu/cpu";
import { Cr0, Gpr } from "../spec/registers";
import { AccessRights } from "../spec/segments";
import type { MemoryPlan } from "./memory-plan";
import { type BootArguments, writeMultibootInfo } from "./multiboot-info";
import { loadFlatSegments } from "./start-segments";

const LOADER_MAGIC = 0x2bad_b002;

// The specification leaves these open. They are GRUB's, since programs come to rely on them.
const INFO_ADDRESS = 0x1_0000;
const STACK_POINTER = 0x7_ff00;
const CODE_SELECTOR = 0x10;
const DATA_SELECTOR = 0x18;
const GDT_SIZE = 0x20;

/** The Multiboot Specification 0.6.96, 3.2: Machine state. */
export function startMultiboot(cpu: Cpu, plan: MemoryPlan, args: BootArguments): void {
  const info = writeMultibootInfo(cpu.memory, plan, INFO_ADDRESS, args);
  loadFlatSegments(cpu, {
    base: plan.allocate("The GDT", GDT_SIZE, INFO_ADDRESS, 8),
    limit: GDT_SIZE - 1,
    codeSelector: CODE_SELECTOR,
    codeSize: AccessRights.Big,
    dataSelector: DATA_SELECTOR,
  });
  cpu.cr0 = Cr0.PE | Cr0.ET;
  cpu.setLow(Gpr.RAX, LOADER_MAGIC);
  cpu.setLow(Gpr.RBX, info);
  cpu.setLow(Gpr.RSP, STACK_POINTER);
}
