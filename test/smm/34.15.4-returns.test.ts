import assert from "node:assert/strict";
import { Signal } from "../../emulator/cpu/external-signals";
import { Field } from "../../emulator/spec/fields";
import { SMM_RETURN_CHECKS } from "../../emulator/vmx/checks/smm-return";
import { bits, expectState, give, line } from "../vmx/rig/cases";
import * as at from "../vmx/rig/layout";
import { REAL } from "../vmx/rig/modes";
import * as on from "../vmx/rig/states";
import {
  activated,
  fromGuest,
  fromRoot,
  handler,
  inSmm,
  leaveSmm,
  SMI,
  smiAfterEntry,
  TRANSFER,
} from "./rig";

const DEACTIVATE = on.onEntry("DeactivateDualMonitor");
const BAD_GUEST = "failed: InvalidGuestState";
const LOAD_TRANSFER = `vmptrld [${at.POINTERS + 16}]`;

/** Changes the interrupted guest's VMCS. */
const executive = (state) => (rig) =>
  give(rig, [{ before: `vmptrld [${at.POINTERS + 8}]` }, state, { before: LOAD_TRANSFER }]);

const rulesSeen = new Set();

/** The return fails in this way for this rule alone, and the processor stays in SMM (34.15.4.10). */
function fails(title, start, given, ending, id) {
  rulesSeen.add(id);
  it(title, () => {
    const rig = start();
    const seen = [];
    const entryCheckFailed = (_cpu, _vmcs, rule, violations) =>
      seen.push(rule.id, ...violations().map(({ check }) => check.id));
    rig.machine.observer = { entryCheckFailed };
    assert.equal(leaveSmm(rig, given), ending);
    assert.deepEqual(seen, [id, id]);
    assert.deepEqual([rig.cpu.smm.active, rig.cpu.vmx.current.address], [true, TRANSFER]);
  });
}

function succeeds(title, start, given) {
  it(title, () => assert.equal(leaveSmm(start(), given), "stopped"));
}

/** Returns, and says how the code outside SMM ends. */
function afterReturn(rig, given = []) {
  assert.equal(leaveSmm(rig, given), "stopped");
  return rig.goOn();
}

/** Returns to root operation, whose next step must be its own instruction. */
function rootRunsOn(given) {
  const rig = fromRoot();
  assert.equal(leaveSmm(rig, [given, { GuestRip: at.DATA, [at.DATA]: 0x90 }]), "stopped");
  rig.machine.run(1);
  expectState(rig, { Rip: at.DATA + 1 });
}

describe("34.15.4.1 The executive-VMCS pointer", () => {
  const pointer = (value) => ({ ExecutiveVmcsPointer: value });
  fails(
    "must be aligned",
    fromGuest,
    pointer(at.VMCS + 8),
    "error 16",
    "executive-vmcs-pointer-alignment",
  );
  fails(
    "must be a physical address",
    fromGuest,
    pointer(2 ** 40),
    "error 16",
    "executive-vmcs-pointer-width",
  );
  fails(
    "must point at the revision identifier",
    fromGuest,
    pointer(at.DATA),
    "error 16",
    "executive-vmcs-pointer-revision",
  );
  fails(
    "must not point at a shadow VMCS",
    fromGuest,
    [pointer(at.DATA), { [at.DATA]: 2 ** 31 + 4 }],
    "error 16",
    "executive-vmcs-pointer-revision",
  );
  fails(
    "must name a launched VMCS",
    fromGuest,
    { before: `vmclear [${at.POINTERS + 8}]` },
    "error 17",
    "executive-vmcs-launched",
  );
  fails(
    "must not name a VMCS that never ran",
    activated,
    pointer(at.VMCS),
    "error 17",
    "executive-vmcs-launched",
  );
  fails(
    "must be the VMXON pointer for a deactivation",
    fromGuest,
    DEACTIVATE,
    "error 18",
    "deactivation-needs-root",
  );
  fails(
    "is checked before the launch state and the controls",
    fromGuest,
    [DEACTIVATE, pointer(at.DATA), { ExitControls: 0 }],
    "error 16",
    "executive-vmcs-pointer-revision",
  );
});

