import { execFileSync } from "node:child_process";

export interface Timed {
  readonly seconds: number;
  readonly output: string;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function timeCommand(command: string, args: readonly string[], env = process.env): Timed {
  const start = performance.now();
  const output = execFileSync(command, args, { encoding: "latin1", env });
  return { seconds: (performance.now() - start) / 1000, output };
}
