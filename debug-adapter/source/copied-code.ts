import type { ImageLine } from "../../emulator";
import { PAGE_OFFSET_MASK } from "../../emulator/spec/paging";
import { endOf, type LineTable } from "./line-table";
import type { Symbols } from "./symbols";

/** How far a comparison goes on each side of an instruction. */
const REACH = 512;
/** A match of this many bytes is no accident. A shorter one must run from label to label. */
const CONVINCING_LENGTH = 16;
const SHORTEST_COPY = 3;

/** Finds the source of code that the program has copied, by the bytes around an instruction. */
export class CopiedCode {
  private byFirstByte: ImageLine[][] | undefined;

  constructor(
    private readonly table: LineTable,
    private readonly symbols: Symbols,
    private readonly ram: Uint8Array,
  ) {}

  /** The instruction of which the one at a physical address is a copy. */
  originalOf(address: number): ImageLine | undefined {
    this.byFirstByte ??= this.indexInstructions();
    let best: ImageLine | undefined;
    let bestScore = 0;
    for (const line of this.byFirstByte[this.ram[address]] ?? []) {
      const score = this.score(line, address);
      if (score > bestScore) [best, bestScore] = [line, score];
    }
    return best;
  }

  /** How well the memory around an address matches the image around a line; 0 if too little. */
  score(line: ImageLine, address: number): number {
    const { bytes, offset } = this.table.bytesAround(line.physicalAddress);
    const matches = (distance: number): boolean => {
      const byte: number | undefined = bytes[offset + distance];
      return byte !== undefined && byte === this.ram[address + distance];
    };
    let after = 0;
    while (after < REACH && matches(after)) after++;
    if (after < line.size) return 0;
    let before = 0;
    while (before < REACH && matches(-before - 1)) before++;
    // Zeros match any fresh memory, so they prove nothing.
    const evidence = bytes.subarray(offset - before, offset + after).filter(Boolean).length;
    if (evidence < SHORTEST_COPY) return 0;
    if (evidence < CONVINCING_LENGTH && !this.spansRegion(line, before, after)) return 0;
    const runsWhereAssembled = ((Number(line.address) ^ address) & PAGE_OFFSET_MASK) === 0;
    return 2 * evidence + Number(runsWhereAssembled);
  }

  private spansRegion(line: ImageLine, before: number, after: number): boolean {
    const { physicalAddress } = line;
    const { start, end } = this.symbols.regionAround(physicalAddress);
    const last = this.table.lines[this.table.lines.length - 1];
    return (
      start !== undefined &&
      physicalAddress - before <= start &&
      physicalAddress + after >= (end ?? endOf(last))
    );
  }

  private indexInstructions(): ImageLine[][] {
    const index: ImageLine[][] = [];
    for (const line of this.table.lines) {
      if (line.kind === "code") (index[this.table.bytesOf(line)[0]] ??= []).push(line);
    }
    return index;
  }
}
