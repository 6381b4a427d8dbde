// Prints what a debug session costs as its program grows. Arguments: jobs and sizes, as in "run 10".
import type { DebugProtocol } from "@vscode/debugprotocol";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { Client } from "../bench/client";
import { type Job, JOBS } from "./jobs";

const STEPS = 10;
const POLL_MS = 20;

/** What an editor asks for at a stop. */
async function look(client: Client, isFirst: boolean): Promise<void> {
  const stack = await client.stackTraceRequest({ threadId: 1 });
  const { body } = await client.scopesRequest({ frameId: stack.body.stackFrames[0].id });
  const open: DebugProtocol.Scope[] = body.scopes.slice(0, isFirst ? undefined : 1);
  for (const { variablesReference } of open) await client.variablesRequest({ variablesReference });
}

async function debug({ launch, file, text }: Job, folder: string): Promise<NodeJS.ResourceUsage> {
  const usageFile = join(folder, "usage.json");
  process.env.USAGE_FILE = usageFile;
  const client = new Client();
  await Promise.all([client.waitForEvent("stopped"), client.begin(launch, file, [text])]);
  for (let step = 0; step < STEPS; step++) {
    await look(client, step === 0);
    await client.timeToStop("stepIn");
  }
  await Promise.all([client.waitForEvent("terminated"), client.continueRequest({ threadId: 1 })]);
  await client.disconnectRequest();
  while (!existsSync(usageFile)) await setTimeout(POLL_MS);
  return JSON.parse(readFileSync(usageFile, "utf8")) as NodeJS.ResourceUsage;
}

async function main(words: string[]): Promise<void> {
  const names = words.filter((word) => word in JOBS);
  const sizes = words.map(Number).filter(Number.isInteger);
  const preload = `--require ${JSON.stringify(join(__dirname, "report-usage.cjs"))}`;
  process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ""} ${preload}`;
  for (const name of names.length > 0 ? names : Object.keys(JOBS)) {
    for (const size of sizes.length > 0 ? sizes : [1, 10]) {
      const folder = mkdtempSync(join(tmpdir(), "vmx-scaling-"));
      try {
        const { userCPUTime, systemCPUTime, maxRSS } = await debug(
          JOBS[name](size, folder),
          folder,
        );
        const seconds = ((userCPUTime + systemCPUTime) / 1e6).toFixed(2);
        console.log(`${name} × ${size}: ${seconds} s of CPU, ${Math.round(maxRSS / 1024)} MiB`);
      } finally {
        rmSync(folder, { recursive: true });
      }
    }
  }
}

void main(process.argv.slice(2));
