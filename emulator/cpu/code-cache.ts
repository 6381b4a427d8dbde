import { Attention, type PhysicalMemory, type WriteWatcher } from "../memory/physical-memory";
import type { ProcessorModel } from "../spec/models";
import { PAGE_OFFSET_MASK, PAGE_SIZE } from "../spec/paging";
import type { CodeSize } from "./cpu";
import { InstructionDecoder, LONGEST_INSTRUCTION } from "./decoding";
import type { Instruction } from "./instruction";

/** An instruction at a physical address. */
export interface Site {
  readonly instruction: Instruction;
  readonly address: number;
  /** Its bytes in the next linear page, which may map anywhere and are compared at each fetch. */
  readonly tail: Uint8Array | undefined;
  breakpoint: boolean;
}

/** The decoded instructions of one page, for one code size. */
class CodePage {
  readonly sites = new Array<Site | undefined>(PAGE_SIZE).fill(undefined);
  /** 1 for each byte that was decoded, so that data may share the page. */
  readonly decoded = new Uint8Array(PAGE_SIZE);
}

const MOST_PAGES = 2048;
const CODE_SIZES: readonly CodeSize[] = [16, 32, 64];

function keyOf(address: number, codeSize: CodeSize): number {
  return Math.floor(address / PAGE_SIZE) * 3 + (codeSize >> 5);
}

/** Decodes each instruction once, and forgets it when its bytes are written. */
export class CodeCache implements WriteWatcher {
  private readonly decoder: InstructionDecoder;
  private readonly pages = new Map<number, CodePage>();
  private lastKey = -1;
  private lastPage: CodePage | undefined;
  private isBreakpoint: (address: number) => boolean = () => false;

  constructor(
    private readonly memory: PhysicalMemory,
    model: ProcessorModel,
  ) {
    this.decoder = new InstructionDecoder(model);
    memory.addWatcher(Attention.Code, this);
  }

  lookUp(address: number, codeSize: CodeSize): Site | undefined {
    const key = keyOf(address, codeSize);
    if (key !== this.lastKey) {
      this.lastKey = key;
      this.lastPage = this.pages.get(key);
    }
    return this.lastPage?.sites[address & PAGE_OFFSET_MASK];
  }

  /** Gives undefined if the instruction goes on in the next page and `nextPage` is missing. */
  decode(address: number, codeSize: CodeSize, nextPage?: number): Site | undefined {
    const offset = address & PAGE_OFFSET_MASK;
    const room = PAGE_SIZE - offset;
    const length =
      nextPage === undefined ? Math.min(room, LONGEST_INSTRUCTION) : LONGEST_INSTRUCTION;
    const bytes = new Uint8Array(length);
    for (let index = 0; index < length; index++) {
      bytes[index] = this.memory.read8(index < room ? address + index : nextPage! + index - room);
    }
    const instruction = this.decoder.decode(bytes, codeSize);
    if (instruction === undefined) return undefined;

    const tail = instruction.length > room ? bytes.slice(room, instruction.length) : undefined;
    const site = { instruction, address, tail, breakpoint: this.isBreakpoint(address) };
    const page = this.pageFor(address, codeSize);
    page.sites[offset] = site;
    page.decoded.fill(1, offset, offset + instruction.length);
    return site;
  }

  setBreakpoints(test: (address: number) => boolean): void {
    this.isBreakpoint = test;
    for (const page of this.pages.values()) {
      for (const site of page.sites) if (site !== undefined) site.breakpoint = test(site.address);
    }
  }

  beforeWrite(address: number, length: number): void {
    const offset = address & PAGE_OFFSET_MASK;
    let stillCode = false;
    for (const codeSize of CODE_SIZES) {
      const key = keyOf(address, codeSize);
      const page = this.pages.get(key);
      if (page === undefined) continue;
      let overlaps = false;
      for (let index = offset; index < offset + length && !overlaps; index++) {
        overlaps = page.decoded[index] !== 0;
      }
      if (overlaps) this.drop(key);
      else stillCode = true;
    }
    if (!stillCode) this.memory.unwatch(address, Attention.Code);
  }

  private pageFor(address: number, codeSize: CodeSize): CodePage {
    const key = keyOf(address, codeSize);
    let page = this.pages.get(key);
    if (page === undefined) {
      if (this.pages.size >= MOST_PAGES) this.drop(this.pages.keys().next().value!);
      page = new CodePage();
      this.pages.set(key, page);
      this.lastKey = -1;
      this.memory.watch(address, Attention.Code);
    }
    return page;
  }

  private drop(key: number): void {
    this.pages.delete(key);
    this.lastKey = -1;
  }
}
