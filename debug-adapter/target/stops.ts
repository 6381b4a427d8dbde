import { type Finding, StopFilter } from "../findings/finding";
import type { Frame } from "../views/stack";

/** The exception filters, as the client shows them. */
export const STOP_FILTERS = [
  {
    filter: StopFilter.FailedEntry,
    label: "Failed VM entries",
    description: "VMLAUNCH or VMRESUME fails. It stops once for each place and cause.",
    default: true,
  },
  {
    filter: StopFilter.FailedInstruction,
    label: "Failed VMX instructions",
    description:
      "Another VMX instruction fails or faults, or a write to a control register faults. " +
      "It stops once for each place and cause.",
    default: true,
  },
  {
    filter: StopFilter.GuestCrash,
    label: "Guest triple faults and EPT misconfigurations",
    description: "A VM exit with reason 2 or 49. It stops once for each place.",
    default: false,
  },
];

export const DEFAULT_FILTERS = STOP_FILTERS.filter((each) => each.default).map(
  ({ filter }) => filter,
);

/** The findings of one step that stop the debugger. */
export interface FindingStop {
  readonly findings: Finding[];
  /** The stack at the instruction in question, which the machine has since completed. */
  readonly frames?: readonly Frame[];
}
