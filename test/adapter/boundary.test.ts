import assert from "node:assert/strict";
import { manageAdapters, runTo } from "./driver";
import { HANDLER, hypervisor } from "./programs";

const GUEST = `
    mov ebx, 1
    cpuid
    mov ebx, 2
    vmcall
    mov ebx, 3`;
const BASIC = hypervisor({ guest: GUEST });

describe("stepping from the host into a guest", () => {
  manageAdapters();

  it("Step Into on VMLAUNCH and VMRESUME stops on the guest's next instruction", async () => {
    const driver = await runTo(BASIC, "vmlaunch");
    await driver.expectSteps(["stepIn", "mov ebx, 1"]);
    assert.equal(driver.state.processors[0].operation, "non-root");
    await driver.breakAt(["vmresume"]);
    await driver.expectSteps(["continue", "vmresume", "breakpoint"], ["stepIn", "mov ebx, 2"]);
  });

  it("Step Over on VMLAUNCH and VMRESUME runs the guest and stops at the handler", async () => {
    const driver = await runTo(BASIC, "vmlaunch");
    await driver.expectSteps(["next", HANDLER]);
    assert.equal(driver.lastStop.description, "VM exit 10: CPUID");
    await driver.breakAt(["vmresume"]);
    await driver.expectSteps(["continue", "vmresume", "breakpoint"], ["next", HANDLER]);
    assert.equal(driver.lastStop.description, "VM exit 18: VMCALL");
  });

  it("Step Over on VMLAUNCH meets a breakpoint on the guest's first line", async () => {
    const driver = await runTo(BASIC, "vmlaunch");
    await driver.breakAt(["mov ebx, 1"]);
    await driver.expectSteps(["next", "mov ebx, 1", "breakpoint"], ["next", "cpuid"]);
  });

  it("an entry that injects an event stops in the guest's handler for it", async () => {
    const configure = "GATE 6, on_ud\nVMCS_WRITE ENTRY_INTERRUPTION_INFO, 0x80000306";
    const source = hypervisor({ guest: GUEST, configure, rest: "on_ud:\niretq" });
    const driver = await runTo(source, "vmlaunch");
    await driver.expectSteps(["stepIn", "iretq"]);
    assert.deepEqual(await driver.stack(), [
      "on_ud: iretq",
      "[Vector 6: #UD]",
      "guest: mov ebx, 1",
      "[VM entry]",
      "_start: vmlaunch",
    ]);
    await driver.expectSteps(["stepOut", "mov ebx, 1"]);
  });

  it("an exit before the guest's first instruction takes a step of its own", async () => {
    const configure = "VMCS_CONTROLS PIN_CONTROLS, 1 << 6\nVMCS_WRITE PREEMPTION_TIMER, 0";
    const driver = await runTo(hypervisor({ guest: GUEST, configure }), "vmlaunch");
    await driver.expectSteps(["stepIn", "mov ebx, 1"], ["stepIn", HANDLER]);
    assert.match(driver.lastStop.description, /^VM exit 52: /);
    assert.equal((await driver.stack())[2], "guest: mov ebx, 1");
  });

  for (const command of ["stepIn", "next", "stepOut"]) {
    it(`${command} on an entry that fails with an error stops on the next line`, async () => {
      const configure = "VMCS_WRITE HOST_TR_SELECTOR, 0";
      const driver = await runTo(hypervisor({ guest: GUEST, configure }), "vmlaunch");
      await driver.expectSteps([command, "jmp vmx_failed ; launch"]);
      assert.equal(driver.lastStop.description, "VM entry failed");
      const place = `main.asm:${driver.lineOf("vmlaunch")}`;
      assert.match(driver.output("stderr"), RegExp(`^${place}: .*Host TR selector \\(0x0C0C\\)`));
    });

    it(`${command} on an entry that fails as an exit stops at the handler`, async () => {
      const configure = "VMCS_WRITE GUEST_RFLAGS, 0";
      const driver = await runTo(hypervisor({ guest: GUEST, configure }), "vmlaunch");
      await driver.expectSteps([command, HANDLER]);
      const [, label, ...below] = await driver.stack();
      assert.match(label, /^\[VM exit 33: /);
      assert.deepEqual(below, ["_start: vmlaunch"]);
      const [site] = driver.state.exitSites;
      assert.deepEqual([site.line, site.failedEntry], [driver.lineOf("vmlaunch"), true]);
    });
  }

  it("Step Over a call that enters the guest and never returns stops at the handler", async () => {
    const source = hypervisor({
      guest: GUEST,
      enter: "call enter_guest",
      rest: "enter_guest:\nvmlaunch",
    });
    const driver = await runTo(source, "call enter_guest");
    await driver.expectSteps(["next", HANDLER]);
  });

  it("Step Over a call whose exit handler returns from it stops after the call", async () => {
    const source = hypervisor({
      guest: GUEST,
      enter: "call run_guest\nmov ebp, 1",
      handler: "ret",
      rest: "run_guest:\nVMCS_WRITE HOST_RSP, rsp\nvmlaunch",
    });
    const driver = await runTo(source, "call run_guest");
    await driver.expectSteps(["next", "mov ebp, 1"]);
    assert.equal(await driver.value("[exits]"), "0x1");
  });

  it("Step Over a handler's first line that resumes the guest stops at the next exit", async () => {
    const source = BASIC.replace(HANDLER, "call handle\nhandle:");
    const driver = await runTo(source, "call handle");
    await driver.expectSteps(["next", "call handle"]);
    assert.equal(driver.lastStop.description, "VM exit 18: VMCALL");
  });

  it("Step Out of a handler that starts within an older frame resumes or returns", async () => {
    const source = hypervisor({
      guest: GUEST,
      enter: "call run_guest\nmov ebp, 1",
      handler: "cmp qword [exits], 2\nje .done\ncall vmx_skip_instruction\nvmresume\n.done: ret",
      rest: "run_guest:\nVMCS_WRITE HOST_RSP, rsp\nvmlaunch",
    });
    const driver = await runTo(source, HANDLER);
    await driver.expectSteps(
      ["stepOut", "mov ebx, 2"],
      ["stepOut", HANDLER],
      ["stepOut", "mov ebp, 1"],
    );
  });

  it("Step Out of the handler's outermost frame stops in the guest", async () => {
    const driver = await runTo(BASIC, HANDLER);
    await driver.expectSteps(["stepOut", "mov ebx, 2"]);
  });
});

describe("stepping from a guest into the host", () => {
  manageAdapters();

  it("Step Into on an instruction that exits stops at the handler, with the reason", async () => {
    const driver = await runTo(BASIC, "cpuid");
    assert.deepEqual(await driver.stack(), ["guest: cpuid", "[VM entry]", "_start: vmlaunch"]);
    await driver.expectSteps(["stepIn", HANDLER]);
    assert.equal(driver.lastStop.description, "VM exit 10: CPUID");
    const stack = [`handler: ${HANDLER}`, "[VM exit 10: CPUID]", "guest: cpuid"];
    assert.deepEqual(await driver.stack(), stack);
    await driver.expectSteps(["next", "push rax"]);
    assert.equal(driver.lastStop.description, undefined);
  });

  it("Step Over stops on the guest's next line, once the host has resumed it", async () => {
    const driver = await runTo(BASIC, "cpuid");
    await driver.expectSteps(["next", "mov ebx, 2"], ["next", "vmcall"], ["next", "mov ebx, 3"]);
    assert.equal(await driver.value("[exits]"), "0x2");
    assert.deepEqual((await driver.stack()).slice(1), ["[VM entry]", "handler: vmresume"]);
  });

  it("Step Over meets a breakpoint in the handler, and is then forgotten", async () => {
    const driver = await runTo(BASIC, "cpuid");
    await driver.breakAt(["pop rcx"]);
    await driver.expectSteps(["next", "pop rcx", "breakpoint"]);
    assert.equal((await driver.stack())[2], "guest: cpuid");
    await driver.breakAt([]);
    assert.equal((await driver.until("continue")).reason, "terminated");
  });

  it("an exit inside a macro ends Step Into, but not Step Over", async () => {
    const guest = "%macro TWICE 0\nnop\ncpuid\nnop\ncpuid\n%endmacro\nTWICE\nTWICE ; 2\nmov ebx, 2";
    const driver = await runTo(hypervisor({ guest }), "TWICE");
    await driver.expectSteps(["next", "TWICE ; 2"]);
    assert.equal(await driver.value("[exits]"), "0x2");
    await driver.expectSteps(["stepIn", HANDLER], ["stepOut", "TWICE ; 2"], ["next", "mov ebx, 2"]);
  });

  it("Step Over and Step Out run through exits inside a call", async () => {
    const source = hypervisor({
      guest: "call ask\ncall ask ; 2\nmov ebx, 2",
      rest: "ask:\ncpuid\nvmcall\nret",
    });
    const driver = await runTo(source, "call ask");
    await driver.expectSteps(["next", "call ask ; 2"], ["stepIn", "cpuid"], ["stepIn", HANDLER]);
    assert.deepEqual((await driver.stack()).slice(2), ["ask: cpuid", "guest: call ask ; 2"]);
    await driver.expectSteps(["stepOut", "vmcall"], ["stepOut", "mov ebx, 2"]);
    assert.equal(await driver.value("[exits]"), "0x4");
  });

  it("Step Out of the guest's outermost frame stops at the handler", async () => {
    const driver = await runTo(BASIC, "mov ebx, 1");
    await driver.expectSteps(["stepOut", HANDLER]);
  });

  it("Step Over waits for its own guest when the host runs another first", async () => {
    const handler = `
    cmp qword [exits], 1
    jne .back
    call vmx_skip_instruction
    mov edi, second_vmcs
    call new_guest
    vmlaunch ; second
.back:
    push first_vmcs
    vmptrld [rsp]
    vmresume`;
    const driver = await runTo(hypervisor({ guest: GUEST, handler }), "cpuid");
    await driver.expectSteps(["next", "mov ebx, 2"]);
    assert.equal(await driver.value("[exits]"), "0x2");
    const regions = driver.state.vmcsRegions.map(({ symbol, text }) => `${symbol}: ${text}`);
    assert.deepEqual(regions, [
      "first_vmcs: current, active, launched",
      "second_vmcs: active, launched",
    ]);
  });

  it("Step Over runs to the end when the host never resumes", async () => {
    const driver = await runTo(hypervisor({ guest: GUEST, handler: "POWER_OFF 5" }), "cpuid");
    assert.equal((await driver.until("next")).reason, "terminated");
    assert.deepEqual(driver.bodies("exited"), [{ exitCode: 5 }]);
  });

  it("Step Over goes on when the host resumes at the same line, breakpoint or not", async () => {
    const source = hypervisor({
      guest: "rdtsc\nmov ebx, 2",
      configure: "VMCS_CONTROLS PRIMARY_CONTROLS, 1 << 12",
      handler: "VMCS_CONTROLS PRIMARY_CONTROLS, 0\nvmresume",
    });
    const driver = await runTo(source, "rdtsc");
    await driver.breakAt(["rdtsc"]);
    await driver.expectSteps(["next", "mov ebx, 2"]);
    assert.equal(await driver.value("[exits]"), "0x1");
  });

  it("Step Over gives up, and says so, when the host never moves the guest on", async () => {
    const driver = await runTo(hypervisor({ guest: GUEST, handler: "vmresume" }), "cpuid");
    await driver.expectSteps(["next", "cpuid"]);
    assert.match(driver.lastStop.description, /still at this instruction after \d+ VM exits/);
  });

  it("Step Over takes one line at a time under the monitor trap flag", async () => {
    const source = hypervisor({
      guest: "mov ebx, 1\nmov ebx, 2\njmp $",
      configure: "VMCS_CONTROLS PRIMARY_CONTROLS, 1 << 27",
      handler: "vmresume",
    });
    const driver = await runTo(source, "mov ebx, 1");
    await driver.expectSteps(["next", "mov ebx, 2"], ["next", "jmp $"], ["next", "jmp $"]);
  });

  it("Step Over stops in the handler of an exception that the host injects", async () => {
    const source = hypervisor({
      guest: GUEST,
      configure: "GATE 6, on_ud",
      handler: "VMCS_WRITE ENTRY_INTERRUPTION_INFO, 0x80000306\nvmresume",
      rest: "on_ud:\nhlt",
    });
    const driver = await runTo(source, "cpuid");
    await driver.expectSteps(["next", "hlt"]);
  });

  it("Step Over runs through an interrupt that the host injects", async () => {
    const source = hypervisor({
      guest: GUEST,
      configure: "GATE 32, on_tick\nVMCS_WRITE GUEST_RFLAGS, 0x202",
      handler:
        "call vmx_skip_instruction\nVMCS_WRITE ENTRY_INTERRUPTION_INFO, 0x80000020\nvmresume",
      rest: "on_tick:\nmov ebp, 5\niretq",
    });
    const driver = await runTo(source, "cpuid");
    await driver.expectSteps(["next", "mov ebx, 2"]);
    assert.equal(await driver.value("ebp"), "0x5");
  });
});
