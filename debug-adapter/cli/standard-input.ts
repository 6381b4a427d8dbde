import { ReadStream } from "node:fs";
import type { Readable } from "node:stream";
import type { Machine, MachineObserver } from "../../emulator";

/** Input that is already in a pipe arrives at the same tick in each run, if it comes this soon. */
const PATIENCE_MS = 100;

/** Feeds COM1. The stream is left alone until the program looks for input there. */
export class StandardInput {
  readonly observer: MachineObserver = { serialInputWanted: () => this.want() };
  /** Whether the program has read all that came so far, and more may come. */
  isWanted = false;
  private isNewWish = false;
  private stream: Readable | undefined;
  private hasEnded = false;
  private wake: (() => void) | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly open: (() => Readable) | undefined,
  ) {
    if (open !== undefined) machine.openInputs.add("com1");
  }

  /** Hands over what has come. Only a halted machine waits long for it. */
  async serve(isHalted: boolean): Promise<void> {
    const stream = (this.stream ??= this.listenTo(this.open!()));
    let bytes = stream.read() as Buffer | null;
    if (bytes === null && !this.hasEnded) {
      const isFile = stream instanceof ReadStream;
      await this.news(isHalted || isFile ? Infinity : this.isNewWish ? PATIENCE_MS : 0);
      bytes = stream.read() as Buffer | null;
    }
    this.isNewWish = false;
    if (bytes !== null) this.machine.receive({ device: "com1", bytes });
    else if (this.hasEnded) this.machine.openInputs.delete("com1");
    else return;
    this.isWanted = false;
  }

  /** Ends a wait in `serve`. */
  giveUp(): void {
    this.wake?.();
  }

  private want(): void {
    if (!this.machine.openInputs.has("com1")) return;
    this.isWanted = this.isNewWish = true;
    this.machine.requestStop();
  }

  private listenTo(stream: Readable): Readable {
    const end = (): void => {
      this.hasEnded = true;
      this.wake?.();
    };
    return stream
      .on("readable", () => this.wake?.())
      .on("end", end)
      .on("error", end);
  }

  private async news(milliseconds: number): Promise<void> {
    let timeout: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.wake = resolve;
      if (milliseconds === 0) setImmediate(resolve);
      else if (milliseconds !== Infinity) timeout = setTimeout(resolve, milliseconds);
    });
    clearTimeout(timeout);
  }
}
