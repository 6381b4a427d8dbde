import { limits } from "../limits";
import { FatalError } from "../source/source-error";
import type { InstructionSyntax } from "../syntax/instructions";
import { encode, type Encoding, type Field } from "../x86/encoding";
import { evaluateOperand, type Operand } from "../x86/operands";
import { fieldValue, requireStorable, store } from "./fields";
import type { Pass } from "./pass";
import { baseOf, resolve, type Value } from "./values";

const encodings = new WeakMap<InstructionSyntax, Map<string, Encoding>>();

/** All of an operand's value that can bear on the choice of form. */
function signatureOf({ value, spelling }: Operand): string {
  let signature = value.unknown
    ? "?"
    : value.bases.length > 0
      ? `@${value.bases.length}${value.bases[0].factor}`
      : `${value.constant}`;
  for (const { key, factor } of value.registers) signature += `${key.name}*${factor}`;
  return signature + (spelling?.shape ?? "");
}

function encodingFor(
  pass: Pass,
  syntax: InstructionSyntax,
  operands: readonly Operand[],
  needsNearJump: boolean,
): Encoding {
  const { mode } = pass;
  const key = `${mode.bits},${mode.relative},${mode.cpuLevel},${needsNearJump},${operands.map(signatureOf).join()}`;
  let known = encodings.get(syntax);
  if (!known) encodings.set(syntax, (known = new Map<string, Encoding>()));
  let encoding = known.get(key);
  if (!encoding) known.set(key, (encoding = encode(syntax, operands, mode, needsNearJump)));
  return encoding;
}

const fitsInByte = (distance: bigint): boolean => distance === BigInt.asIntN(8, distance);

/** A jump starts short, and grows when its target turns out too far or in another section. */
function reaches(target: Value, here: Value, length: number): boolean {
  if (target.unknown) return true;
  return (
    baseOf(target) === baseOf(here) && fitsInByte(target.constant - here.constant - BigInt(length))
  );
}

export function spendStatements(pass: Pass, count: number): void {
  pass.program.budget.statements -= count;
  if (pass.program.budget.statements < 0) {
    throw new FatalError(`All passes together come to more than ${limits.statements} statements.`);
  }
}

export function emitInstruction(pass: Pass, syntax: InstructionSyntax, count: number): void {
  const operands = syntax.operands.map((operand, n) => evaluateOperand(operand, n, pass));
  for (const { value, span } of operands) requireStorable(pass, value, span);
  const preferred = encodingFor(pass, syntax, operands, false);
  if (count === 1) return emitOnce(pass, syntax, operands, preferred);
  if (preferred.fields.some((field) => field.kind === "relative")) {
    spendStatements(pass, count);
    for (let n = 0; n < count; n++) emitOnce(pass, syntax, operands, preferred);
  } else {
    emitOnce(pass, syntax, operands, preferred);
    pass.location.repeat(preferred.bytes.length, count - 1);
  }
}

function emitOnce(
  pass: Pass,
  syntax: InstructionSyntax,
  operands: readonly Operand[],
  preferred: Encoding,
): void {
  const { location } = pass;
  const grows =
    preferred.isTentative && !reaches(operands[0].value, location.here, preferred.bytes.length);
  const { bytes, fields, warnings } = grows ? encodingFor(pass, syntax, operands, true) : preferred;
  const target = location.advance(bytes.length);
  if (!target) return;
  for (const { message, at } of warnings) pass.warn(message, at);
  target.set(bytes);
  for (const field of fields) {
    const number = valueOfField(pass, field, operands[field.operand]);
    store(target, bytes.length - field.fromEnd, field.size, number);
  }
}

/** Called with `$` already behind the instruction. */
function valueOfField(pass: Pass, field: Field, { value, selector, span }: Operand): bigint {
  if (field.kind === "selector" && selector) return fieldValue(pass, selector, field.size, span);
  if (field.kind === "value") return fieldValue(pass, value, field.size, span, field.extendsTo);

  const { here } = pass.location;
  const distance = BigInt.asIntN(64, resolve(value) - resolve(here));
  if (value.unknown) return distance;
  if (field.size === 1 && !fitsInByte(distance)) {
    const message = `A short jump reaches from -128 to 127 bytes, but this target is ${distance} away.`;
    if (baseOf(value) === baseOf(here)) pass.complain(message, span);
    else pass.warn(message, span);
  } else if (pass.mode.bits === 64 && distance !== BigInt.asIntN(32, distance)) {
    pass.warn("This target is more than 2 GiB away, so its distance is cut off.", span);
  }
  return distance;
}
