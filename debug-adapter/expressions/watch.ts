import type { ImageSymbol } from "../../emulator";
import { type FieldInfo, fieldInfo, formatEncoding } from "../../emulator/spec/field-table";
import { hex } from "../../emulator/spec/format";
import { Segment } from "../../emulator/spec/segments";
import type { Debuggee } from "../target/debuggee";
import { floatingPointRegister } from "../views/floating-point";
import { formatData, formatNumber, MAX_DATA_BYTES } from "../views/format";
import { bitRow, decodedRegister, type Value } from "../views/registers";
import type { Frame } from "../views/stack";
import { describeField } from "../views/vmcs";
import { Evaluator } from "./evaluator";
import { parse } from "./parser";

/** An expression's value as it is shown. A lone register, field or data label shows more. */
export function watch(debuggee: Debuggee, frame: Frame, text: string, scope: number): Value {
  const expression = parse(text);
  const evaluator = new Evaluator(frame, debuggee.code.symbols, scope);
  let value: Value | undefined;
  if (expression.kind === "field") {
    const info = fieldInfo(Number(evaluator.valueOf(expression.encoding, true)));
    value = info && fieldValue(debuggee, frame, info);
  } else if (expression.kind === "name" && expression.name !== "$") {
    const isSymbol = debuggee.code.symbols.find(expression.name, scope) !== undefined;
    const unitRegister = isSymbol ? undefined : floatingPointRegister(frame.view, expression.name);
    if (unitRegister !== undefined) return unitRegister;
    const meaning = evaluator.resolve(expression.name);
    if (meaning.kind === "field") value = fieldValue(debuggee, frame, meaning.info);
    else if (meaning.kind === "symbol") value = dataValue(debuggee, frame, meaning.symbol);
    else if (meaning.register.high - meaning.register.low >= 15) {
      value = decodedRegister(frame.view, meaning.register.slot, debuggee.code);
    }
  }
  return value ?? { text: formatNumber(evaluator.valueOf(expression)) };
}

function fieldValue(debuggee: Debuggee, { vmcs }: Frame, info: FieldInfo): Value {
  if (vmcs === undefined) {
    return { text: `no current VMCS (field ${formatEncoding(info.encoding)})` };
  }
  const { value, summary, written, bits } = describeField(debuggee, vmcs, info);
  const remark = written ? summary : "never written";
  return {
    text: remark ? `${value} (${remark})` : formatNumber(vmcs.read(info.encoding)),
    children: bits.map((part) => bitRow(part.name, part.value, part.meaning)),
  };
}

function dataValue(
  { code, machine }: Debuggee,
  frame: Frame,
  symbol: ImageSymbol,
): Value | undefined {
  const { itemSize, physicalAddress, value } = symbol;
  if (itemSize === undefined || physicalAddress === undefined) return undefined;
  const size = code.dataSizeAt(physicalAddress) ?? itemSize;
  const length = Math.min(size, MAX_DATA_BYTES);
  // Data that was assembled for another address is used where the guest finds it.
  const bytes =
    frame.isGuest && value !== BigInt(physicalAddress)
      ? frame.view.read(frame.view.linearAddress(Segment.DS, value), length)
      : machine.memory.ram.subarray(physicalAddress, physicalAddress + length);
  if (bytes.length < itemSize) return undefined;
  return { text: `${formatData(symbol, bytes, size > bytes.length)} at ${hex(value)}` };
}
