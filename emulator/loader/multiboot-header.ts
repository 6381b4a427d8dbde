// The Multiboot Specification 0.6.96, 3.1: OS image format.

import { hex } from "../spec/format";
import { viewOf } from "./layout";
import { LoadError } from "./load-error";

const MAGIC = 0x1bad_b002;
const MULTIBOOT2_MAGIC = 0xe852_50d6;
const SEARCH_LIMIT = 8192;
const ALIGNMENT = 4;

/** Offsets within the header. */
export enum HeaderField {
  Flags = 4,
  Checksum = 8,
  HeaderAddress = 12,
  LoadAddress = 16,
  LoadEndAddress = 20,
  BssEndAddress = 24,
  EntryAddress = 28,
  VideoModeType = 32,
}

export enum HeaderFlag {
  AlignModules = 1 << 0,
  MemoryInformation = 1 << 1,
  VideoMode = 1 << 2,
  /** A loader must refuse an image that sets one of these bits and means nothing to it. */
  Requirements = 0xffff,
  Known = AlignModules | MemoryInformation | VideoMode,
  AddressFields = 1 << 16,
}

export interface MultibootHeader {
  readonly offset: number;
  readonly flags: number;
}

/** Whether the magic number at an offset may be meant as a header. In an instruction it is not. */
export type HeaderFilter = (offset: number) => boolean;

/** The header that GRUB would find. Failing that, the fault of what was meant to be one. */
export function findHeader(
  bytes: Uint8Array,
  mayBeHeader: HeaderFilter = () => true,
): MultibootHeader | LoadError | undefined {
  const view = viewOf(bytes);
  let fault: LoadError | undefined;
  for (const offset of offsetsOf(bytes, MAGIC, HeaderField.HeaderAddress)) {
    const flags = view.getUint32(offset + HeaderField.Flags, true);
    const checksum = view.getUint32(offset + HeaderField.Checksum, true);
    const needed = -(MAGIC + flags) >>> 0;
    const misplaced = placeFault(offset);
    if (checksum === needed && !misplaced) return { offset, flags };
    if (fault || !mayBeHeader(offset)) continue;
    if (checksum === needed) fault = misplaced;
    else if (!misplaced) fault = checksumFault(offset, checksum, needed);
  }
  return fault ?? multiboot2Fault(bytes);
}

/** The offsets at which `magic` stands, with `size` bytes from there on in the file. */
function* offsetsOf(bytes: Uint8Array, magic: number, size: number): Generator<number> {
  const view = viewOf(bytes);
  const firstByte = magic & 0xff;
  let offset = bytes.indexOf(firstByte);
  while (offset >= 0 && offset + size <= bytes.length) {
    if (view.getUint32(offset, true) === magic) yield offset;
    offset = bytes.indexOf(firstByte, offset + 1);
  }
}

function placeFault(offset: number): LoadError | undefined {
  const place = `The Multiboot header is at offset ${hex(offset)}`;
  if (offset + HeaderField.HeaderAddress > SEARCH_LIMIT) {
    return new LoadError(
      `${place}, but a boot loader searches only the first 8 KiB. Move it to the start.`,
      offset,
    );
  }
  if (offset % ALIGNMENT === 0) return undefined;
  return new LoadError(`${place}, which is not a multiple of 4. Put "align 4" before it.`, offset);
}

function checksumFault(offset: number, checksum: number, needed: number): LoadError {
  return new LoadError(
    `The checksum of the Multiboot header is ${hex(checksum, 8)}. ` +
      `It must be ${hex(needed, 8)}, which is -(magic + flags).`,
    offset + HeaderField.Checksum,
  );
}

function multiboot2Fault(bytes: Uint8Array): LoadError | undefined {
  const view = viewOf(bytes);
  const words = [0, 4, 8, 12];
  for (const offset of offsetsOf(bytes, MULTIBOOT2_MAGIC, 4 * words.length)) {
    const sum = words.reduce((total, word) => total + view.getUint32(offset + word, true), 0);
    if (sum >>> 0 !== 0) continue;
    return new LoadError(
      `This is a Multiboot 2 header. Only Multiboot 1 (magic number ${hex(MAGIC)}) is supported.`,
      offset,
    );
  }
  return undefined;
}
