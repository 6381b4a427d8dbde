import type { Cpu } from "../cpu/cpu";
import { type Instruction, Repeat } from "../cpu/instruction";
import { ImmediateOperand, readRegister } from "../cpu/operands";
import { uncheckedLinear } from "../cpu/segmentation";
import { placeBits } from "../spec/bit-layout";
import { PrimaryControl } from "../spec/controls";
import { IO_INSTRUCTION } from "../spec/exit-qualifications";
import { ExitReason } from "../spec/exit-reasons";
import { Field } from "../spec/fields";
import { SEGMENT } from "../spec/instruction-info";
import { Gpr } from "../spec/registers";
import { Segment } from "../spec/segments";
import { exitVm } from "./exit";
import { addressSizeInfo } from "./instruction-exits";
import { isBitSet } from "./intercepts";

const PORTS_PER_BITMAP = 0x8000;

/** 25.1.3. An access that wraps around the port space always exits under bitmaps. */
export function interceptsPort(cpu: Cpu, first: number, size: number): boolean {
  const { primary } = cpu.vmx;
  if (!(primary & PrimaryControl.UseIoBitmaps)) {
    return (primary & PrimaryControl.UnconditionalIoExiting) !== 0;
  }
  if (first + size > 2 * PORTS_PER_BITMAP) return true;
  for (let port = first; port < first + size; port++) {
    const bitmap = port < PORTS_PER_BITMAP ? Field.IoBitmapA : Field.IoBitmapB;
    if (isBitSet(cpu, bitmap, port % PORTS_PER_BITMAP)) return true;
  }
  return false;
}

/** Tables 27-5 and 27-8. */
export function exitForIo(cpu: Cpu, instruction: Instruction, port: number, size: number): void {
  const { operation, operands, addressWidth } = instruction;
  const isInput = operation === "In" || operation === "Ins";
  const isString = operands.length === 0;
  if (isString) {
    const vmcs = cpu.vmx.guest!;
    const segment = isInput ? Segment.ES : instruction.dataSegment;
    const offset = readRegister(cpu, isInput ? Gpr.RDI : Gpr.RSI, addressWidth);
    vmcs.write(Field.GuestLinearAddress, uncheckedLinear(cpu, segment, offset));
    vmcs.writeHalves(
      Field.ExitInstructionInfo,
      addressSizeInfo(instruction) | placeBits(SEGMENT, segment),
    );
  }
  const qualification =
    placeBits(IO_INSTRUCTION.size, size - 1) |
    placeBits(IO_INSTRUCTION.direction, isInput) |
    placeBits(IO_INSTRUCTION.string, isString) |
    placeBits(IO_INSTRUCTION.rep, isString && instruction.repeat !== Repeat.Never) |
    placeBits(
      IO_INSTRUCTION.operand,
      !isString && operands[isInput ? 1 : 0] instanceof ImmediateOperand,
    ) |
    placeBits(IO_INSTRUCTION.port, port);
  exitVm(cpu, ExitReason.IoInstruction, qualification);
}
