import {
  type Cpu,
  type Machine,
  type MachineObserver,
  SideView,
  type Violation,
} from "../emulator";
import { fieldLabel } from "../emulator/spec/field-table";
import { hex } from "../emulator/spec/format";
import {
  describeInstructionError,
  type InstructionError,
} from "../emulator/spec/instruction-errors";
import type { CodeMap } from "./source/code-map";

/** A message about a place in the program. Code without source has no line. */
export interface Explanation {
  readonly file: string;
  readonly line?: number;
  readonly message: string;
}

export function formatExplanation({ file, line, message }: Explanation): string {
  return `${file}${line === undefined ? "" : `:${line}`}: ${message}\n`;
}

/** A program that fails in a loop must not flood its reader. */
const MAX_FAILURES = 100;

const VMLAUNCH = [0x0f, 0x01, 0xc2];
const VMRESUME = [0x0f, 0x01, 0xc3];

/** Says why a VM entry failed or the machine crashed, for the command and the adapter alike. */
export class Explainer implements MachineObserver {
  private readonly explained = new Set<string>();
  private checkFailedAt = -1;

  constructor(
    private readonly machine: Machine,
    private readonly code: CodeMap,
    private readonly program: string,
    private readonly report: (explanation: Explanation) => void,
  ) {}

  readonly entryCheckFailed: NonNullable<MachineObserver["entryCheckFailed"]> = (
    cpu,
    _vmcs,
    violations,
  ) => {
    this.checkFailedAt = cpu.clock.now;
    this.explainFailure(cpu, violations.map(describeViolation));
  };

  /** Covers the failures that come before the checks, such as VMRESUME of a clear VMCS. */
  readonly vmFail = (cpu: Cpu, error: InstructionError | undefined): void => {
    if (cpu.clock.now === this.checkFailedAt || !isAtEntry(cpu)) return;
    this.explainFailure(cpu, [
      error === undefined
        ? "There is no current VMCS: VMPTRLD makes one current."
        : `${describeInstructionError(error)} (VM-instruction error ${error}).`,
    ]);
  };

  /** Reports a message at the instruction where the machine has stopped. */
  explainHere(message: string): void {
    const [cpu] = this.machine.cpus;
    this.explain(SideView.running(cpu).codeAddress, cpu.rip, message);
  }

  private explainFailure(cpu: Cpu, reasons: readonly string[]): void {
    if (this.explained.size >= MAX_FAILURES) return;
    const key = [cpu.codeAddress, ...reasons].join("\n");
    if (this.explained.has(key)) return;
    this.explained.add(key);
    for (const reason of reasons) {
      this.explain(cpu.codeAddress, cpu.rip, `VM entry failed: ${reason}`);
    }
    if (this.explained.size === MAX_FAILURES) {
      const message = `After ${MAX_FAILURES} failed VM entries, no more are explained.`;
      this.report({ file: this.program, message });
    }
  }

  private explain(codeAddress: number, rip: bigint, message: string): void {
    const line = this.code.sourceLineAt(codeAddress);
    if (line === undefined) this.report({ file: this.program, message: `${hex(rip)}: ${message}` });
    else this.report({ file: line.file, line: line.line, message });
  }
}

function describeViolation({ check, message, blames }: Violation): string {
  const fields = new Set(blames.map(({ field }) => fieldLabel(field)));
  return [`${[...fields].join(", ")}:`, message, check.fix].filter(Boolean).join(" ");
}

function isAtEntry({ memory, codeAddress }: Cpu): boolean {
  return [VMLAUNCH, VMRESUME].some((bytes) =>
    bytes.every((byte, index) => memory.ram[codeAddress + index] === byte),
  );
}
