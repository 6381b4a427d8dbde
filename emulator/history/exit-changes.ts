import type { Field } from "../spec/fields";
import { slotOf, type Vmcs, VMCS_SLOTS } from "../vmx/vmcs";
import { ChangeWord, CHUNK_RECORDS, type ExitChunk } from "./exit-chunk";

/** Enough for a host that fills in dozens of VMCSs before its first entry. */
const MAX_CHANGES = 4096;
/** Enough for handlers that change every field of a VMCS, every time. */
const MAX_CHUNK_CHANGES = 128 * CHUNK_RECORDS;
const FIRST_CAPACITY = 16;

/** The fields that a host has changed since it last got the processor, in the order of writing. */
export class PendingChanges {
  /** `ChangeWord`s, up to `end`. */
  words = new Uint32Array(FIRST_CAPACITY * ChangeWord.Count);
  end = 0;
  isCut = false;
  /** For each slot, where its latest change starts. It may be left over from an earlier handler. */
  private readonly hints = new Uint16Array(VMCS_SLOTS);

  /** Call before the field changes. */
  add(vmcs: Vmcs, field: Field, low: number, high: number): void {
    let at = this.find(vmcs.address, field);
    if (at < 0) {
      if (this.end === this.words.length && !this.grow()) return;
      at = this.hints[slotOf(field)] = this.end;
      this.end += ChangeWord.Count;
      this.words[at + ChangeWord.Vmcs] = vmcs.address;
      this.words[at + ChangeWord.Field] = field;
      this.words[at + ChangeWord.OldLow] = vmcs.low(field);
      this.words[at + ChangeWord.OldHigh] = vmcs.high(field);
    }
    this.words[at + ChangeWord.NewLow] = low;
    this.words[at + ChangeWord.NewHigh] = high;
  }

  /** Gives them to the record in a row. Afterwards, `isCut` says whether some are missing. */
  copyTo(chunk: ExitChunk, row: number): void {
    let to = chunk.changeStarts[row];
    if (to + this.end > chunk.changes.length) this.makeRoom(chunk);
    const { words, end } = this;
    const { changes } = chunk;
    for (let at = 0; at < end; at++) changes[to++] = words[at];
    chunk.changeStarts[row + 1] = to;
  }

  clear(): void {
    this.end = 0;
    this.isCut = false;
  }

  private find(address: number, field: Field): number {
    const { words } = this;
    let at = this.hints[slotOf(field)];
    if (at >= this.end || words[at + ChangeWord.Field] !== field) return -1;
    for (; at >= 0; at -= ChangeWord.Count) {
      if (words[at + ChangeWord.Field] === field && words[at + ChangeWord.Vmcs] === address) break;
    }
    return at;
  }

  private makeRoom(chunk: ExitChunk): void {
    if (chunk.changes.length < MAX_CHUNK_CHANGES * ChangeWord.Count) {
      chunk.changes = doubled(chunk.changes);
    } else {
      this.end = 0;
      this.isCut = true;
    }
  }

  private grow(): boolean {
    this.isCut = this.end === MAX_CHANGES * ChangeWord.Count;
    if (!this.isCut) this.words = doubled(this.words);
    return !this.isCut;
  }
}

function doubled(words: Uint32Array): Uint32Array<ArrayBuffer> {
  const larger = new Uint32Array(2 * words.length);
  larger.set(words);
  return larger;
}
