import type { ImageLine, Vmcs } from "../../emulator";
import { describeExit } from "../../emulator/spec/exit-descriptions";
import { ExitReasonBits } from "../../emulator/spec/exit-reasons";
import { Field } from "../../emulator/spec/fields";
import type { ExitSite } from "../protocol";
import type { CodeMap } from "../source/code-map";

/** The fields that describe an exit, kept as plain numbers: there may be millions of exits. */
export class ExitRecord {
  count = 0;
  /** Orders records by their last exit. */
  serial = 0;
  private reason = 0;
  private interruptionInfo = 0;
  private instructionInfo = 0;
  /** The qualification and the guest-physical address. */
  private readonly wide = new BigUint64Array(2);
  private readonly halves = new Uint32Array(this.wide.buffer);

  get basicReason(): number {
    return this.reason & ExitReasonBits.Basic;
  }

  get failedEntry(): boolean {
    return (this.reason & ExitReasonBits.EntryFailure) !== 0;
  }

  /** "VM exit 10: CPUID". */
  get text(): string {
    const { reason, interruptionInfo, instructionInfo } = this;
    const [qualification, guestPhysicalAddress] = this.wide;
    const exit = { reason, qualification, interruptionInfo, instructionInfo, guestPhysicalAddress };
    return `VM exit ${this.basicReason}: ${describeExit(exit)}`;
  }

  add(vmcs: Vmcs, serial: number): void {
    this.count++;
    this.serial = serial;
    this.reason = vmcs.low(Field.ExitReason);
    this.interruptionInfo = vmcs.low(Field.ExitInterruptionInfo);
    this.instructionInfo = vmcs.low(Field.ExitInstructionInfo);
    this.halves[0] = vmcs.low(Field.ExitQualification);
    this.halves[1] = vmcs.high(Field.ExitQualification);
    this.halves[2] = vmcs.low(Field.GuestPhysicalAddress);
    this.halves[3] = vmcs.high(Field.GuestPhysicalAddress);
  }
}

/** The exits of one source line, indexed by basic reason. */
interface LineExits {
  readonly line?: ImageLine;
  readonly records: (ExitRecord | undefined)[];
}

/** Bounds what a guest that exits all over its memory can cost. */
const MAX_CACHED_ADDRESSES = 1 << 16;
/** The bytes on each side of an instruction that tell whether other code has replaced it. */
const FINGERPRINT_REACH = 8;

/** Counts VM exits by source line and reason. */
export class ExitSites {
  /** The record that the last exit went into. */
  latest: ExitRecord | undefined;
  private total = 0;
  private readonly withoutSource: LineExits = { records: [] };
  private readonly byLine = new Map<string, LineExits>();
  private readonly byAddress = new Map<number, { exits: LineExits; fingerprint?: number }>();

  constructor(
    private readonly code: CodeMap,
    private readonly ram: Uint8Array,
    private readonly onNewSite: (address: number, failedEntry: boolean) => void,
  ) {}

  record(vmcs: Vmcs): void {
    const reason = vmcs.low(Field.ExitReason);
    const failedEntry = (reason & ExitReasonBits.EntryFailure) !== 0;
    const { codeAddress } = failedEntry ? vmcs.lastEntry : vmcs.lastExit;
    const { records } = this.exitsAt(codeAddress, failedEntry);
    this.latest = records[reason & ExitReasonBits.Basic] ??= new ExitRecord();
    this.latest.add(vmcs, ++this.total);
  }

  list(): ExitSite[] {
    const sites = [...this.byLine.values()].flatMap(({ line, records }) =>
      records.flatMap((record) => (line && record ? [{ ...line, record }] : [])),
    );
    sites.sort(
      (a, b) =>
        a.file.localeCompare(b.file) || a.line - b.line || b.record.serial - a.record.serial,
    );
    return sites.map(({ file, line, record }) => ({
      file,
      line,
      reason: record.basicReason,
      text: record.text,
      count: record.count,
      latest: record === this.latest,
      failedEntry: record.failedEntry,
    }));
  }

  private exitsAt(address: number, failedEntry: boolean): LineExits {
    const known = this.byAddress.get(address);
    if (known !== undefined) {
      const { exits, fingerprint } = known;
      if (fingerprint === undefined || fingerprint === this.fingerprint(address)) return exits;
    }
    if (this.byAddress.size === MAX_CACHED_ADDRESSES) this.byAddress.clear();
    const exits = this.exitsOf(this.code.sourceLineAt(address));
    const isInPlace = this.code.table.at(address)?.kind === "code";
    const fingerprint = isInPlace ? undefined : this.fingerprint(address);
    this.byAddress.set(address, { exits, fingerprint });
    this.onNewSite(address, failedEntry);
    return exits;
  }

  private exitsOf(line: ImageLine | undefined): LineExits {
    if (line === undefined) return this.withoutSource;
    const key = `${line.line}:${line.file}`;
    const exits = this.byLine.get(key) ?? { line, records: [] };
    this.byLine.set(key, exits);
    return exits;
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