describe("34.15.4.2 The VM-execution controls", () => {
  const BAD = { Cr3TargetCount: 5, PinControls: 0 };
  succeeds("of the current VMCS are not checked for root operation", fromRoot, BAD);
  succeeds("of the current VMCS are not checked for a guest", fromGuest, BAD);
  fails(
    "of the executive VMCS are checked",
    fromGuest,
    executive({ Cr3TargetCount: 5 }),
    "error 25",
    "cr3-target-count",
  );
  succeeds(
    "need no preemption timer for it to be saved",
    fromGuest,
    on.onExit("SavePreemptionTimer"),
  );
  succeeds(
    "are all that is checked of the executive VMCS",
    fromGuest,
    executive({ ExitControls: 0, EntryControls: 0, HostCr0: 0, GuestRflags: 0 }),
  );
  fails(
    "leave the exit controls to the current VMCS",
    fromGuest,
    { exit: 2 ** 30 },
    "error 7",
    "exit-controls-unsupported",
  );
  fails(
    "leave the host state to the current VMCS",
    fromRoot,
    { HostTrSelector: 0 },
    "error 8",
    "host-tr-selector-null",
  );

  it("are checked again at each return", () => {
    const rig = fromGuest(`${SMI}; ${SMI}`);
    assert.equal(afterReturn(rig), "IoSmi");
    assert.equal(leaveSmm(rig, executive({ PinControls: 0 })), "error 25");
  });
});

describe("34.15.4.3 A return to root operation", () => {
  fails(
    "cannot inject an NMI",
    fromRoot,
    on.inject(0x8000_0202),
    "error 7",
    "return-to-root-event",
  );
  succeeds("ignores an event that is not valid", fromRoot, on.inject(0x202));

  it("may inject vector 0", () => {
    const rig = fromRoot();
    assert.equal(leaveSmm(rig, on.inject(0x8000_0300)), "stopped");
    expectState(rig, { Rip: at.handler(0) });
  });

  it("may have a pending MTF VM exit, which does not happen (34.15.4.8)", () => {
    rootRunsOn(on.inject(0x8000_0700));
  });
});

describe("34.15.4.4 The guest state", () => {
  const inRealMode = () =>
    fromGuest(SMI, [on.UNRESTRICTED, (rig) => rig.fill(REAL), on.UNRESTRICTED]);
  const UNPAGED = [
    on.UNRESTRICTED,
    { GuestCr0: 0x31, EntryControls: 0x11fb, GuestCsAccessRights: 0xc09b },
  ];

  succeeds("is checked under the executive VMCS's controls", inRealMode, []);
  fails(
    "is not checked under the current VMCS's",
    fromGuest,
    UNPAGED,
    BAD_GUEST,
    "guest-cr0-paged-protected-mode",
  );
  fails(
    "is checked as if the controls were 0 for root operation",
    fromRoot,
    UNPAGED,
    BAD_GUEST,
    "guest-cr0-paged-protected-mode",
  );
  fails(
    "cannot have root operation wait for a SIPI",
    fromRoot,
    on.WAITING_FOR_SIPI,
    BAD_GUEST,
    "return-to-root-activity",
  );
  succeeds("can have a guest wait for one", fromGuest, on.WAITING_FOR_SIPI);
  fails(
    "cannot link to the executive VMCS (26.3.1.5)",
    fromGuest,
    { VmcsLinkPointer: at.VMCS },
    BAD_GUEST,
    "vmcs-link-pointer-executive",
  );
  succeeds("can link to the current VMCS (26.3.1.5)", fromRoot, { VmcsLinkPointer: TRANSFER });
});

