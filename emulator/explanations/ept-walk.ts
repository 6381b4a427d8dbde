// The walk behind an EPT violation or misconfiguration (28.2.2 and 28.2.3).
import type { Cpu } from "../cpu/cpu";
import { bitMask } from "../spec/bit-layout";
import { hasCapability } from "../spec/capabilities";
import { SecondaryControl } from "../spec/controls";
import { Field } from "../spec/fields";
import { hex } from "../spec/format";
import { MemoryType, Msr } from "../spec/msrs";
import { EPT_MEMORY_TYPE_SHIFT, EptEntry, PAGE_SHIFT, tableIndex } from "../spec/paging";
import { EptViolation, EptVpidCapability } from "../spec/vmcs-bits";
import { list, msrLabel, nameBits } from "../vmx/checks/wording";
import { secondaryControls } from "../vmx/guest-state";
import type { Vmcs } from "../vmx/vmcs";

const TABLES = ["PT", "PD", "PDPT", "PML4"];
const PAGE_SIZES = ["4 KiB", "2 MiB", "1 GiB"];
const LARGE_PAGES = [undefined, EptVpidCapability.Pages2M, EptVpidCapability.Pages1G];
const TOP_LEVEL = 3;
const TOP_ADDRESS_BIT = 51;
const MEMORY_TYPES: readonly number[] = [
  MemoryType.Uncacheable,
  MemoryType.WriteCombining,
  MemoryType.WriteThrough,
  MemoryType.WriteProtected,
  MemoryType.WriteBack,
];
const CAPABILITIES = msrLabel(Msr.VmxEptVpidCap);

/** The kinds of access in a qualification are in the places of the rights that they need. */
const RIGHTS = [
  { bit: EptEntry.Read, name: "read" },
  { bit: EptEntry.Write, name: "write" },
  { bit: EptEntry.Execute, name: "execute" },
  { bit: EptEntry.UserExecute, name: "user execute" },
];

interface Step {
  readonly level: number;
  readonly name: string;
  readonly address: number;
  readonly value: bigint;
  readonly rights: number;
  readonly mapsPage: boolean;
  readonly misconfiguration?: string;
}

export interface EptWalk {
  /** The guilty entry, and what is wrong with it. */
  readonly verdict: string;
  /** One line for each entry, from the top. */
  readonly steps: readonly string[];
}

function misconfigurationOf({ model }: Cpu, { level, value, mapsPage }: Step): string | undefined {
  const has = (mask: bigint): boolean => hasCapability(model, Msr.VmxEptVpidCap, mask);
  const reserved = (mask: bigint, why: string): string | undefined =>
    value & mask ? `sets ${nameBits(value & mask)}, which must be 0: ${why}` : undefined;
  const low = Number(BigInt.asUintN(32, value));
  if (!(low & EptEntry.Read)) {
    if (low & EptEntry.Write) return "allows writes (bit 1) without reads (bit 0): set bit 0 too";
    if (!has(EptVpidCapability.ExecuteOnly))
      return `is execute-only, which ${CAPABILITIES} does not allow: set bit 0 too`;
  }
  const width = model.physicalAddressBits;
  const tooWide = reserved(bitMask(TOP_ADDRESS_BIT, width), `a physical address has ${width} bits`);
  if (tooWide !== undefined) return tooWide;
  if (!mapsPage) {
    return reserved(
      BigInt(EptEntry.TableReserved),
      "an entry that points to a table has no memory type and no page size",
    );
  }
  if (level > 0) {
    const size = PAGE_SIZES[level];
    if (!has(LARGE_PAGES[level] ?? 0n))
      return `maps a ${size} page (bit 7), which ${CAPABILITIES} does not allow`;
    const unaligned = reserved(
      bitMask(PAGE_SHIFT + 9 * level - 1, PAGE_SHIFT),
      `a ${size} page starts at a multiple of ${size}`,
    );
    if (unaligned !== undefined) return unaligned;
  }
  const type = (low & EptEntry.MemoryType) >> EPT_MEMORY_TYPE_SHIFT;
  if (MEMORY_TYPES.includes(type)) return undefined;
  return `has the reserved memory type ${type} in bits 5:3: use 6 (write-back) or 0 (uncacheable)`;
}

function walk(cpu: Cpu, vmcs: Vmcs, guestPhysical: bigint): Step[] {
  const frame = (value: bigint): number => Number(value & bitMask(TOP_ADDRESS_BIT, PAGE_SHIFT));
  const byMode = secondaryControls(vmcs) & SecondaryControl.ModeBasedExecute;
  const allRights = EptEntry.Rights | (byMode ? EptEntry.UserExecute : 0);
  const [low, high] = [guestPhysical, guestPhysical >> 32n].map((half) =>
    Number(BigInt.asIntN(32, half)),
  );
  const steps: Step[] = [];
  let table = frame(vmcs.read(Field.EptPointer));
  for (let level = TOP_LEVEL; ; level--) {
    const index = tableIndex(low, high, level);
    const address = table + 8 * index;
    const value = cpu.memory.peek(address, 8);
    const rights = Number(value & BigInt(allRights));
    const mapsPage = level === 0 || (level < TOP_LEVEL && (value & BigInt(EptEntry.Large)) !== 0n);
    const step = {
      level,
      name: `${TABLES[level]} entry ${index}`,
      address,
      value,
      rights,
      mapsPage,
    };
    const misconfiguration = rights === 0 ? undefined : misconfigurationOf(cpu, step);
    steps.push({ ...step, misconfiguration });
    if (rights === 0 || mapsPage || misconfiguration !== undefined) return steps;
    table = frame(value);
  }
}

function nameRights(rights: number): string[] {
  return RIGHTS.filter(({ bit }) => rights & bit).map(({ name }) => name);
}

function describeStep({ name, address, value, rights, mapsPage, level }: Step): string {
  const target = mapsPage ? `a ${PAGE_SIZES[level]} page` : "a table";
  const meaning = rights === 0 ? "not present" : `${target}; ${nameRights(rights).join(", ")}`;
  return `${name} at ${hex(address)} = ${hex(value)} (${meaning})`;
}

function faultOf({ misconfiguration, rights }: Step, needed: number): string | undefined {
  if (rights === 0) return "is not present: its bits 2:0 (read, write, execute) are all 0";
  const missing = needed & ~rights;
  if (misconfiguration !== undefined || missing === 0) return misconfiguration;
  return `lacks the right to ${list(nameRights(missing))} (${nameBits(BigInt(missing))})`;
}

/** `qualification` is that of a violation, or 0 for a misconfiguration. */
export function explainEptWalk(
  cpu: Cpu,
  vmcs: Vmcs,
  guestPhysical: bigint,
  qualification: number,
): EptWalk {
  const steps = walk(cpu, vmcs, guestPhysical);
  let needed = qualification & EptEntry.Rights;
  const isUserFetch = needed === EptEntry.Execute && qualification & EptViolation.Executable;
  if (isUserFetch) needed = EptEntry.UserExecute;
  // An entry that ends the walk counts before any lack of rights (28.2.3.3).
  const guilty =
    steps.find((step) => faultOf(step, 0)) ?? steps.find((step) => faultOf(step, needed));
  return {
    verdict: guilty
      ? `EPT ${guilty.name}, at ${hex(guilty.address)}, ${faultOf(guilty, needed)}.`
      : "The EPT entries have changed since, and now allow it.",
    steps: steps.map((step) => `${describeStep(step)}${step === guilty ? " ← at fault" : ""}`),
  };
}
