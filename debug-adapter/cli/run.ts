import { setImmediate } from "node:timers/promises";
import { type Image, readScreen, screenText } from "../../emulator";
import { ExitStatus, exitStatusOf, isCrash, runGuarded } from "../endings";
import { errors } from "../errors";
import { Findings } from "../findings/findings";
import { formatNote, linesOf } from "../findings/format";
import { watchMachine } from "../findings/watch";
import { loadWithSettings, startMachine } from "../program";
import type { Settings } from "../settings";
import { CodeMap } from "../source/code-map";
import { type Arguments, MACHINE_FLAGS, SOURCE_FLAGS } from "./arguments";
import { StandardInput } from "./standard-input";
import { showDiagnostics, showPath, type Terminal } from "./terminal";

/** Output is written after each slice of this many steps. */
const SLICE_STEPS = 1_000_000;
/** While the program waits for input, it is looked for this often. */
const INPUT_SLICE_STEPS = 50_000;
const LINE_FEED = 10;

interface RunOptions {
  readonly limit: number;
  readonly printsScreen: boolean;
}

export async function run(args: Arguments, terminal: Terminal): Promise<number> {
  if (args.last("--trace") !== undefined) throw errors.notInThisVersion("--trace");
  args.expect(1, [...SOURCE_FLAGS, ...MACHINE_FLAGS, "--no-jit", "--screen"]);
  const limit = args.number("--max-instructions") ?? Infinity;
  if (typeof limit !== "number") {
    throw errors.badSetting("--max-instructions", "a whole number", limit);
  }
  const settings = args.settings();
  const { image, diagnostics } = loadWithSettings(settings);
  showDiagnostics(terminal, diagnostics);
  const printsScreen = args.last("--screen") !== undefined;
  return image ? runImage(image, settings, { limit, printsScreen }, terminal) : ExitStatus.BadInput;
}

async function runImage(
  image: Image,
  settings: Settings,
  { limit, printsScreen }: RunOptions,
  terminal: Terminal,
): Promise<number> {
  const output: number[] = [];
  let hasReader = true;
  let stopped = false;
  let endsLine = true;
  const flush = (): void => {
    if (output.length === 0) return;
    endsLine = output.at(-1) === LINE_FEED;
    hasReader &&= terminal.out(Uint8Array.from(output.splice(0)));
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
  const input = new StandardInput(machine, terminal.openInput);
  const explainer = watchMachine(machine, settings, findings, input.observer);

  const printScreen = (): void => {
    const text = screenText(readScreen(machine));
    if (text !== "") terminal.out(Buffer.from(endsLine ? text : `\n${text}`));
  };
  // Many programs never end, so Ctrl+C is how a person gets to see their screen.
  const interrupt = (): void => {
    printScreen();
    process.exit(ExitStatus.Interrupted);
  };
  if (printsScreen) process.once("SIGINT", interrupt);

  const { clock } = machine;
  while (hasReader && !stopped && machine.ending === undefined && clock.steps < limit) {
    const slice = input.isWanted ? INPUT_SLICE_STEPS : SLICE_STEPS;
    const reason = runGuarded(machine, Math.min(slice, limit - clock.steps));
    flush();
    if (input.isWanted && reason !== "ended") await input.serve(reason === "input");
    if (printsScreen) await setImmediate();
  }
  if (printsScreen) {
    process.off("SIGINT", interrupt);
    printScreen();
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
