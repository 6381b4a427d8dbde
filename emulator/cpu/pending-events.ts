import { PinControl, PrimaryControl } from "../spec/controls";
import { ExitReason } from "../spec/exit-reasons";
import { Dr6, Rflags } from "../spec/registers";
import { ActivityState, Interruptibility, PendingDebug } from "../spec/vmcs-bits";
import { exitVm } from "../vmx/exit";
import type { Cpu } from "./cpu";
import { takeDebugTrap } from "./debug-registers";
import { locateNextInstruction } from "./fetch";

const DEBUG_TRAPS = PendingDebug.EnabledBreakpoint | PendingDebug.SingleStep | Dr6.BT;

function exitBetweenInstructions(cpu: Cpu, reason: ExitReason, qualification = 0): true {
  locateNextInstruction(cpu);
  exitVm(cpu, reason, qualification);
  return true;
}

/**
 * Takes the most urgent event that is due at this instruction boundary, if there is one. The order
 * is that of Table 6-2, with the VM exits where 25.2, 25.5.2 and 26.6.7 put them.
 */
export function takePendingEvent(cpu: Cpu): boolean {
  const { vmx, activity, blocking } = cpu;
  if (activity === ActivityState.WaitForSipi) return false;
  const shutDown = activity === ActivityState.Shutdown;

  if (!shutDown) {
    if (vmx.trapExit !== undefined) {
      return exitBetweenInstructions(cpu, vmx.trapExit, vmx.trapQualification);
    }
    if (vmx.monitorTrapPending) return exitBetweenInstructions(cpu, ExitReason.MonitorTrapFlag);
    if (cpu.pendingDebug & DEBUG_TRAPS && !(blocking & Interruptibility.MovSs)) {
      locateNextInstruction(cpu);
      throw takeDebugTrap(cpu);
    }
  }
  if (vmx.pin & PinControl.ActivatePreemptionTimer && vmx.preemptionTimer.hasExpired) {
    return exitBetweenInstructions(cpu, ExitReason.PreemptionTimer);
  }

  const shadowed = (blocking & (Interruptibility.Sti | Interruptibility.MovSs)) !== 0;
  const nmiWindow = !(blocking & (Interruptibility.Nmi | Interruptibility.MovSs));
  if (vmx.primary & PrimaryControl.NmiWindowExiting && nmiWindow) {
    return exitBetweenInstructions(cpu, ExitReason.NmiWindow);
  }
  if (shutDown || shadowed) return false;
  if (vmx.primary & PrimaryControl.InterruptWindowExiting && cpu.rflags & Rflags.IF) {
    return exitBetweenInstructions(cpu, ExitReason.InterruptWindow);
  }
  return false;
}
