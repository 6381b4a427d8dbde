import { buildCapabilities } from "./capability-builder";
import {
  EntryControl,
  ExitControl,
  PinControl,
  PrimaryControl,
  SecondaryControl,
} from "./controls";
import { ExtendedEcx, ExtendedEdx, Leaf1Ecx, Leaf1Edx, Leaf7Ebx } from "./cpuid";
import type { CpuidFeatures, ProcessorModel } from "./models";
import { DebugCtl } from "./registers";
import { EptVpidCapability, VmxMisc } from "./vmcs-bits";

/** Every bit that an enum names. */
function allOf(bits: Record<string, string | number>): number {
  return Object.values(bits).reduce<number>(
    (all, bit) => (typeof bit === "number" ? all | bit : all),
    0,
  );
}

const features: CpuidFeatures = {
  leaf1Ecx: allOf(Leaf1Ecx) & ~Leaf1Ecx.OSXSAVE,
  leaf1Edx: allOf(Leaf1Edx),
  leaf7Ebx: allOf(Leaf7Ebx),
  extendedEcx: allOf(ExtendedEcx),
  extendedEdx: allOf(ExtendedEdx),
};

/** A sixth-generation Core processor, less AVX and the other features that are not emulated. */
export const SKYLAKE: ProcessorModel = {
  name: "skylake",
  brand: "VMX Debugger virtual processor (Skylake)",
  signature: 0x506e3,
  highestLeaf: 0xd,
  features,
  physicalAddressBits: 40,
  linearAddressBits: 48,
  debugCtlBits: BigInt(DebugCtl.LBR | DebugCtl.BTF),
  perfGlobalCtrlBits: 0n,
  capabilities: buildCapabilities({
    features,
    revision: 4,
    pin: allOf(PinControl) & ~PinControl.ProcessPostedInterrupts,
    primary: allOf(PrimaryControl),
    secondary:
      SecondaryControl.EnableEpt |
      SecondaryControl.DescriptorTableExiting |
      SecondaryControl.EnableRdtscp |
      SecondaryControl.EnableVpid |
      SecondaryControl.WbinvdExiting |
      SecondaryControl.UnrestrictedGuest |
      SecondaryControl.PauseLoopExiting |
      SecondaryControl.RdrandExiting |
      SecondaryControl.EnableInvpcid |
      SecondaryControl.RdseedExiting |
      SecondaryControl.UseTscScaling,
    exit:
      allOf(ExitControl) &
      ~(ExitControl.LoadPerfGlobalCtrl | ExitControl.ClearBndcfgs | ExitControl.ConcealFromPt),
    entry:
      allOf(EntryControl) &
      ~(EntryControl.LoadPerfGlobalCtrl | EntryControl.LoadBndcfgs | EntryControl.ConcealFromPt),
    misc:
      VmxMisc.StoresLma |
      VmxMisc.ActivityHlt |
      VmxMisc.ActivityShutdown |
      VmxMisc.ActivityWaitForSipi |
      VmxMisc.VmwriteAnyField |
      VmxMisc.ZeroLengthInjection,
    eptVpid: Object.values(EptVpidCapability).reduce((all, bit) => all | bit),
  }),
};
