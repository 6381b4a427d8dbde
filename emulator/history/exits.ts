// The record of VM entries and exits.

export {
  BodyWord,
  ChangeWord,
  CHUNK_RECORDS,
  ExitChunk,
  NO_VMCS,
  RecordFlag,
  RecordKind,
  RootRunner,
  RowWord,
} from "./exit-chunk";
export { Detail, detailOf } from "./exit-details";
export { ExitLog } from "./exit-log";
export { ExitRecorder, type RecorderState } from "./exit-recorder";