describe("34.15.4.5 and 34.15.4.6 A return", () => {
  it("loads the guest state of the current VMCS, with SMBASE", () => {
    const rig = fromGuest();
    leaveSmm(rig, { GuestRip: 0x1234, GuestRsp: 0x8000, GuestSmbase: 0x5_0000 });
    expectState(rig, { Rip: 0x1234, RSP: 0x8000 });
    assert.equal(rig.cpu.smm.base, 0x5_0000);
  });

  it("loads the guest interrupt status and the PML index from there too", () => {
    const given = [
      on.VIRTUAL_INTERRUPTS,
      on.EPT,
      on.secondary("EnablePml"),
      { PmlAddress: at.PAGE_B },
    ];
    const state = { GuestInterruptStatus: 0x2010, PmlIndex: 77 };
    const rig = fromGuest(SMI, given);
    assert.equal(afterReturn(rig, state), "finish");
    expectState(rig, state);
  });

  it("invalidates the translations of every VPID", () => {
    const rig = fromGuest(`mov al, [${at.DATA}]; ${SMI}; mov al, [${at.DATA}]`, [
      on.secondary("EnableVpid"),
      { Vpid: 1, [at.PAGE_A]: 7 },
    ]);
    const warnings = [];
    rig.machine.observer = { warning: (_, warning) => warnings.push(warning.kind) };
    rig.host(`mov dword [${at.pageEntry(at.DATA)}], ${at.PAGE_A | 7}`);
    assert.equal(afterReturn(rig), "finish");
    assert.deepEqual([rig.read("RAX"), warnings], [7n, []]);
  });

  it("starts the executive's preemption timer, from the current VMCS's value", () => {
    const rig = fromGuest(`${SMI}; nop; nop; nop`, on.timer(1000));
    assert.equal(afterReturn(rig, { PreemptionTimer: 2 }), "PreemptionTimer");
    expectState(rig, { GuestRip: line(3) });
  });

  it("starts none on the current VMCS's control", () => {
    assert.equal(afterReturn(fromGuest(), on.timer(0)), "finish");
    rootRunsOn(on.timer(0));
  });

  it("can load IA32_SMM_MONITOR_CTL, as it begins in SMM (26.4)", () => {
    const rig = fromRoot();
    leaveSmm(rig, on.msrArea("EntryMsrLoad", at.PAGE_A, [0x9b, 0]));
    assert.equal(rig.host("vmcall"), "error 1");
  });

  it("can halt root operation again", () => {
    const rig = fromRoot(`${SMI}; nop`);
    assert.equal(afterReturn(rig, on.HALTED), "halted");
  });
});

describe("34.15.4.7 After a return", () => {
  it("to root operation, the link pointer's VMCS is current", () => {
    for (const link of [at.VMCS, TRANSFER, -1]) {
      const rig = fromRoot();
      leaveSmm(rig, { VmcsLinkPointer: link });
      rig.host(`vmptrst [${at.DATA}]`);
      expectState(rig, { [at.DATA]: link });
    }
  });

  it("to a guest, the executive VMCS is current, and its controls and bitmaps rule", () => {
    const bitmaps = [
      on.primary("UseIoBitmaps"),
      { IoBitmapA: at.PAGE_A, IoBitmapB: at.PAGE_B, [at.PAGE_A + 0x10]: 1 },
    ];
    const rig = fromGuest(`${SMI}; rdtsc; out 0x80, al`, bitmaps);
    assert.equal(afterReturn(rig, on.primary("RdtscExiting")), "IoInstruction");
    assert.deepEqual([rig.cpu.smm.active, rig.cpu.vmx.current.address], [false, at.VMCS]);
  });

  it("to a guest under VMCS shadowing, the shadow VMCS is still there", () => {
    const shadow = [
      on.secondary("VmcsShadowing"),
      {
        VmreadBitmap: at.PAGE_B,
        VmwriteBitmap: at.PAGE_B,
        VmcsLinkPointer: at.PAGE_A,
        [at.PAGE_A]: 2 ** 31 + 4,
      },
    ];
    const rig = fromGuest(`mov ecx, 0x681e; vmwrite rcx, rcx; ${SMI}; vmread rbx, rcx`, shadow);
    assert.equal(afterReturn(rig), "finish");
    expectState(rig, { RBX: 0x681e });
  });

  it("the VMCS that made it is the SMM-transfer VMCS", () => {
    const rig = activated();
    const first = rig.vmcs;
    give(rig, { before: `vmptrld [${at.POINTERS + 8}]` }).vmcs.slots.set(first.slots);
    assert.equal(leaveSmm(rig), "stopped");
    rig.host("vmcall");
    assert.equal(rig.cpu.vmx.current.address, at.VMCS);
  });

  it("the event that is injected is that of the VMCS that made it", () => {
    const given = [on.inject(0x8000_0306), executive(on.inject(0x8000_0300))];
    assert.equal(afterReturn(fromGuest(), given), "#UD");
  });
});

