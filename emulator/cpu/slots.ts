/** Where a processor keeps each register, in 64-bit slots. Slots 0 to 15 are RAX to R15. */
export enum Slot {
  Rip = 16,
  /** Where execution goes on if the current instruction completes. */
  NextRip,
  Rflags,
  Cr0,
  Cr2,
  Cr3,
  Cr4,
  Cr8,
  Efer,
  Xcr0,
  Dr0,
  Dr1,
  Dr2,
  Dr3,
  Dr6,
  Dr7,
  Pdpte0,
  Pdpte1,
  Pdpte2,
  Pdpte3,
  GdtrBase,
  GdtrLimit,
  IdtrBase,
  IdtrLimit,
  FeatureControl,
  SysenterCs,
  SysenterEsp,
  SysenterEip,
  DebugCtl,
  Pat,
  PerfGlobalCtrl,
  Star,
  Lstar,
  Cstar,
  Fmask,
  KernelGsBase,
  TscAux,
  /** The time-stamp counter less the machine's clock. */
  TscAdjust,
  MiscEnable,
  /** The state behind RDRAND and RDSEED. */
  Random,
  /** Eight segment registers follow, each as a `SegmentPart` says. */
  Segments = 64,
  Count = Segments + 8 * 4,
}

export enum SegmentPart {
  Selector,
  Base,
  Limit,
  Rights,
  Count,
}

export function segmentSlot(segment: number, part: SegmentPart): number {
  return Slot.Segments + segment * SegmentPart.Count + part;
}
