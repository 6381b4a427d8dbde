import type { ImageSymbol } from "../../emulator";
import { hex } from "../../emulator/spec/format";
import { lastAtOrBelow } from "./search";

export type Label = ImageSymbol & { readonly physicalAddress: number };

/** NASM names a macro's own labels "..@12.name". */
const MACRO_LOCAL_PREFIX = "..@";

function isLabel(symbol: ImageSymbol): symbol is Label {
  return symbol.physicalAddress !== undefined && !symbol.name.startsWith(MACRO_LOCAL_PREFIX);
}

/** A program's symbols, by name and by physical address. */
export class Symbols {
  private readonly byName: ReadonlyMap<string, ImageSymbol>;
  private readonly labels: readonly Label[];
  /** The labels that are not local, each of which starts a routine or a piece of data. */
  private readonly routines: readonly Label[];
  /** Undefined for a value that several symbols share. */
  private readonly nameByValue = new Map<bigint, string | undefined>();

  constructor(private readonly all: readonly ImageSymbol[]) {
    this.byName = new Map(all.map((symbol) => [symbol.name, symbol]));
    this.labels = all.filter(isLabel).sort((a, b) => a.physicalAddress - b.physicalAddress);
    this.routines = this.labels.filter((label) => !label.name.includes("."));
    for (const { name, value } of all) {
      this.nameByValue.set(value, this.nameByValue.has(value) ? undefined : name);
    }
  }

  /** A local name such as ".loop" belongs to the routine around `scope`, or to its only owner. */
  find(name: string, scope: number): ImageSymbol | undefined {
    const exact = this.byName.get(name);
    if (exact !== undefined || !name.startsWith(".")) return exact;
    const local = this.byName.get(`${this.routineAround(scope)?.name}${name}`);
    if (local !== undefined) return local;
    const owners = this.all.filter((symbol) => symbol.name.endsWith(name));
    return owners.length === 1 ? owners[0] : undefined;
  }

  routineAround(address: number): Label | undefined {
    return this.routines[lastAtOrBelow(this.routines, address)];
  }

  /** The addresses of the labels on either side of an address. */
  regionAround(address: number): { start: number | undefined; end: number | undefined } {
    const index = lastAtOrBelow(this.labels, address);
    return {
      start: this.labels[index]?.physicalAddress,
      end: this.labels[index + 1]?.physicalAddress,
    };
  }

  /** "guest" or "guest+0x12". */
  describe(address: number): string | undefined {
    const label = this.routineAround(address);
    if (label === undefined) return undefined;
    const offset = address - label.physicalAddress;
    return offset === 0 ? label.name : `${label.name}+${hex(offset)}`;
  }

  /** The label at an address, or else the only constant with that value. */
  nameOf(address: number): string | undefined {
    const label = this.routineAround(address);
    if (label?.physicalAddress === address) return label.name;
    return this.nameByValue.get(BigInt(address));
  }
}
