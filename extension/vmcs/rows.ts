// The rows of the VMCS view, as plain data.
import type {
  VmcsBits,
  VmcsField,
  VmcsFields,
  VmcsGroup,
  VmcsRegion,
} from "../../debug-adapter/protocol";

export type RowMark = "exit" | "current" | "region" | "changed" | "unwritten" | "unchanged";

export interface Row {
  /** The same from stop to stop, so that an open row stays open. */
  readonly id: string;
  readonly label: string;
  readonly description?: string;
  readonly tooltip?: string;
  readonly mark?: RowMark;
  /** What Copy Value copies. The label ends with it. */
  readonly value?: string;
  readonly startsOpen?: boolean;
  readonly children?: () => readonly Row[] | Promise<readonly Row[]>;
}

function joined(separator: string, ...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(separator);
}

function bitsRow(parent: string, bits: VmcsBits): Row {
  const place = `${bits.range.includes(":") ? "bits" : "bit"} ${bits.range}`;
  return {
    id: `${parent}/${bits.range} ${bits.name}`,
    label: `${bits.name} = ${bits.value}`,
    description: joined(" ", `(${place})`, bits.meaning !== bits.value && bits.meaning),
    tooltip: joined(
      "\n",
      `${bits.name} (${place}) = ${bits.value}`,
      bits.meaning,
      bits.changed && "Changed at this stop.",
    ),
    mark: bits.changed ? "changed" : "unchanged",
    value: bits.value,
  };
}

function fieldTooltip(field: VmcsField): string {
  const width = field.width === "natural" ? "natural width" : `${field.width} bits`;
  const change = field.previousValue
    ? `it was ${field.previousValue}`
    : "it was never written before";
  return joined(
    "\n",
    field.written ? `${field.name} = ${field.value}` : `${field.name}: never written`,
    field.written && field.summary,
    field.changed && `Changed at this stop: ${change}.`,
    `\n${field.meaning}`,
    `\n${field.symbol}, encoding ${field.encoding}, ${width}`,
    `Intel SDM, volume 3, section ${field.section}`,
  );
}

/** Without what the group's name already says, so that the value fits in a sidebar. */
function shortName(name: string): string {
  const rest = name
    .replace(/^VM-(exit|entry) (?!controls)/, "")
    .replace(/(processor-based )?VM-execution /, "")
    .replace(/ information\b/, " info");
  return rest[0].toUpperCase() + rest.slice(1);
}

function fieldRow(parent: string, field: VmcsField): Row {
  const id = `${parent}/${field.encoding}`;
  const name = shortName(field.name);
  const tooltip = fieldTooltip(field);
  if (!field.written) {
    const description = `(${field.encoding}) never written`;
    return { id, tooltip, label: name, description, mark: "unwritten" };
  }
  return {
    id,
    tooltip,
    label: `${name} = ${field.value}`,
    description: joined(" ", `(${field.encoding})`, field.summary),
    mark: field.changed ? "changed" : "unchanged",
    value: field.value,
    children: field.bits.length > 0 ? () => field.bits.map((bits) => bitsRow(id, bits)) : undefined,
  };
}

function groupRow(parent: string, { name, fields }: VmcsGroup): Row {
  const id = `${parent}/${name}`;
  const changed = fields.filter((field) => field.changed).length;
  const written = fields.filter((field) => field.written).length;
  return {
    id,
    label: name,
    description: changed > 0 ? `${changed} changed` : undefined,
    tooltip: `${name}: ${written} of ${fields.length} written, ${changed} changed at this stop`,
    mark: changed > 0 ? "changed" : "unchanged",
    children: () => fields.map((field) => fieldRow(id, field)),
  };
}

export function regionRow(region: VmcsRegion, readFields: () => Promise<VmcsFields>): Row {
  const label = region.symbol
    ? `${region.symbol} at ${region.address}`
    : `VMCS at ${region.address}`;
  return {
    id: region.address,
    label,
    description: region.text,
    tooltip: `${label}: ${region.text}`,
    mark: region.current ? "current" : "region",
    children: async () =>
      (await readFields()).groups.map((group) => groupRow(region.address, group)),
  };
}

export function exitRow(lastExit: string): Row {
  return {
    id: "exit",
    label: lastExit,
    tooltip: `The host was entered by ${lastExit}`,
    mark: "exit",
  };
}
