import type { Machine, MachineObserver } from "../../emulator";
import { Explainer } from "../explanations/explainer";
import type { Settings } from "../settings";
import type { Findings } from "./findings";
import { combineObservers } from "./observers";

/** Sets up all that makes findings, for the command and the adapter alike. */
export function watchMachine(
  machine: Machine,
  _settings: Settings,
  findings: Findings,
  debuggerObserver: MachineObserver = {},
): Explainer {
  const explainer = new Explainer(machine, findings);
  machine.observer = combineObservers(debuggerObserver, explainer.observer);
  return explainer;
}
