import { SideView } from "../../emulator";
import { liveFrames } from "./calls";
import type { Debuggee } from "./debuggee";
import { type Plan, runUntil } from "./plan";
import { showOutermost } from "./step-in";

/**
 * Runs until the running side has lost the frame that lies `index` frames below its innermost.
 * `orElse` can end the wait sooner.
 * Returns whether that took a VM entry or exit, as when the handler starts on a fresh stack.
 */
export function* leaveFrame(
  debuggee: Debuggee,
  index: number,
  orElse = (): boolean => false,
): Plan<boolean> {
  const { cpu } = debuggee;
  const { guest } = cpu.vmx;
  const depth = cpu.calls.depth - index;
  const frame = cpu.calls.frames()[index];
  let lostInCrossing = false;
  const isShallower = (): boolean => cpu.vmx.guest === guest && cpu.calls.depth < depth;
  // A routine that jumps away loses its frame to the next call.
  const isReplaced = (): boolean => {
    const found = cpu.calls.frames().at(cpu.calls.depth - depth) ?? frame;
    return found.rip !== frame.rip || found.stackPointer !== frame.stackPointer;
  };
  const isGone = (): boolean =>
    isShallower() || (cpu.vmx.guest === guest && isReplaced()) || orElse();
  cpu.calls.stopBelow = depth;
  try {
    yield* runUntil(debuggee, isGone, () => (lostInCrossing = isShallower()) || orElse());
  } finally {
    (guest ? cpu.vmx.callsOf(guest) : cpu.hostCalls).stopBelow = 0;
  }
  return lostInCrossing;
}

/** The caller of a guest's outermost frame is the host, and that of the host's is the guest. */
export function* stepOut(debuggee: Debuggee): Plan {
  const { cpu, crossings } = debuggee.thread;
  const attempts = (): number => crossings.entries + crossings.exits + crossings.failedEntries;
  const before = attempts();
  const hasCrossed = (): boolean => attempts() > before;
  const live = liveFrames(SideView.running(cpu)).length;
  if (live === 0) return yield* runUntil(debuggee, hasCrossed);

  const popped = cpu.calls.frames().length - live;
  // A handler that starts within an older frame may return from that, or resume the guest.
  const isHandler = !cpu.vmx.guest && cpu.calls.depth - popped === crossings.hostDepthAtExit;
  yield* leaveFrame(debuggee, popped, isHandler ? hasCrossed : undefined);
  showOutermost(debuggee);
}
