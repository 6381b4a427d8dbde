import { PAGE_OFFSET_MASK, PAGE_SHIFT, PAGE_SIZE } from "../spec/paging";
import { Access } from "./access";

export const TLB_ENTRIES = 4096;

/** An entry, in 32-bit words. A tag is the page's last address, so that 0 matches nothing. */
export enum TlbWord {
  TagLow = 4,
  TagHigh = 5,
  /** The physical page number times 8, plus the `Access` kinds that need no new walk. */
  Frame = 7,
  Count = 8,
}

/** Users and supervisors have tables of their own, so a change of privilege flushes nothing. */
export enum TlbTable {
  User = 1 << 0,
  Code = 1 << 1,
  Count = 4,
}

const FRAME_SHIFT = 3;
const ALL_ENTRIES = TlbTable.Count * TLB_ENTRIES;

function entryOf(low: number, access: Access): number {
  const table =
    (access & Access.User ? TlbTable.User : 0) | (access & Access.Execute ? TlbTable.Code : 0);
  return (table * TLB_ENTRIES + ((low >>> PAGE_SHIFT) & (TLB_ENTRIES - 1))) * TlbWord.Count;
}

/** Direct-mapped translations from linear to physical pages. Addresses come as two halves. */
export class Tlb {
  private readonly words: Int32Array;
  /** The entries in use, so that a flush costs no more than the fills did. */
  private readonly used = new Int32Array(ALL_ENTRIES);
  private usedCount = 0;

  constructor(buffer: ArrayBuffer, offset: number) {
    this.words = new Int32Array(buffer, offset, ALL_ENTRIES * TlbWord.Count);
  }

  /** The physical address, or -1 if this access needs a walk. */
  lookUp(low: number, high: number, access: Access): number {
    const { words } = this;
    const entry = entryOf(low, access);
    const frame = words[entry + TlbWord.Frame];
    const hit =
      words[entry + TlbWord.TagLow] === (low | PAGE_OFFSET_MASK) &&
      words[entry + TlbWord.TagHigh] === (high | 0) &&
      (access & Access.Kinds & ~frame) === 0;
    return hit ? (frame >>> FRAME_SHIFT) * PAGE_SIZE + (low & PAGE_OFFSET_MASK) : -1;
  }

  fill(low: number, high: number, access: Access, physical: number, kinds: Access): void {
    const { words } = this;
    const entry = entryOf(low, access);
    if (words[entry + TlbWord.TagLow] === 0) this.used[this.usedCount++] = entry;
    words[entry + TlbWord.TagLow] = low | PAGE_OFFSET_MASK;
    words[entry + TlbWord.TagHigh] = high;
    words[entry + TlbWord.Frame] = ((physical / PAGE_SIZE) << FRAME_SHIFT) | kinds;
  }

  /** Drops what the entry for this access allows, as a walk that faults must (4.10.4.1). */
  forget(low: number, access: Access): void {
    this.words[entryOf(low, access) + TlbWord.Frame] = 0;
  }

  flush(): void {
    const { words, used } = this;
    for (let index = 0; index < this.usedCount; index++) words[used[index] + TlbWord.TagLow] = 0;
    this.usedCount = 0;
  }
}
