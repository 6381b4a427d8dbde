import type { Cpu } from "../cpu/cpu";
import type { Handler } from "../cpu/instruction";
import { type Operand, RegisterOperand } from "../cpu/operands";
import { QWORD } from "../cpu/width";
import { InstructionError } from "../spec/instruction-errors";
import { fail, succeed } from "./outcomes";

// VMREAD and VMWRITE. Handlers run them at every exit, so register operands make no bigint.

const whole = new BigUint64Array(1);
const halves = new Int32Array(whole.buffer);

/** Leaves an operand's value in `halves`. */
function load(cpu: Cpu, operand: Operand): void {
  if (operand instanceof RegisterOperand) {
    halves[0] = cpu.halves[2 * operand.register];
    halves[1] = operand.width === QWORD ? cpu.halves[2 * operand.register + 1] : 0;
  } else {
    whole[0] = operand.read(cpu);
  }
}

function store(cpu: Cpu, operand: Operand): void {
  if (!(operand instanceof RegisterOperand)) return operand.write(cpu, whole[0]);
  cpu.halves[2 * operand.register] = halves[0];
  cpu.halves[2 * operand.register + 1] = operand.width === QWORD ? halves[1] : 0;
}

/** A negative number stands for one that is too large to be an encoding. */
function encodingOf(cpu: Cpu, operand: Operand): number {
  load(cpu, operand);
  return halves[1] === 0 ? halves[0] : -1;
}

export const readField: Handler = (cpu, { operands }) => {
  const { current, fields } = cpu.vmx;
  if (current === undefined) return fail(cpu);
  const encoding = encodingOf(cpu, operands[1]);
  if (!fields.exists(encoding)) return fail(cpu, InstructionError.UnsupportedField);
  halves[0] = fields.readLow(current, encoding);
  halves[1] = fields.readHigh(current, encoding);
  store(cpu, operands[0]);
  succeed(cpu);
};

export const writeField: Handler = (cpu, { operands }) => {
  const { current, fields } = cpu.vmx;
  if (current === undefined) return fail(cpu);
  const encoding = encodingOf(cpu, operands[0]);
  // A fault on the source comes before the checks on the field.
  load(cpu, operands[1]);
  if (!fields.exists(encoding)) return fail(cpu, InstructionError.UnsupportedField);
  if (!fields.isWritable(encoding)) return fail(cpu, InstructionError.ReadOnlyField);
  fields.write(current, encoding, halves[0], halves[1]);
  succeed(cpu);
};
