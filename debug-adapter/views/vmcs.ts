import { LaunchState, originOf, SideView, type Vmcs, Writer } from "../../emulator";
import { extractBits } from "../../emulator/spec/bit-layout";
import { fieldExists } from "../../emulator/spec/capabilities";
import { decodeField } from "../../emulator/spec/decode-field";
import { type FieldInfo, FIELDS } from "../../emulator/spec/field-table";
import { Field, FIELD_GROUPS } from "../../emulator/spec/fields";
import { hex } from "../../emulator/spec/format";
import { summarizeField } from "../../emulator/spec/summarize-field";
import { locateOrigin, sourceLineOf } from "../explanations/origins";
import type { VmcsField, VmcsFields, VmcsRegion } from "../protocol";
import type { Debuggee } from "../target/debuggee";
import { describeOutlook } from "./entry-outlook";
import { fieldRow } from "./field-row";
import { describePointer } from "./format";

export function describeRegion({ cpu, code }: Debuggee, vmcs: Vmcs): VmcsRegion {
  const current = cpu.vmx.current === vmcs;
  const active = vmcs.activeOn !== undefined;
  const launchState = vmcs.launchState === LaunchState.Clear ? "clear" : "launched";
  return {
    address: hex(vmcs.address),
    symbol: code.symbols.nameOf(vmcs.address),
    active,
    current,
    launchState,
    text: `${current ? "current, " : ""}${active ? "active" : "inactive"}, ${launchState}`,
  };
}

export function describeFields(debuggee: Debuggee, vmcs: Vmcs): VmcsFields {
  const fields = FIELDS.filter(({ encoding }) => fieldExists(encoding, debuggee.cpu.model));
  return {
    groups: FIELD_GROUPS.map((name) => ({
      name,
      fields: fields
        .filter(({ group }) => group === name)
        .map((info) => describeField(debuggee, vmcs, info)),
    })),
    ...describeOutlook(debuggee, vmcs),
  };
}

export function describeField(debuggee: Debuggee, vmcs: Vmcs, info: FieldInfo): VmcsField {
  const { encoding } = info;
  const value = vmcs.read(encoding);
  const written = vmcs.writerOf(encoding) !== Writer.Nobody;
  const previous = debuggee.vmcsHistory.previous(vmcs, encoding);
  const changed = written && value !== previous;
  const origin = locateOrigin(
    debuggee.explainer.findings,
    vmcs,
    encoding,
    originOf(vmcs, encoding),
  );
  const bits = decodeField(encoding, value, (other) => vmcs.read(other));
  return {
    ...fieldRow(
      info,
      value,
      bits,
      (part) => changed && part.value !== extractBits(previous ?? 0n, part.high, part.low),
    ),
    summary: written ? summarize(debuggee, vmcs, encoding) : undefined,
    changed,
    previousValue: changed && previous !== undefined ? hex(previous) : undefined,
    written,
    ...(vmcs.writerOf(encoding) === Writer.Program && {
      origin: origin.text,
      place: sourceLineOf(origin.place),
    }),
  };
}

function summarize({ cpu, code }: Debuggee, vmcs: Vmcs, field: Field): string | undefined {
  const value = vmcs.read(field);
  switch (field) {
    case Field.GuestRip:
      return code.describe(SideView.guest(cpu, vmcs).codeAddress);
    case Field.HostRip: {
      const { guest } = cpu.vmx;
      return describePointer(
        code,
        guest ? SideView.host(cpu, guest) : SideView.running(cpu),
        value,
      );
    }
    default:
      return summarizeField(field, value, (other) => vmcs.read(other));
  }
}
