import assert from "node:assert/strict";
import { hoverExpression } from "../../extension/editor/hover-expression";

/** The pointer is on the character after ‸. */
function hover(...marked) {
  const line = marked.findIndex((text) => text.includes("‸"));
  const lines = marked.map((text) => text.replace("‸", ""));
  return hoverExpression(lines, line, marked[line].indexOf("‸"));
}

describe("the text that a hover evaluates", () => {
  const cases = [
    ["a register", ["mov r‸ax, 1"], "rax"],
    ["a name inside brackets", ["mov rax, [r‸sp+8]"], "rsp"],
    ["a memory operand", ["jmp [rsp‸+8]"], "[rsp+8]"],
    ["the size that the other operand implies", ["mov r8w, ‸[rsp+8]"], "word [rsp+8]"],
    ["a stated size before an implied one", ["movzx eax, by‸te [es:di]"], "byte [es:di]"],
    ["the address that LEA takes", ["lea rax, ‸[rel table + 8]"], "table + 8"],
    ["a label's definition", ["gue‸st: nop"], "guest"],
    ["a local label", ["host:", "guest:", ".a: jmp .lo‸op", "other:"], "guest.loop"],
    ["a local label after a constant", ["guest:", "N equ 1", "jmp ‸.loop"], "guest.loop"],
    ["a local label after data", ["text db 1", "dd ‸.end"], "text.end"],
    ["a structure's member", ["struc regs", "‸.rax: resq 1"], "regs.rax"],
    ["a local label in brackets", ["f:", "inc dword [.n + g.m‸]"], "dword [f.n + g.m]"],
    ["a name after a string with a semicolon", ["db ';', si‸ze"], "size"],
    ["nothing for a mnemonic", ["here: rep mo‸vsb"], undefined],
    ["nothing in a comment", ["nop ; r‸ax"], undefined],
    ["nothing in a string", ['db "r‸ax"'], undefined],
    ["nothing for a number", ["mov al, 0x‸ff"], undefined],
    ["nothing for a macro's own label", ["jmp %%do‸ne"], undefined],
  ];
  for (const [title, lines, expression] of cases) {
    it(`is ${title}`, () => assert.equal(hover(...lines)?.expression, expression));
  }

  it("covers the whole operand", () => {
    const expected = { start: 4, end: 15, expression: "dword [rsp]" };
    assert.deepEqual(hover("inc dword [rsp‸] ; count"), expected);
  });
});
