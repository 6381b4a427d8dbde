import { type Machine, type MachineObserver, SideView } from "../../emulator";
import { describeInstructionError } from "../../emulator/spec/instruction-errors";
import { toRuleViolation } from "../dumps/violations";
import { type Crash, CRASH_NAMES } from "../endings";
import type { Finding } from "../findings/finding";
import type { Findings } from "../findings/findings";

/** Says why a VM entry failed or the machine crashed. */
export class Explainer {
  readonly observer: MachineObserver = {
    entryCheckFailed: (cpu, _vmcs, violations) => {
      for (const each of violations) this.fail(cpu.codeAddress, toRuleViolation(each).text);
    },
    vmFail: (cpu, error) => {
      if (error) this.fail(cpu.codeAddress, describeInstructionError(error));
    },
  };

  constructor(
    private readonly machine: Machine,
    private readonly findings: Findings,
  ) {}

  explainCrash({ kind, message }: Crash): Finding {
    return this.explainHere(CRASH_NAMES[kind], message);
  }

  /** Reports a message at the instruction where the machine has stopped. */
  explainHere(title: string, message: string): Finding {
    const [cpu] = this.machine.cpus;
    const place = this.findings.placeOf(SideView.running(cpu).codeAddress, cpu.rip);
    const finding: Finding = { severity: "error", title, place, message };
    this.findings.report(finding);
    return finding;
  }

  private fail(address: number, message: string): void {
    if (!this.findings.isNew("failures", `${address} ${message}`)) return;
    const place = this.findings.placeOf(address);
    this.findings.report({ severity: "error", title: "VM entry failed", place, message });
  }
}
