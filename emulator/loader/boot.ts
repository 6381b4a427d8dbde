import { Slot } from "../cpu/slots";
import { attachDevices } from "../devices";
import { Machine, type MachineOptions } from "../machine";
import { MAX_MEMORY_MIB, MIB, MIN_MEMORY_MIB } from "../memory/layout";
import { Gpr } from "../spec/registers";
import { setUpAsFirmware } from "./firmware";
import type { Image } from "./image";
import { LoadError } from "./load-error";
import { startLongMode } from "./long-mode-start";
import { MemoryPlan } from "./memory-plan";
import type { BootArguments } from "./multiboot-info";
import { startMultiboot } from "./multiboot-start";

export const DEFAULT_MEMORY_MIB = 128;

export interface BootOptions extends Partial<MachineOptions>, BootArguments {
  /** Gets what the program sends to port 0xE9 and to COM1. */
  readonly output: (byte: number) => void;
}

/** Makes a machine that is about to run the image's first instruction. Throws `LoadError`. */
export function boot(image: Image, options: BootOptions): Machine {
  const memoryMib = options.memoryMib ?? DEFAULT_MEMORY_MIB;
  if (!Number.isInteger(memoryMib) || memoryMib < MIN_MEMORY_MIB || memoryMib > MAX_MEMORY_MIB) {
    throw new LoadError(
      `The memory size must be a whole number of MiB from ${MIN_MEMORY_MIB} to ` +
        `${MAX_MEMORY_MIB}, not ${memoryMib}.`,
    );
  }
  const plan = new MemoryPlan(memoryMib * MIB);
  // The highest segment goes first, so that an error names a size that is enough for all.
  const segments = [...image.segments].sort((a, b) => b.physicalAddress - a.physicalAddress);
  for (const { physicalAddress, memorySize } of segments) {
    plan.take("The program", physicalAddress, memorySize);
  }

  const machine = new Machine({ ...options, memoryMib });
  attachDevices(machine, options.output);
  for (const { physicalAddress, bytes } of image.segments) {
    machine.memory.writeBytes(physicalAddress, bytes);
  }

  const [cpu] = machine.cpus;
  // Reset leaves the processor's signature here.
  cpu.setLow(Gpr.RDX, 0);
  cpu.setLow(Slot.IdtrLimit, 0);
  cpu.rip = image.entry;
  setUpAsFirmware(machine);
  if (image.boot === "multiboot") startMultiboot(cpu, plan, options);
  else startLongMode(cpu, plan, options);
  cpu.updateMode();
  cpu.updatePaging();
  return machine;
}
