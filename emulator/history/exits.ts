// The record of VM entries and exits.

export * from "./exit-chunk";
export * from "./exit-details";
export * from "./exit-log";
export { ExitRecorder, type RecorderState } from "./exit-recorder";
