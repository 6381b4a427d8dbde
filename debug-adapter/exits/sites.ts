import type { CodeMap } from "../source/code-map";

/** What is known of an instruction's place. */
export interface Site {
  readonly file?: string;
  readonly line?: number;
  readonly routine?: string;
}

/** Bounds what a guest that exits all over its memory can cost. */
const MAX_CACHED_ADDRESSES = 1 << 16;
/** The bytes on each side of an instruction that tell whether other code has replaced it. */
const FINGERPRINT_REACH = 8;

/** Numbers the places of instructions as they run, since other code may later take their memory. */
export class Sites {
  readonly all: Site[] = [];
  private readonly numbers = new Map<string, number>();
  private readonly byAddress = new Map<number, { site: number; fingerprint?: number }>();

  constructor(
    private readonly code: CodeMap,
    private readonly ram: Uint8Array,
  ) {}

  /** The index in `all` of the instruction at a physical address. */
  numberOf(address: number): number {
    const known = this.byAddress.get(address);
    if (known !== undefined) {
      const { site, fingerprint } = known;
      if (fingerprint === undefined || fingerprint === this.fingerprint(address)) return site;
    }
    if (this.byAddress.size === MAX_CACHED_ADDRESSES) this.byAddress.clear();
    const site = this.locate(address);
    const isInPlace = this.code.table.at(address)?.kind === "code";
    const fingerprint = isInPlace ? undefined : this.fingerprint(address);
    this.byAddress.set(address, { site, fingerprint });
    return site;
  }

  private locate(address: number): number {
    const { file, line } = this.code.sourceLineAt(address) ?? {};
    const routine = this.code.routineOf(address);
    const key = `${line} ${routine} ${file}`;
    const number = this.numbers.get(key) ?? this.all.push({ file, line, routine }) - 1;
    this.numbers.set(key, number);
    return number;
  }

  private fingerprint(address: number): number {
    let hash = 0;
    const end = Math.min(address + FINGERPRINT_REACH, this.ram.length);
    for (let at = Math.max(address - FINGERPRINT_REACH, 0); at < end; at++) {
      hash = (Math.imul(hash, 31) + this.ram[at]) | 0;
    }
    return hash;
  }
}
