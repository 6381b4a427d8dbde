import { PAGE_OFFSET_MASK, PAGE_SHIFT, PAGE_SIZE } from "../spec/paging";
import { ATTENTION_OFFSET, MIB, RAM_OFFSET } from "./layout";

const WASM_PAGE_SIZE = 0x1_0000;

/** Why a write to a page of RAM cannot simply be stored. */
export enum Attention {
  /** Instructions were decoded from the page. */
  Code = 1 << 0,
}

export interface WriteWatcher {
  /** Called before the bytes change. They lie within one page. */
  beforeWrite(address: number, length: number): void;
}

/** The physical address space. Where there is no RAM, reads give all ones and writes are lost. */
export class PhysicalMemory {
  readonly wasm: WebAssembly.Memory;
  readonly size: number;
  /** Reading this has no side effects. Write through `writeBytes`, so that caches see it. */
  readonly ram: Uint8Array;
  private readonly view: DataView;
  private readonly attention: Uint8Array;
  /** Called when a page needs attention of a new kind. */
  onAttention: (address: number) => void = () => {};
  private readonly watchers: { kind: Attention; watcher: WriteWatcher }[] = [];

  constructor(mebibytes: number) {
    this.size = mebibytes * MIB;
    const pages = (RAM_OFFSET + this.size) / WASM_PAGE_SIZE;
    this.wasm = new WebAssembly.Memory({ initial: pages, maximum: pages });
    this.ram = new Uint8Array(this.wasm.buffer, RAM_OFFSET, this.size);
    this.view = new DataView(this.wasm.buffer, RAM_OFFSET, this.size);
    this.attention = new Uint8Array(this.wasm.buffer, ATTENTION_OFFSET, this.size / PAGE_SIZE);
  }

  addWatcher(kind: Attention, watcher: WriteWatcher): void {
    this.watchers.push({ kind, watcher });
  }

  watch(address: number, kind: Attention): void {
    if (address >= this.size || this.attentionOf(address) & kind) return;
    this.attention[address >>> PAGE_SHIFT] |= kind;
    this.onAttention(address);
  }

  /** For an address in RAM. */
  attentionOf(address: number): number {
    return this.attention[address >>> PAGE_SHIFT];
  }

  unwatch(address: number, kind: Attention): void {
    if (address < this.size) this.attention[address >>> PAGE_SHIFT] &= ~kind;
  }

  read8(address: number): number {
    return address < this.size ? this.ram[address] : 0xff;
  }

  read32(address: number): number {
    return address + 4 <= this.size ? this.view.getUint32(address, true) : 0xffff_ffff;
  }

  /** Reads 1 to 8 bytes within one page. */
  read(address: number, length: number): bigint {
    if (address >= this.size) return (1n << BigInt(8 * length)) - 1n;
    switch (length) {
      case 8:
        return this.view.getBigUint64(address, true);
      case 4:
        return BigInt(this.view.getUint32(address, true));
      case 1:
        return BigInt(this.ram[address]);
      default:
        return (this.read(address + 1, length - 1) << 8n) | BigInt(this.ram[address]);
    }
  }

  write32(address: number, value: number): void {
    if (address >= this.size) return;
    this.announceWrite(address, 4);
    this.view.setUint32(address, value, true);
  }

  /** Writes the low 1 to 8 bytes of `value` within one page. */
  write(address: number, length: number, value: bigint): void {
    if (address >= this.size) return;
    this.announceWrite(address, length);
    if (length === 8) {
      this.view.setBigUint64(address, value, true);
    } else if (length === 4) {
      this.view.setUint32(address, Number(value & 0xffff_ffffn), true);
    } else {
      for (let index = 0; index < length; index++, value >>= 8n) {
        this.ram[address + index] = Number(value & 0xffn);
      }
    }
  }

  /** Copies into RAM, which must hold the whole range. */
  writeBytes(address: number, bytes: Uint8Array): void {
    const end = address + bytes.length;
    for (let start = address; start < end;) {
      const length = Math.min(end - start, PAGE_SIZE - (start & PAGE_OFFSET_MASK));
      this.announceWrite(start, length);
      start += length;
    }
    this.ram.set(bytes, address);
  }

  /** Whoever changes `ram` directly calls this first, for a range within one page. */
  announceWrite(address: number, length: number): void {
    const attention = this.attention[address >>> PAGE_SHIFT];
    if (attention === 0) return;
    for (const { kind, watcher } of this.watchers) {
      if (attention & kind) watcher.beforeWrite(address, length);
    }
  }
}
