import { DebugClient } from "@vscode/debugadapter-testsupport";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CASES, CLI, type Load } from "./loads";
import type { Timed } from "./timing";

const PATIENCE_MS = 600_000;

/** A client of `vmx dap`. */
class Client extends DebugClient {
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

  end(): void {
    this.adapter.kill();
  }
}

/** Runs a load with breakpoints in its page of code, on lines that it never reaches. */
export async function timeUnderDebugger(
  load: Load,
  rounds: number,
  folder: string,
): Promise<Timed> {
  const client = new Client();
  let output = "";
  client.on(
    "output",
    ({ body }: DebugProtocol.OutputEvent) =>
      (output += body.category === "stdout" ? body.output : ""),
  );
  const start = performance.now();
  const launch = {
    program: load.source,
    includePaths: [CASES, folder],
    defines: { ROUNDS: String(rounds) },
  };
  const unreached = ['PRINT "fail-invalid"', 'PRINT "succeed"', "shl edi, 4"];
  await Promise.all([
    client.waitForEvent("terminated"),
    client.begin(launch, join(CASES, "harness.inc"), unreached),
  ]);
  const seconds = (performance.now() - start) / 1000;
  client.end();
  return { seconds, output };
}

/** The milliseconds from each Step Into to its stop, from VMLAUNCH through guest and handler. */
export async function timeSteps(program: string, count: number): Promise<number[]> {
  const client = new Client();
  await Promise.all([
    client.waitForEvent("stopped"),
    client.begin({ program }, program, ["    vmlaunch"]),
  ]);
  const times = [];
  for (let step = 0; step < count; step++) {
    const start = performance.now();
    await Promise.all([client.waitForEvent("stopped"), client.stepInRequest({ threadId: 1 })]);
    times.push(performance.now() - start);
  }
  client.end();
  return times;
}