describe("34.15.4.8 An exit that a return induces goes to the executive monitor", () => {
  const CASES = {
    MonitorTrapFlag: [[], on.inject(0x8000_0700)],
    InterruptWindow: [on.INTERRUPT_WINDOW, on.INTERRUPTS_ON],
    ExceptionOrNmi: [on.ALL_EXCEPTIONS, on.PENDING_BREAKPOINT],
  };
  for (const [reason, [controls, state]] of Object.entries(CASES)) {
    it(reason, () => {
      const rig = fromGuest(SMI, controls);
      assert.equal(afterReturn(rig, state), reason);
      assert.equal(rig.cpu.smm.active, false);
    });
  }

  it("from a fault in the injected event's delivery", () => {
    const rig = fromGuest(SMI, [on.ALL_EXCEPTIONS, on.absentGate(6)]);
    assert.equal(leaveSmm(rig, on.inject(0x8000_0306)), "stopped");
    expectState(rig, {
      Rip: at.HOST_EXIT,
      ExitInterruptionInfo: 0x8000_0b0b,
      IdtVectoringInfo: 0x8000_0306,
    });
  });
});

describe("34.15.4.9 Blocking by SMI", () => {
  it("outlasts a return that asks for it, and entries and exits, which do not show it (26.6.1, 27.3.4)", () => {
    const rig = fromGuest(`${SMI}; ${SMI}; cpuid`);
    assert.equal(afterReturn(rig, { GuestInterruptibility: 4 }), "Cpuid");
    expectState(rig, { GuestInterruptibility: 0 });
    assert.equal(rig.host("vmresume"), "Cpuid");
    assert.equal(rig.cpu.signals, Signal.Smi);

    assert.equal(rig.host("vmcall"), "Vmcall");
    expectState(rig, { GuestInterruptibility: 4 });
    assert.equal(afterReturn(rig, { GuestInterruptibility: 0 }), "OtherSmi");
  });

  it("is what bit 2 says, and blocking by NMI what bit 3 says (34.15.2.5)", () => {
    for (const state of [0, 4, 8]) {
      const rig = fromRoot();
      leaveSmm(rig, { GuestInterruptibility: state });
      assert.deepEqual([rig.cpu.smm.blocksSmis, rig.cpu.blocking], [state === 4, state & 8]);
    }
  });
});

describe("34.15.4.10 A return that fails", () => {
  it("on guest state goes to the monitor's handler", () => {
    const rig = fromGuest();
    assert.equal(leaveSmm(rig, { GuestRflags: 0 }), BAD_GUEST);
    expectState(rig, { ExitReason: 2 ** 31 + 33 });
    assert.equal(rig.machine.vmcsRegions.get(at.VMCS).low(Field.ExitReason), 0);
  });

  it("on an MSR changes neither SMBASE nor the treatment (34.15.6.4)", () => {
    const rig = fromRoot();
    const given = [
      DEACTIVATE,
      { GuestSmbase: 0 },
      on.msrArea("EntryMsrLoad", at.PAGE_A, [0x9e, 0]),
    ];
    assert.equal(leaveSmm(rig, given), "failed: MsrLoading");
    const { active, blocksSmis, hasMonitor, base } = rig.cpu.smm;
    assert.deepEqual([active, blocksSmis, hasMonitor, base], [true, true, true, 0x3_0000]);
  });
});

describe("34.15.7 After a deactivation", () => {
  it("SMIs get the default treatment, whatever bit 2 said, and VMXOFF works", () => {
    const rig = fromRoot("vmcall");
    leaveSmm(rig, [DEACTIVATE, { GuestInterruptibility: 4, GuestSmbase: 0x5_0000 }]);
    give(rig, handler(`inc byte [${at.DATA}]`, 0x5_0000));
    assert.equal(rig.host(`${SMI}; vmxoff`), "VMsucceed");
    expectState(rig, { [at.DATA]: bits(0xff, 1) });
  });

  it("VMCALL activates the treatment anew", () => {
    const rig = fromRoot("vmcall");
    leaveSmm(rig, DEACTIVATE);
    assert.equal(rig.host("vmcall", inSmm), "stopped");
    expectState(rig, { IdtrLimit: 0, ExitReason: 2 ** 29 + 18 });
    assert.equal(rig.cpu.smm.transferPointer, at.VMCS);
  });

  it("an SMI that waited in the monitor runs the handler", () => {
    const rig = fromRoot("vmcall", smiAfterEntry);
    leaveSmm(rig, DEACTIVATE);
    rig.goOn(inSmm);
    expectState(rig, { Rip: 0x8000 });
  });
});

describe("the checks of a return from SMM", () => {
  it("each have a case", () => {
    assert.deepEqual(
      SMM_RETURN_CHECKS.filter(({ id }) => !rulesSeen.has(id)),
      [],
    );
  });
});
