export enum RecordKind {
  Entry,
  Exit,
  FailedEntry,
}

export enum RecordFlag {
  /** The instruction was VMLAUNCH, not VMRESUME. */
  Launches = 1 << 0,
  /** The host changed more fields than a record holds. */
  ChangesCut = 1 << 1,
}

/** The words that describe one changed field. */
export enum ChangeWord {
  Vmcs,
  Field,
  OldLow,
  OldHigh,
  NewLow,
  NewHigh,
  Count,
}

/** In place of an address, for an entry that failed for want of a current VMCS. */
export const NO_VMCS = 0xffff_ffff;

export const CHUNK_RECORDS = 1 << 14;

/** Consecutive entries and exits, as columns of plain data. 64-bit values take two halves. */
export class ExitChunk {
  /** The steps that the machine had made once the record's own was complete. */
  readonly steps = new Float64Array(CHUNK_RECORDS);
  /** What the processor ran since its previous record. */
  readonly instructions = new Float64Array(CHUNK_RECORDS);
  /** How many records later the same processor's next one comes, or 0. */
  readonly next = new Uint32Array(CHUNK_RECORDS);
  readonly kinds = new Uint8Array(CHUNK_RECORDS);
  readonly flags = new Uint8Array(CHUNK_RECORDS);
  readonly processors = new Uint8Array(CHUNK_RECORDS);
  readonly vmcs = new Uint32Array(CHUNK_RECORDS);
  /** The recorder's name for the instruction's place in the source. */
  readonly sites = new Uint32Array(CHUNK_RECORDS);
  /** The whole exit-reason field. */
  readonly reasons = new Uint32Array(CHUNK_RECORDS);
  readonly rips = new Uint32Array(2 * CHUNK_RECORDS);
  readonly qualifications = new Uint32Array(2 * CHUNK_RECORDS);
  /** What these two words hold depends on the record: see `Detail`. */
  readonly details = new Uint32Array(2 * CHUNK_RECORDS);
  /** Where in `changes` each record's start. They end where the next record's do. */
  readonly changeStarts = new Uint32Array(CHUNK_RECORDS + 1);
  /** The fields that the host changed on the way to each record, as `ChangeWord`s. */
  changes = new Uint32Array((CHUNK_RECORDS / 2) * ChangeWord.Count);

  /** `start` is the index of its first record. */
  constructor(readonly start: number) {}
}
