import type { Image, ImageLine } from "../../emulator";
import { Choosers } from "./choosers";
import { CopiedCode } from "./copied-code";
import { MAX_INSTRUCTION_LENGTH } from "./flow";
import { endOf, isSameLine, LineTable } from "./line-table";
import { Symbols } from "./symbols";

/** Leads from instructions in memory to the program's lines and labels. Addresses are physical. */
export class CodeMap {
  readonly table: LineTable;
  readonly symbols: Symbols;
  readonly choosers: Choosers;
  private readonly copies: CopiedCode;

  constructor(image: Image, ram: Uint8Array) {
    this.table = new LineTable(image);
    this.symbols = new Symbols(image.symbols);
    this.choosers = new Choosers(this, ram);
    this.copies = new CopiedCode(this.table, this.symbols, ram);
  }

  /** Where an instruction was loaded: its own address, unless the program has copied it. */
  originOf(address: number): number {
    if (address < 0 || this.table.at(address)?.kind === "code") return address;
    return this.copies.originalOf(address)?.physicalAddress ?? address;
  }

  /** The line of an instruction. A block of data that is run, as from `incbin`, has none. */
  sourceLineAt(address: number): ImageLine | undefined {
    const line = this.table.at(this.originOf(address));
    return line?.kind === "data" && line.size > MAX_INSTRUCTION_LENGTH ? undefined : line;
  }

  /** Whether an instruction is one of `origins`, or a copy of one. */
  comesFrom(address: number, origins: ReadonlySet<number>): boolean {
    if (origins.has(address)) return true;
    if (this.table.at(address)?.kind === "code") return false;
    // The full search is slow, and most instructions resemble none of the few that are wanted.
    for (const origin of origins) {
      const line = this.table.at(origin);
      if (line && this.copies.score(line, address) > 0) return origins.has(this.originOf(address));
    }
    return false;
  }

  /** How many bytes of data one line puts at an address. */
  dataSizeAt(address: number): number | undefined {
    const { lines } = this.table;
    let index = this.table.indexAt(address);
    if (index < 0) return undefined;
    while (isSameLine(lines[index], lines[index + 1])) index++;
    return (
      Math.min(endOf(lines[index]), this.symbols.regionAround(address).end ?? Infinity) - address
    );
  }

  /** The label that an instruction comes under. */
  routineOf(address: number): string | undefined {
    const origin = this.originOf(address);
    return this.table.contains(origin) ? this.symbols.routineAround(origin)?.name : undefined;
  }

  /** "guest+0x12", for an address within the program or a copy of its code. */
  describe(address: number): string | undefined {
    const origin = this.originOf(address);
    return this.table.contains(origin) ? this.symbols.describe(origin) : undefined;
  }
}
