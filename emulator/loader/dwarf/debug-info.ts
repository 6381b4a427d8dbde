import { LoadError } from "../load-error";
import { CallFrameTable } from "./call-frames";
import { At } from "./constants";
import { DwarfError, type Sections } from "./cursor";
import type { Entry } from "./entry";
import { Unit } from "./unit";

export interface DebugInfoOptions {
  /** Turns a path that the compiler saw into one on this machine. */
  readonly locate: (path: string) => string;
  /** Hears of the first thing that cannot be read, as a sentence. */
  readonly warn: (message: string) => void;
}

/** The DWARF sections of one file. Each part is read when it is first needed. */
export class DebugInfo {
  readonly locate: (path: string) => string;
  private knownUnits: Unit[] | undefined;
  private knownFrames: CallFrameTable | undefined;
  private hasWarned = false;

  constructor(
    readonly section: Sections,
    /** Where .eh_frame was linked to be. */
    private readonly frameAddress: bigint,
    private readonly options: DebugInfoOptions,
  ) {
    this.locate = options.locate;
  }

  get units(): readonly Unit[] {
    if (this.knownUnits !== undefined) return this.knownUnits;
    const units: Unit[] = (this.knownUnits = []);
    this.guard(() => {
      const section = this.section(".debug_info");
      while (!section.isDone) {
        const unit = this.guard(() => new Unit(this, section.at(section.offset)));
        if (unit !== undefined) units.push(unit);
        section.record();
      }
    });
    if (units.some(({ root }) => root.has(At.DwoName) || root.has(At.GnuDwoName))) {
      this.warn("Variables in .dwo files are not read. Build without -gsplit-dwarf.");
    }
    return units;
  }

  /** The file's class does not tell `wordSize`: objcopy turns 64-bit kernels into ELF32 files. */
  callFrames(wordSize: number): CallFrameTable {
    return (this.knownFrames ??= new CallFrameTable(this, this.frameAddress, wordSize));
  }

  entryAt(offset: number): Entry | undefined {
    return this.units.find((unit) => offset < unit.end)?.entries.get(offset);
  }

  typeWithSignature(signature: unknown): Entry | undefined {
    const unit = this.units.find(({ type }) => type?.signature === signature);
    return unit?.type && unit.entries.get(unit.type.offset);
  }

  /** Gives what `read` does, or else undefined and a warning. */
  guard<Result>(read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof DwarfError || error instanceof LoadError)) throw error;
      const cause = error.message.replace(/\.$/, "");
      this.warn(`Debug information is damaged: ${cause}. The program runs without that part.`);
      return undefined;
    }
  }

  private warn(message: string): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.options.warn(message);
  }
}
