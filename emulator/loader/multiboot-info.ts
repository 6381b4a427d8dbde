// The Multiboot Specification 0.6.96, 3.3: Boot information format.

import { MIB } from "../memory/layout";
import type { PhysicalMemory } from "../memory/physical-memory";
import { PAGE_SIZE } from "../spec/paging";
import { viewOf } from "./layout";
import { LEGACY_HOLE, type MemoryPlan } from "./memory-plan";

export interface BootModule {
  readonly name: string;
  readonly bytes: Uint8Array;
}

export interface BootArguments {
  /** The first word of the command line. */
  readonly programName: string;
  readonly append?: string;
  readonly modules?: readonly BootModule[];
}

const LOADER_NAME = "VMX Debugger";
const KIB = 1024;
const ALIGNMENT = 4;

/** Offsets within the information structure. */
enum Info {
  Flags = 0,
  LowerMemory = 4,
  UpperMemory = 8,
  CommandLine = 16,
  ModuleCount = 20,
  Modules = 24,
  MemoryMapLength = 44,
  MemoryMap = 48,
  LoaderName = 64,
  Size = 120,
}

enum InfoFlag {
  MemorySizes = 1 << 0,
  CommandLine = 1 << 2,
  Modules = 1 << 3,
  MemoryMap = 1 << 6,
  LoaderName = 1 << 9,
  Given = MemorySizes | CommandLine | Modules | MemoryMap | LoaderName,
}

enum RegionType {
  Available = 1,
  Reserved = 2,
}

/** The size of an entry of the memory map, without the field that holds this number. */
const REGION_SIZE = 20;

/** Loads the modules, and writes the structure at `from` or above. Returns its address. */
export function writeMultibootInfo(
  memory: PhysicalMemory,
  plan: MemoryPlan,
  from: number,
  { programName, append, modules = [] }: BootArguments,
): number {
  const allocate = (size: number): number =>
    plan.allocate("The Multiboot information", size, from, ALIGNMENT);
  const store = (bytes: Uint8Array): number => {
    const address = allocate(bytes.length);
    memory.writeBytes(address, bytes);
    return address;
  };
  const storeText = (text: string): number => store(new TextEncoder().encode(`${text}\0`));

  const info = allocate(Info.Size);
  const moduleList = modules.flatMap(({ name, bytes }) => {
    const above = Math.max(plan.top, MIB);
    const start = plan.allocate(`The module ${name}`, bytes.length, above, PAGE_SIZE);
    memory.writeBytes(start, bytes);
    return [start, start + bytes.length, storeText(name), 0];
  });
  const map = memoryMap(memory.size);
  const set = (field: Info, value: number): void => memory.write32(info + field, value);
  set(Info.Flags, InfoFlag.Given);
  set(Info.LowerMemory, LEGACY_HOLE.start / KIB);
  set(Info.UpperMemory, (memory.size - LEGACY_HOLE.end) / KIB);
  set(Info.CommandLine, storeText(append ? `${programName} ${append}` : programName));
  set(Info.ModuleCount, modules.length);
  set(Info.Modules, modules.length > 0 ? store(packWords(moduleList)) : 0);
  set(Info.MemoryMapLength, map.length);
  set(Info.MemoryMap, store(map));
  set(Info.LoaderName, storeText(LOADER_NAME));
  return info;
}

/** The regions of a PC's firmware. Addresses and lengths have 64 bits, and all fit in 32. */
function memoryMap(ramSize: number): Uint8Array {
  const regions = [
    [0, LEGACY_HOLE.start, RegionType.Available],
    [LEGACY_HOLE.start, 0xa_0000, RegionType.Reserved],
    [0xe_8000, LEGACY_HOLE.end, RegionType.Reserved],
    [LEGACY_HOLE.end, ramSize, RegionType.Available],
    [0xfffc_0000, 2 ** 32, RegionType.Reserved],
  ];
  return packWords(
    regions.flatMap(([start, end, type]) => [REGION_SIZE, start, 0, end - start, 0, type]),
  );
}

function packWords(words: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(4 * words.length);
  const view = viewOf(bytes);
  words.forEach((word, index) => view.setUint32(4 * index, word, true));
  return bytes;
}
