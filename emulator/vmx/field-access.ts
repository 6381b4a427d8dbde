import { fieldExists, hasCapability } from "../spec/capabilities";
import { FIELDS } from "../spec/field-table";
import { fieldBits, fieldWidth, HIGH_ACCESS, isReadOnly } from "../spec/fields";
import type { ProcessorModel } from "../spec/models";
import { Msr } from "../spec/msrs";
import { VmxMisc } from "../spec/vmcs-bits";
import { slotOf, type Vmcs, Writer } from "./vmcs";

const ENCODINGS = 0x8000;

/** 24.11.2 VMREAD, VMWRITE, and Encodings of VMCS Fields. Values come as two halves. */
export class FieldAccess {
  /** For each encoding, how many bits it names; 0 if the processor has no such field. */
  private readonly bits = new Uint8Array(ENCODINGS);
  private readonly writesAnyField: boolean;

  constructor(model: ProcessorModel) {
    this.writesAnyField = hasCapability(model, Msr.VmxMisc, VmxMisc.VmwriteAnyField);
    for (const { encoding } of FIELDS) {
      if (!fieldExists(encoding, model)) continue;
      this.bits[encoding] = fieldBits(encoding);
      if (fieldWidth(encoding) === 64) this.bits[encoding | HIGH_ACCESS] = 32;
    }
  }

  exists(encoding: number): boolean {
    return encoding >= 0 && encoding < ENCODINGS && this.bits[encoding] !== 0;
  }

  isWritable(encoding: number): boolean {
    return this.writesAnyField || !isReadOnly(encoding);
  }

  readLow(vmcs: Vmcs, encoding: number): number {
    return vmcs.halves[2 * slotOf(encoding) + (encoding & HIGH_ACCESS)] | 0;
  }

  readHigh(vmcs: Vmcs, encoding: number): number {
    return encoding & HIGH_ACCESS ? 0 : vmcs.high(encoding) | 0;
  }

  write(vmcs: Vmcs, encoding: number, low: number, high: number): void {
    const bits = this.bits[encoding];
    if (encoding & HIGH_ACCESS) vmcs.writeHalves(encoding, vmcs.low(encoding), low, Writer.Program);
    else
      vmcs.writeHalves(
        encoding,
        bits === 16 ? low & 0xffff : low,
        bits === 64 ? high : 0,
        Writer.Program,
      );
  }
}
