import type { Image } from "../../emulator";
import { ExitStatus, exitStatusOf, isCrash, runGuarded } from "../endings";
import { errors } from "../errors";
import { Findings } from "../findings/findings";
import { formatNote, linesOf } from "../findings/format";
import { watchMachine } from "../findings/watch";
import { loadWithSettings, startMachine } from "../program";
import type { Settings } from "../settings";
import { CodeMap } from "../source/code-map";
import { type Arguments, MACHINE_FLAGS, SOURCE_FLAGS } from "./arguments";
import { showDiagnostics, showPath, type Terminal } from "./terminal";

/** Output is written after each slice of this many steps. */
const SLICE_STEPS = 1_000_000;

export function run(args: Arguments, terminal: Terminal): number {
  if (args.last("--trace") !== undefined) throw errors.notInThisVersion("--trace");
  args.expect(1, [...SOURCE_FLAGS, ...MACHINE_FLAGS, "--no-jit"]);
  const limit = args.number("--max-instructions") ?? Infinity;
  if (typeof limit !== "number") {
    throw errors.badSetting("--max-instructions", "a whole number", limit);
  }
  const settings = args.settings();
  const { image, diagnostics } = loadWithSettings(settings);
  showDiagnostics(terminal, diagnostics);
  return image ? runImage(image, settings, limit, terminal) : ExitStatus.BadInput;
}

function runImage(image: Image, settings: Settings, limit: number, terminal: Terminal): number {
  const output: number[] = [];
  let hasReader = true;
  let stopped = false;
  const flush = (): void => {
    if (output.length > 0) hasReader &&= terminal.out(Uint8Array.from(output.splice(0)));
  };

  const machine = startMachine(image, settings, (byte) => output.push(byte));
  const code = new CodeMap(image, machine.memory.ram);
  const findings = new Findings(code, settings.program, (finding) => {
    flush();
    for (const line of linesOf(finding)) terminal.error(formatNote(line, showPath));
    if (finding.severity !== "warning" || !finding.stop) return;
    stopped = true;
    machine.requestStop();
  });
  const explainer = watchMachine(machine, settings, findings);

  const { clock } = machine;
  while (hasReader && !stopped && machine.ending === undefined && clock.steps < limit) {
    runGuarded(machine, Math.min(SLICE_STEPS, limit - clock.steps));
    flush();
  }

  if (stopped) return ExitStatus.StoppedAtWarning;
  const { ending } = machine;
  if (ending !== undefined) {
    if (isCrash(ending)) explainer.explainCrash(ending);
    return exitStatusOf(ending);
  }
  if (!hasReader) return ExitStatus.Success;
  explainer.explainHere("Instruction limit", `Stopped at the limit of ${limit} instructions.`);
  return ExitStatus.InstructionLimit;
}
