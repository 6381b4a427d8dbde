// The emulator's public entry. spec/ is public too.

export * from "./assembler";
export { TICKS_PER_SECOND } from "./clock";
export type { CallFrame, CallStack } from "./cpu/call-stack";
export type { Cpu } from "./cpu/cpu";
export { type CodeSize, Mode } from "./cpu/mode";
export { type Disassembly, disassemble } from "./cpu/disassembly";
export { toDecimal } from "./cpu/float/decimal";
export { EXTENDED } from "./cpu/float/format";
export type { Fault } from "./cpu/signals";
export { SegmentPart, segmentSlot, Slot } from "./cpu/slots";
export { isKey } from "./devices/scan-codes";
export { readScreen, screenText, type TextScreen } from "./devices/text-screen";
export * from "./dumps";
export * from "./explanations";
export { DEFAULT_HISTORY_MIB, History } from "./history/history";
export { unrecorded } from "./history/unrecorded";
export type { Input, InputName } from "./input";
export { SideView } from "./inspection";
export * from "./loader";
export { type FeatureControlSetting, Machine, type StopReason } from "./machine";
export type { Watchpoint } from "./memory/watchpoints";
export { MAX_MEMORY_MIB, MAX_PROCESSORS, MIN_MEMORY_MIB } from "./memory/layout";
export type { Ending, FailedRule, MachineObserver } from "./observer";
export type { Violation } from "./vmx/checks";
export { type Crossing, LaunchState, type Vmcs, Writer } from "./vmx/vmcs";
export * from "./warnings";
export { type CalledCode, type Origin, originOf } from "./vmx/write-log";
