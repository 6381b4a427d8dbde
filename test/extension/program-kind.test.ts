import assert from "node:assert/strict";
import { whyNotRunnable } from "../../extension/launch/program-kind";

const objection = (path, text = "", languageId = "plaintext") =>
  whyNotRunnable({ path, text, languageId, isUntitled: path.startsWith("Untitled") });

describe("the files that F5 runs", () => {
  it("are .asm and .nasm files of any language, and any file set to NASM", () => {
    assert.equal(objection("/a/b.ASM", "", "masm"), undefined);
    assert.equal(objection("/a/b.nasm"), undefined);
    assert.equal(objection("/a/b.txt", "", "nasm"), undefined);
  });

  it("include an .s file only if it is NASM", () => {
    assert.equal(objection("/a/b.s", "; boot\n[BITS 32]\n"), undefined);
    assert.match(objection("/a/b.S", ".section .text\n.global _start\n_start:"), /is for the GNU/);
    assert.match(objection("/a/b.S", "bx lr"), /^b\.S is not a NASM/);
  });

  it("include an untitled buffer that has no language and reads like NASM", () => {
    assert.equal(objection("Untitled-1", "_start: hlt"), undefined);
    assert.match(objection("Untitled-1", "Dear reader"), /not a NASM/);
    assert.match(objection("Untitled-1", "global x", "python"), /not a NASM/);
  });

  it("leave out include files, and say what to open", () => {
    assert.match(objection("/a/b.inc", "", "nasm"), /^b\.inc is an include file\. Open the/);
  });
});
