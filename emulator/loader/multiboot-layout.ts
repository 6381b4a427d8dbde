import { hex } from "../spec/format";
import { isElf } from "./elf-file";
import { elfLayout } from "./elf-layout";
import { type Layout, viewOf, type Warn } from "./layout";
import { LoadError } from "./load-error";
import { HeaderField, HeaderFlag, type MultibootHeader } from "./multiboot-header";

const TEXT_MODE = 1;

/** `memorySize` is the size with the `nobits` sections, which only a source tells. */
export function multibootLayout(
  bytes: Uint8Array,
  header: MultibootHeader,
  warn: Warn,
  memorySize = bytes.length,
): Layout {
  const flagsOffset = header.offset + HeaderField.Flags;
  const unknown = header.flags & HeaderFlag.Requirements & ~HeaderFlag.Known;
  if (unknown) {
    throw new LoadError(
      `The Multiboot header sets the unsupported flags ${hex(unknown)}. ` +
        "Of bits 0 to 15, only 0, 1 and 2 have a meaning.",
      flagsOffset,
    );
  }
  if (header.flags & HeaderFlag.VideoMode) {
    const offset = header.offset + HeaderField.VideoModeType;
    if (bytes[offset] !== TEXT_MODE) {
      warn("The Multiboot header asks for a graphics mode, which this machine lacks.", offset);
    }
  }
  if (header.flags & HeaderFlag.AddressFields) return flatLayout(bytes, header, warn, memorySize);
  if (isElf(bytes)) return elfLayout(bytes);
  throw new LoadError(
    "A Multiboot image that is not ELF must say where it loads. Set bit 16 of the header's " +
      "flags and add header_addr, load_addr, load_end_addr, bss_end_addr and entry_addr, " +
      "or link the program as ELF and run that file.",
    flagsOffset,
  );
}

/** 3.1.3 The address fields of Multiboot header. */
function flatLayout(
  bytes: Uint8Array,
  header: MultibootHeader,
  warn: Warn,
  memorySize: number,
): Layout {
  if (header.offset + HeaderField.VideoModeType > bytes.length) {
    throw new LoadError(
      "The file ends within the Multiboot header's address fields.",
      header.offset,
    );
  }
  const read = (field: HeaderField): number => viewOf(bytes).getUint32(header.offset + field, true);
  const fault = (field: HeaderField, message: string): LoadError =>
    new LoadError(`In the Multiboot header, ${message}.`, header.offset + field);

  const headerAddress = read(HeaderField.HeaderAddress);
  const start = read(HeaderField.LoadAddress);
  const loadAddr = `load_addr (${hex(start)})`;
  if (start > headerAddress) {
    throw fault(
      HeaderField.LoadAddress,
      `${loadAddr} is above header_addr (${hex(headerAddress)})`,
    );
  }
  const offset = header.offset - (headerAddress - start);
  if (offset < 0) {
    throw fault(
      HeaderField.HeaderAddress,
      `header_addr is ${headerAddress - start} bytes above ${loadAddr}, ` +
        `but the file has only ${header.offset} bytes before the header`,
    );
  }

  const fileEnd = start + bytes.length - offset;
  const end = read(HeaderField.LoadEndAddress) || fileEnd;
  const loadEndAddr = `load_end_addr (${hex(end)})`;
  if (end <= start)
    throw fault(HeaderField.LoadEndAddress, `${loadEndAddr} is not above ${loadAddr}`);
  if (end > fileEnd) {
    const beyond = `${loadEndAddr} is ${end - fileEnd} bytes beyond the end of the file`;
    if (end > start + memorySize - offset) {
      throw fault(
        HeaderField.LoadEndAddress,
        `${beyond}: the field is wrong or the file cut short`,
      );
    }
    warn(
      `In the Multiboot header, ${beyond}. Reserved space belongs under bss_end_addr.`,
      header.offset + HeaderField.LoadEndAddress,
    );
  }

  const bssEnd = read(HeaderField.BssEndAddress) || end;
  if (bssEnd < end) {
    throw fault(
      HeaderField.BssEndAddress,
      `bss_end_addr (${hex(bssEnd)}) is below the end of the loaded bytes (${hex(end)})`,
    );
  }
  const entry = read(HeaderField.EntryAddress);
  if (entry < start || entry >= end) {
    throw fault(
      HeaderField.EntryAddress,
      `entry_addr (${hex(entry)}) is outside the image, ${hex(start)} to ${hex(end - 1)}`,
    );
  }
  const loaded = bytes.subarray(offset, offset + end - start);
  return {
    entry: BigInt(entry),
    segments: [{ offset, physicalAddress: start, bytes: loaded, memorySize: bssEnd - start }],
  };
}
