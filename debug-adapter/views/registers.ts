import { Mode, SegmentPart, segmentSlot, type SideView, Slot } from "../../emulator";
import { decodeBits, type Layout, setFlags } from "../../emulator/spec/bit-layout";
import { hex } from "../../emulator/spec/format";
import {
  CR0_LAYOUT,
  CR4_LAYOUT,
  DR6_LAYOUT,
  DR7_LAYOUT,
  EFER_LAYOUT,
  RFLAGS_LAYOUT,
} from "../../emulator/spec/register-layouts";
import { Gpr } from "../../emulator/spec/registers";
import { accessRightsLayout, summarizeAccessRights } from "../../emulator/spec/segment-layouts";
import { Segment } from "../../emulator/spec/segments";
import type { CodeMap } from "../source/code-map";
import { shortNumber } from "./format";

/** A row in the Variables or the Watch view. */
export interface Value {
  readonly text: string;
  readonly type?: string;
  readonly children?: readonly NamedValue[];
  /** In place of `children`, for those that are made only when somebody looks. */
  readonly expand?: () => readonly NamedValue[];
}

export interface NamedValue extends Value {
  readonly name: string;
  /** An expression that gives the value. */
  readonly expression?: string;
}

const LAYOUTS = new Map<number, Layout>([
  [Slot.Rflags, RFLAGS_LAYOUT],
  [Slot.Cr0, CR0_LAYOUT],
  [Slot.Cr4, CR4_LAYOUT],
  [Slot.Efer, EFER_LAYOUT],
  [Slot.Dr6, DR6_LAYOUT],
  [Slot.Dr7, DR7_LAYOUT],
]);

const LEGACY_GPRS = [Gpr.RAX, Gpr.RBX, Gpr.RCX, Gpr.RDX, Gpr.RSI, Gpr.RDI, Gpr.RBP, Gpr.RSP];
const NEW_GPRS = [Gpr.R8, Gpr.R9, Gpr.R10, Gpr.R11, Gpr.R12, Gpr.R13, Gpr.R14, Gpr.R15];
const { CS, SS, DS, ES, FS, GS, LDTR, TR } = Segment;
const SEGMENTS = [CS, SS, DS, ES, FS, GS, LDTR, TR];

export const CONTROL_SLOTS = [
  Slot.Cr0,
  Slot.Cr2,
  Slot.Cr3,
  Slot.Cr4,
  Slot.Cr8,
  Slot.Efer,
  Slot.Xcr0,
  Slot.Dr0,
  Slot.Dr1,
  Slot.Dr2,
  Slot.Dr3,
  Slot.Dr6,
  Slot.Dr7,
];

export function bitRow(name: string, value: string, meaning: string | undefined): NamedValue {
  return { name, text: meaning ? `${value} (${meaning})` : value };
}

function bitRows(layout: Layout, value: bigint): NamedValue[] {
  return decodeBits(layout, value).map((bits) =>
    bitRow(bits.name, shortNumber(bits.value), bits.meaning),
  );
}

/** A register that has more to show than a number, or undefined. */
export function decodedRegister(view: SideView, slot: number, code: CodeMap): Value | undefined {
  const value = view.slots[slot];
  if (slot === Slot.Rip) {
    const label = code.describe(view.codeAddress);
    return { text: label ? `${hex(value)} <${label}>` : hex(value) };
  }
  const segment = SEGMENTS.find((each) => segmentSlot(each, SegmentPart.Selector) === slot);
  if (segment !== undefined) return segmentValue(view, segment);
  const layout = LAYOUTS.get(slot);
  return layout && flagsValue(layout, value);
}

export function flagsValue(layout: Layout, value: bigint): Value {
  const flags = setFlags(layout, value).join(" ");
  return {
    text: flags ? `${hex(value)} [${flags}]` : hex(value),
    children: bitRows(layout, value),
  };
}

function segmentValue({ slots }: SideView, segment: Segment): Value {
  const part = (which: SegmentPart): bigint => slots[segmentSlot(segment, which)];
  const rights = part(SegmentPart.Rights);
  const name = Segment[segment].toLowerCase();
  return {
    text: `${hex(part(SegmentPart.Selector), 4)} (${summarizeAccessRights(Number(rights))})`,
    children: [
      { name: "Base", text: hex(part(SegmentPart.Base)), expression: `${name}.base` },
      { name: "Limit", text: hex(part(SegmentPart.Limit)), expression: `${name}.limit` },
      {
        name: "Access rights",
        text: hex(rights),
        expression: `${name}.rights`,
        children: bitRows(accessRightsLayout(Number(rights)), rights),
      },
    ],
  };
}

export function row(name: string, value: Value): NamedValue {
  return { name, expression: name.toLowerCase(), ...value };
}

/** Outside 64-bit mode, only what the code can reach. */
export function generalRegisters(
  view: SideView,
  code: CodeMap,
  lost?: ReadonlySet<number>,
): NamedValue[] {
  const isLong = view.mode === Mode.Long;
  const bits = isLong ? 64 : 32;
  const named = (slot: number, name: string): NamedValue => {
    const plain = {
      text: lost?.has(slot) ? "<not saved>" : hex(BigInt.asUintN(bits, view.slots[slot])),
    };
    return row(isLong ? name : `E${name.slice(1)}`, decodedRegister(view, slot, code) ?? plain);
  };
  const gprs = isLong ? [...LEGACY_GPRS, ...NEW_GPRS] : LEGACY_GPRS;
  return [
    named(Slot.Rip, "RIP"),
    named(Slot.Rflags, "RFLAGS"),
    ...gprs.map((gpr) => named(gpr, Gpr[gpr])),
  ];
}

export function segmentRegisters(view: SideView): NamedValue[] {
  const table = (name: string, base: Slot, limit: Slot): NamedValue => ({
    name,
    text: `base ${hex(view.slots[base])}, limit ${hex(view.slots[limit])}`,
  });
  return [
    ...SEGMENTS.map((segment) => row(Segment[segment], segmentValue(view, segment))),
    table("GDTR", Slot.GdtrBase, Slot.GdtrLimit),
    table("IDTR", Slot.IdtrBase, Slot.IdtrLimit),
  ];
}

export function controlRegisters(view: SideView, code: CodeMap): NamedValue[] {
  return CONTROL_SLOTS.map((slot) => {
    const value = decodedRegister(view, slot, code) ?? { text: hex(view.slots[slot]) };
    return row(Slot[slot].toUpperCase(), value);
  });
}
