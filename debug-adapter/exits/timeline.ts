import { CHUNK_RECORDS, type ExitChunk, type ExitLog, RecordKind } from "../../emulator";
import { hex } from "../../emulator/spec/format";
import type { ExitSnapshot } from "./exit-history";
import type { Lane, StepRange, Timeline } from "./protocol";
import type { Selection } from "./selection";

/** A processor's further guests share one lane. */
const MAX_GUEST_LANES = 8;
/** The part of the whole that shows the host before the first entry. */
const LEAD_IN = 0.02;

/** In place of a VMCS's address. */
const HOST = -1;
const OTHER_GUESTS = -2;

/** Cuts a range of steps into columns. */
class Scale {
  private readonly columnsPerStep: number;

  constructor(
    readonly range: StepRange,
    readonly columns: number,
  ) {
    this.columnsPerStep = columns / (range.to - range.from);
  }

  /** From 0 to `columns`, with a fraction. */
  place(step: number): number {
    return Math.min(Math.max((step - this.range.from) * this.columnsPerStep, 0), this.columns);
  }

  /** Adds the part of each column that lies between two steps. */
  cover(shares: Float64Array, from: number, to: number): void {
    const start = this.place(from);
    const end = this.place(to);
    for (let column = Math.floor(start); column < end; column++) {
      shares[column] += Math.min(end, column + 1) - Math.max(start, column);
    }
  }
}

/** One processor's lanes. */
class Lanes {
  readonly host: Float64Array;
  readonly all = new Map<number, Float64Array>();

  constructor(private readonly columns: number) {
    this.host = this.of(HOST);
  }

  of(vmcs: number): Float64Array {
    const known = this.all.get(vmcs);
    if (known !== undefined) return known;
    if (this.all.size > MAX_GUEST_LANES && vmcs !== OTHER_GUESTS) return this.of(OTHER_GUESTS);
    const shares = new Float64Array(this.columns);
    this.all.set(vmcs, shares);
    return shares;
  }
}

function stepOf(log: ExitLog, index: number): number {
  const chunk = log.chunkOf(index);
  return chunk.steps[index - chunk.start];
}

function wholeRange({ log, step }: ExitSnapshot): StepRange {
  if (log.first === log.end) return { from: 0, to: Math.max(step, 1) };
  const first = stepOf(log, log.first);
  const to = Math.max(step, stepOf(log, log.end - 1));
  return { from: Math.max(first - Math.max(Math.ceil((to - first) * LEAD_IN), 1), 0), to };
}

function fillLanes(log: ExitLog, chunk: ExitChunk, scale: Scale, end: number, all: Lanes[]): void {
  const { steps, next, kinds, processors } = chunk;
  const size = Math.min(CHUNK_RECORDS, log.end - chunk.start);
  for (let row = 0; row < size; row++) {
    let lanes = all[processors[row]] as Lanes | undefined;
    if (lanes === undefined) {
      lanes = all[processors[row]] = new Lanes(scale.columns);
      const before = kinds[row] === RecordKind.Exit ? lanes.of(chunk.vmcs[row]) : lanes.host;
      scale.cover(before, steps[row] - chunk.instructions[row], steps[row]);
    }
    const following = row + next[row];
    let until = end;
    if (following !== row) {
      until = following < size ? steps[following] : stepOf(log, chunk.start + following);
    }
    const shares = kinds[row] === RecordKind.Entry ? lanes.of(chunk.vmcs[row]) : lanes.host;
    scale.cover(shares, steps[row], until);
  }
}

function describeLanes({ log, labels }: ExitSnapshot, scale: Scale, end: number): Lane[] {
  const byProcessor: Lanes[] = [];
  for (const chunk of log.chunks) fillLanes(log, chunk, scale, end, byProcessor);
  const nameOf = (vmcs: number): string => {
    if (vmcs === HOST) return "Host";
    return vmcs === OTHER_GUESTS ? "Other guests" : (labels.get(vmcs) ?? hex(vmcs));
  };
  return byProcessor.flatMap(({ all }, id) =>
    [...all].map(([vmcs, shares]) => ({
      threadId: id + 1,
      side: vmcs === HOST ? "host" : "guest",
      name: nameOf(vmcs),
      shares: Array.from(shares, percentage),
    })),
  );
}

/** Rounds up, so that the shortest run shows, but not for what sums of fractions leave over. */
function percentage(share: number): number {
  return Math.max(Math.ceil(100 * share - 1e-9), 0);
}

function countMatches(selection: Selection, scale: Scale): Pick<Timeline, "exits" | "failures"> {
  const { columns, range } = scale;
  const exits = new Array<number>(columns).fill(0);
  const failures = [...exits];
  for (const { chunk, rows } of selection.parts) {
    for (let at = 0; at < rows.length; at++) {
      const kind: RecordKind = chunk.kinds[rows[at]];
      const step = chunk.steps[rows[at]];
      if (kind === RecordKind.Entry || step < range.from || step > range.to) continue;
      const counts = kind === RecordKind.Exit ? exits : failures;
      counts[Math.min(Math.floor(scale.place(step)), columns - 1)]++;
    }
  }
  return { exits, failures };
}

export function describeTimeline(
  snapshot: ExitSnapshot,
  selection: Selection,
  wanted: Partial<StepRange>,
  columns: number,
): Timeline {
  const whole = wholeRange(snapshot);
  const from = wanted.from ?? whole.from;
  const scale = new Scale({ from, to: Math.max(wanted.to ?? whole.to, from + 1) }, columns);
  return {
    ...scale.range,
    whole,
    present: snapshot.step,
    lanes: describeLanes(snapshot, scale, whole.to),
    ...countMatches(selection, scale),
  };
}
