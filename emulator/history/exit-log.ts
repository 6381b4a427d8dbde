import { MIB } from "../memory/layout";
import { CHUNK_RECORDS, ExitChunk } from "./exit-chunk";

/** It holds 2.2 million exits with their entries, if each handler changes one field. */
export const EXIT_LOG_MIB = 320;

function bytesOf(chunk: ExitChunk): number {
  const columns = Object.values(chunk).filter((value) => ArrayBuffer.isView(value));
  return columns.reduce((sum, column) => sum + column.byteLength, 0);
}

/** Entries and exits, numbered from 0 at the start of the run. It drops the oldest when full. */
export class ExitLog {
  /** The records from `first` up to `end` are held. */
  first = 0;
  end = 0;
  /** Counts the times that records were taken back, after which an index names another. */
  revision = 0;
  readonly chunks: ExitChunk[] = [];
  /** What all chunks but the last take. */
  private closedBytes = 0;

  constructor(private readonly limitBytes = EXIT_LOG_MIB * MIB) {}

  /** Makes room for the record `end`, and gives its chunk. */
  append(): ExitChunk {
    const last = this.chunks[this.chunks.length - 1] as ExitChunk | undefined;
    const chunk = last && this.end - last.start < CHUNK_RECORDS ? last : this.addChunk();
    this.end++;
    return chunk;
  }

  /** The chunk of a record that is held. */
  chunkOf(index: number): ExitChunk {
    return this.chunks[Math.floor((index - this.chunks[0].start) / CHUNK_RECORDS)];
  }

  /** The same processor's next record, if it has one. */
  nextOf(index: number): number | undefined {
    const chunk = this.chunkOf(index);
    const distance = chunk.next[index - chunk.start];
    return distance === 0 ? undefined : index + distance;
  }

  /** Says how much later the same processor's next record comes. 0 says that there is none. */
  link(index: number, distance: number): void {
    if (index < this.first) return;
    const chunk = this.chunkOf(index);
    chunk.next[index - chunk.start] = distance;
  }

  /** Takes back the records from `end` on. */
  truncate(end: number): void {
    if (end >= this.end) return;
    const { chunks } = this;
    while (chunks.length > 0 && chunks[chunks.length - 1].start >= end) chunks.pop();
    this.closedBytes = chunks.slice(0, -1).reduce((sum, chunk) => sum + bytesOf(chunk), 0);
    this.first = Math.min(this.first, end);
    this.end = end;
    this.revision++;
  }

  /** Frees the chunks that hold only earlier records. */
  dropBefore(index: number): void {
    while (this.chunks.length > 1 && this.chunks[1].start <= index) this.dropOldest();
  }

  private addChunk(): ExitChunk {
    const { chunks } = this;
    const lastBytes = chunks.length > 0 ? bytesOf(chunks[chunks.length - 1]) : 0;
    this.closedBytes += lastBytes;
    const chunk = new ExitChunk(this.end);
    chunks.push(chunk);
    // The new chunk is likely to grow as large as the last.
    const room = this.limitBytes - lastBytes;
    while (chunks.length > 1 && this.closedBytes > room) this.dropOldest();
    return chunk;
  }

  private dropOldest(): void {
    this.closedBytes -= bytesOf(this.chunks.shift()!);
    this.first = this.chunks[0].start;
  }
}
