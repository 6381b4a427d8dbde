// The emulator's public entry. spec/ is public too.

export * from "./assembler";
export type { CallFrame, CallStack } from "./cpu/call-stack";
export type { Cpu } from "./cpu/cpu";
export { type CodeSize, Mode } from "./cpu/mode";
export { type Disassembly, disassemble } from "./cpu/disassembly";
export { SegmentPart, segmentSlot, Slot } from "./cpu/slots";
export * from "./dumps";
export { SideView } from "./inspection";
export * from "./loader";
export { type FeatureControlSetting, Machine, type StopReason } from "./machine";
export { MAX_MEMORY_MIB, MIN_MEMORY_MIB } from "./memory/layout";
export type { Ending, MachineObserver } from "./observer";
export type { Violation } from "./vmx/checks";
export { type Crossing, LaunchState, type Vmcs, Writer } from "./vmx/vmcs";
