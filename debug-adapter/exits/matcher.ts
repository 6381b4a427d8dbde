import {
  ChangeWord,
  Detail,
  detailOf,
  type ExitChunk,
  RecordFlag,
  RecordKind,
} from "../../emulator";
import { IO_INSTRUCTION } from "../../emulator/spec/exit-qualifications";
import { EXIT_REASONS, ExitReason, ExitReasonBits } from "../../emulator/spec/exit-reasons";
import { fieldInfo } from "../../emulator/spec/field-table";
import { InterruptionInfo } from "../../emulator/spec/vmcs-bits";
import { causeOf } from "./causes";
import type { ExitSnapshot } from "./exit-history";
import { EVENT_NAMES, isRealChange } from "./records";
import { maskOf, type Term } from "./terms";

const HEXADECIMAL = /0x[\dA-F]+/g;

/**
 * Alike for records of one kind and reason whose texts differ only in hexadecimal numbers. Those
 * words depend on the ends of a qualification's low half, and on 13 bits of the detail.
 */
function variantOf({ qualifications, details }: ExitChunk, row: number, detail: Detail): number {
  const qualification = qualifications[2 * row];
  const first = details[2 * row];
  const ends = (qualification & 0xffff) | ((qualification >>> 30) << 16);
  if (detail === Detail.Failure) return first | (details[2 * row + 1] << 5) | (ends << 15);
  if (detail === Detail.Event) return (ends << 13) | ((first >>> 31) << 12) | (first & 0xfff);
  return detail === Detail.InstructionInfo ? first >>> 28 : ends;
}

/** Tests records against a filter's text. It words each kind of record only once, to be quick. */
export class Matcher {
  private readonly wanted: number;
  private readonly excluded: number;
  private readonly values: readonly Term[];
  private readonly byCause: Map<number, number>[] = [];
  private readonly bySite: number[] = [];
  private readonly byVmcs = new Map<number, number>();
  private readonly byField = new Map<number, number>();

  constructor(
    private readonly snapshot: ExitSnapshot,
    private readonly terms: readonly Term[],
  ) {
    this.wanted = maskOf(terms, (term) => !term.isExcluded);
    this.excluded = maskOf(terms, (term) => term.isExcluded);
    this.values = terms.filter((term) => term.value);
  }

  matches(chunk: ExitChunk, row: number): boolean {
    if (this.terms.length === 0) return true;
    const detail = detailOf(chunk.kinds[row], chunk.reasons[row]);
    const found =
      this.inCause(chunk, row, detail) |
      (this.bySite[chunk.sites[row]] ?? this.learnSite(chunk.sites[row])) |
      (this.byVmcs.get(chunk.vmcs[row]) ?? this.learnVmcs(chunk.vmcs[row])) |
      this.inHostChanges(chunk, row) |
      (this.values.length > 0 ? this.inValues(chunk, row, detail) : 0);
    return (found & this.wanted) === this.wanted && (found & this.excluded) === 0;
  }

  private inCause(chunk: ExitChunk, row: number, detail: Detail): number {
    const reason = chunk.reasons[row] & ExitReasonBits.Basic;
    const family =
      (reason << 3) | (chunk.kinds[row] << 1) | (chunk.flags[row] & RecordFlag.Launches);
    const masks = (this.byCause[family] ??= new Map<number, number>());
    const variant = variantOf(chunk, row, detail);
    let mask = masks.get(variant);
    if (mask === undefined) masks.set(variant, (mask = this.learnCause(chunk, row)));
    return mask;
  }

  private learnCause(chunk: ExitChunk, row: number): number {
    const { text, reason, reasonName, rule } = causeOf(chunk, row, this.snapshot.rules);
    const symbol = EXIT_REASONS.find((each) => each.reason === reason)?.symbol;
    const event = EVENT_NAMES[chunk.kinds[row] as RecordKind];
    const words = [event, text.replace(HEXADECIMAL, ""), reasonName, symbol, rule].join("\n");
    return maskOf(this.terms, (term) =>
      term.reason === undefined ? term.pattern?.test(words) : term.reason === reason,
    );
  }

  private learnSite(site: number): number {
    const { file, line, routine = "" } = this.snapshot.sites[site];
    const place = file === undefined ? "" : `${file}:${line}`;
    return (this.bySite[site] = maskOf(
      this.terms,
      ({ pattern, mayNameFile }) => pattern?.test(routine) || (mayNameFile && pattern?.test(place)),
    ));
  }

  private learnVmcs(address: number): number {
    const mask = this.inNamed(this.snapshot.labels.get(address) ?? "", address);
    this.byVmcs.set(address, mask);
    return mask;
  }

  private learnField(encoding: number): number {
    const mask = this.inNamed(fieldInfo(encoding)!.symbol, encoding);
    this.byField.set(encoding, mask);
    return mask;
  }

  private inNamed(name: string, number: number): number {
    return maskOf(this.terms, ({ pattern }) => pattern?.test(name)) | this.equalTo(number, 0);
  }

  private inHostChanges(chunk: ExitChunk, row: number): number {
    if (chunk.kinds[row] !== RecordKind.Exit) return this.inChangesBefore(chunk, row);
    const { log, underWay } = this.snapshot;
    const index = chunk.start + row;
    if (chunk.next[row] === 0) {
      const words = underWay.get(index)?.changes;
      return words ? this.inChanges(words, 0, words.length) : 0;
    }
    const next = index + chunk.next[row];
    const nextChunk = log.chunkOf(next);
    return this.inChangesBefore(nextChunk, next - nextChunk.start);
  }

  private inChangesBefore({ changes, changeStarts }: ExitChunk, row: number): number {
    return this.inChanges(changes, changeStarts[row], changeStarts[row + 1]);
  }

  private inChanges(words: Uint32Array, start: number, end: number): number {
    let mask = 0;
    for (let at = start; at < end; at += ChangeWord.Count) {
      const field = words[at + ChangeWord.Field];
      if (isRealChange(words, at)) mask |= this.byField.get(field) ?? this.learnField(field);
    }
    return mask;
  }

  private inValues(chunk: ExitChunk, row: number, detail: Detail): number {
    const { rips, qualifications, details } = chunk;
    const at = 2 * row;
    let mask = this.equalTo(rips[at], rips[at + 1]);
    if (qualifications[at] !== 0 || qualifications[at + 1] !== 0) {
      mask |= this.equalTo(qualifications[at], qualifications[at + 1]);
    }
    if (chunk.reasons[row] === ExitReason.IoInstruction) {
      mask |= this.equalTo(qualifications[at] >>> IO_INSTRUCTION.port.low, 0);
    }
    switch (detail) {
      case Detail.Event:
        if (!(details[at] & InterruptionInfo.Valid)) return mask;
        return mask | this.equalTo(details[at] & InterruptionInfo.Vector, 0);
      case Detail.Leaf:
      case Detail.Msr:
        return mask | this.equalTo(details[at], 0);
      case Detail.GuestPhysicalAddress:
      case Detail.Rax:
        return mask | this.equalTo(details[at], details[at + 1]);
      default:
        return mask;
    }
  }

  private equalTo(low: number, high: number): number {
    let mask = 0;
    for (const { value, bit } of this.values) {
      if (value!.low === low && value!.high === high) mask |= bit;
    }
    return mask;
  }
}
