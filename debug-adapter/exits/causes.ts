// What a record says of why it happened.
import { Detail, detailOf, type ExitChunk, NO_VMCS, RecordFlag, RecordKind } from "../../emulator";
import { extractBits, meaningOf } from "../../emulator/spec/bit-layout";
import { eventName } from "../../emulator/spec/event-layouts";
import { describeExit } from "../../emulator/spec/exit-descriptions";
import { qualificationLayout } from "../../emulator/spec/exit-qualifications";
import { ExitReasonBits, exitReasonName } from "../../emulator/spec/exit-reasons";
import { hex } from "../../emulator/spec/format";
import { describeInstructionError } from "../../emulator/spec/instruction-errors";
import { InterruptionInfo } from "../../emulator/spec/vmcs-bits";
import { shortNumber } from "../views/format";
import type { TraceRecord } from "./trace-format";

type Cause = Pick<TraceRecord, "text"> & Partial<TraceRecord>;

export function joinHalves(words: Uint32Array, at: number): bigint {
  const low = BigInt(words[at]);
  return words[at + 1] === 0 ? low : (BigInt(words[at + 1]) << 32n) | low;
}

export function causeOf(chunk: ExitChunk, row: number, rules: readonly string[]): Cause {
  const kind: RecordKind = chunk.kinds[row];
  if (kind === RecordKind.Exit) return exitCause(chunk, row);
  const instruction = chunk.flags[row] & RecordFlag.Launches ? "VMLAUNCH" : "VMRESUME";
  const [first, second] = [chunk.details[2 * row], chunk.details[2 * row + 1]];
  if (kind === RecordKind.Entry) {
    const event = eventOf(first, second);
    const code = event.errorCode ? ` with error code ${event.errorCode}` : "";
    const injection = event.interruptionInfo ? `, injecting ${eventName(first)}${code}` : "";
    return { text: instruction + injection, instruction, ...event };
  }
  const cause =
    chunk.reasons[row] === 0 ? vmFailCause(first, chunk.vmcs[row]) : exitCause(chunk, row);
  const rule = second === 0 ? undefined : rules[second - 1];
  const subject = cause.text.startsWith(instruction) ? "Entry" : instruction;
  return { ...cause, text: `${subject} failed: ${cause.text}`, instruction, rule };
}

function eventOf(info: number, code: number): Pick<Cause, "interruptionInfo" | "errorCode"> {
  if (!(info & InterruptionInfo.Valid)) return {};
  const errorCode = info & InterruptionInfo.ErrorCodeValid ? hex(code) : undefined;
  return { interruptionInfo: hex(info), errorCode };
}

function vmFailCause(error: number, vmcs: number): Cause {
  if (error !== 0) return { text: describeInstructionError(error), instructionError: error };
  return { text: vmcs === NO_VMCS ? "There is no current VMCS" : "The VMCS is a shadow VMCS" };
}

function registersOf(detail: Detail, words: Uint32Array, at: number): Cause["registers"] {
  if (detail === Detail.Leaf) return { EAX: hex(words[at]), ECX: hex(words[at + 1]) };
  if (detail === Detail.Msr) return { ECX: hex(words[at]) };
  return detail === Detail.Rax ? { RAX: hex(joinHalves(words, at)) } : undefined;
}

function exitCause({ kinds, reasons, qualifications, details }: ExitChunk, row: number): Cause {
  const at = 2 * row;
  const reason = reasons[row] & ExitReasonBits.Basic;
  const detail = detailOf(kinds[row], reason);
  const qualification = joinHalves(qualifications, at);
  const interruptionInfo = detail === Detail.Event ? details[at] : 0;
  const address = detail === Detail.GuestPhysicalAddress ? joinHalves(details, at) : undefined;
  const registers = registersOf(detail, details, at);
  const description = describeExit({
    reason,
    qualification,
    interruptionInfo,
    guestPhysicalAddress: address,
    instructionInfo: detail === Detail.InstructionInfo ? details[at] : undefined,
  });
  const [operand] = Object.entries(registers ?? {});
  const event = eventOf(interruptionInfo, details[at + 1]);
  return {
    text: operand ? `${description}, ${operand.join(" = ")}` : description,
    reason,
    reasonName: exitReasonName(reason),
    fromRoot: reasons[row] & ExitReasonBits.FromRoot ? true : undefined,
    qualification: hex(qualification),
    decoded: decode(reason, interruptionInfo, qualification),
    interruptionInfo: event.interruptionInfo,
    errorCode: event.errorCode,
    guestPhysicalAddress: address === undefined ? undefined : hex(address),
    registers,
  };
}

function decode(reason: number, interruptionInfo: number, qualification: bigint): Cause["decoded"] {
  const layout = qualificationLayout(reason, interruptionInfo);
  if (layout.length === 0) return undefined;
  const parts: Record<string, string> = {};
  for (const part of layout) {
    const word = typeof part.meaning === "function" ? meaningOf(part, qualification) : undefined;
    parts[part.name] = word ?? shortNumber(extractBits(qualification, part.high, part.low));
  }
  return parts;
}
