import { DebugClient } from "@vscode/debugadapter-testsupport";
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { CLI } from "./loads";

const PATIENCE_MS = 600_000;

/** A client of `vmx dap`. */
export class Client extends DebugClient {
  private readonly adapter = spawn(process.execPath, [CLI, "dap"]);

  constructor() {
    super("", "", "vmx");
    this.defaultTimeout = PATIENCE_MS;
    this.connect(this.adapter.stdout, this.adapter.stdin);
  }

  /** Launches with breakpoints on the lines of `file` that hold these texts. */
  async begin(launch: object, file: string, texts: readonly string[]): Promise<void> {
    const lines = readFileSync(file, "utf8").split("\n");
    const breakpoints = texts.map((text) => ({
      line: lines.findIndex((line) => line.includes(text)) + 1,
    }));
    const initialized = this.waitForEvent("initialized");
    await this.initializeRequest();
    const launched = this.launchRequest(launch);
    await initialized;
    await this.setBreakpointsRequest({ source: { path: file }, breakpoints });
    await Promise.all([launched, this.configurationDoneRequest()]);
  }

  /** The milliseconds from a request to the stop that it leads to. */
  async timeToStop(command: string, args: object = { threadId: 1 }): Promise<number> {
    const start = performance.now();
    await Promise.all([this.waitForEvent("stopped"), this.send(command, args)]);
    return performance.now() - start;
  }

  end(): void {
    this.adapter.kill();
  }
}
