import { Gpr, Rflags } from "../../spec/registers";
import { Segment } from "../../spec/segments";
import type { Cpu } from "../cpu";
import { type Handler, type Handlers, type Instruction, Repeat } from "../instruction";
import { readRegister, writeRegister } from "../operands";
import { readMemory, writeMemory } from "../segmentation";
import { subtract } from "./arithmetic";

export function readSource(cpu: Cpu, { dataSegment, addressWidth, width }: Instruction): bigint {
  return readMemory(cpu, dataSegment, readRegister(cpu, Gpr.RSI, addressWidth), width.bytes);
}

function readDestination(cpu: Cpu, { addressWidth, width }: Instruction): bigint {
  return readMemory(cpu, Segment.ES, readRegister(cpu, Gpr.RDI, addressWidth), width.bytes);
}

export function writeDestination(
  cpu: Cpu,
  { addressWidth, width }: Instruction,
  value: bigint,
): void {
  writeMemory(cpu, Segment.ES, readRegister(cpu, Gpr.RDI, addressWidth), width.bytes, value);
}

interface StringOperation {
  /** The registers that move on by one element. */
  readonly pointers: readonly Gpr[];
  /** Whether ZF can end a repetition. */
  readonly compares?: boolean;
  readonly element: Handler;
}

function iterate(cpu: Cpu, instruction: Instruction, { element, pointers }: StringOperation): void {
  element(cpu, instruction);
  const { width, addressWidth } = instruction;
  const step = BigInt(cpu.rflags & Rflags.DF ? -width.bytes : width.bytes);
  for (const pointer of pointers)
    writeRegister(cpu, pointer, addressWidth, cpu.slots[pointer] + step);
}

/** Each iteration is a step of its own, so an event or a debugger can come between any two. */
export function stringInstruction(operation: StringOperation): Handler {
  return (cpu, instruction) => {
    const { repeat, addressWidth } = instruction;
    if (repeat === Repeat.Never) return iterate(cpu, instruction, operation);
    const { clock } = cpu;
    let count = readRegister(cpu, Gpr.RCX, addressWidth);
    while (count !== 0n) {
      iterate(cpu, instruction, operation);
      writeRegister(cpu, Gpr.RCX, addressWidth, --count);
      const equal = (cpu.rflags & Rflags.ZF) !== 0;
      if (count === 0n || (operation.compares && equal !== (repeat === Repeat.WhileEqual))) return;
      if (cpu.watchful || clock.now + 1 >= clock.deadline) return suspend(cpu);
      clock.now++;
    }
  };
}

/** RF keeps an instruction breakpoint from striking again half way (17.3.1.1). */
function suspend(cpu: Cpu): void {
  cpu.nextRip = cpu.rip;
  cpu.rflags |= Rflags.RF;
  cpu.stringResumesAt = cpu.clock.now + 1;
  cpu.watchful = true;
}

function accumulator(cpu: Cpu, { width }: Instruction): bigint {
  return readRegister(cpu, Gpr.RAX, width);
}

function comparing(first: (cpu: Cpu, instruction: Instruction) => bigint): Handler {
  return (cpu, instruction) => {
    subtract(cpu, first(cpu, instruction), readDestination(cpu, instruction), instruction.width);
  };
}

export const STRING_HANDLERS: Handlers = {
  Movs: stringInstruction({
    pointers: [Gpr.RSI, Gpr.RDI],
    element: (cpu, instruction) => writeDestination(cpu, instruction, readSource(cpu, instruction)),
  }),
  Stos: stringInstruction({
    pointers: [Gpr.RDI],
    element: (cpu, instruction) =>
      writeDestination(cpu, instruction, accumulator(cpu, instruction)),
  }),
  Lods: stringInstruction({
    pointers: [Gpr.RSI],
    element: (cpu, instruction) =>
      writeRegister(cpu, Gpr.RAX, instruction.width, readSource(cpu, instruction)),
  }),
  Cmps: stringInstruction({
    pointers: [Gpr.RSI, Gpr.RDI],
    compares: true,
    element: comparing(readSource),
  }),
  Scas: stringInstruction({ pointers: [Gpr.RDI], compares: true, element: comparing(accumulator) }),
};
