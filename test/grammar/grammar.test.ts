import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { vmxGrammar } from "../../scripts/generate/grammar";

const root = join(__dirname, "../..");

describe("the grammar", () => {
  for (const file of ["nasm.asm", "vmx.asm"]) {
    it(`gives the scopes that ${file} asks for`, () => {
      const tool = require.resolve("vscode-tmgrammar-test/dist/unit.js");
      const args = [tool, `test/grammar/${file}`];
      const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: root });
      assert.equal(status, 0, `${stdout}${stderr}`);
    });
  }

  it("has the names that are in the tables today", () => {
    const stored = readFileSync(join(root, "syntaxes/vmx.tmLanguage.json"), "utf8");
    assert.equal(stored, vmxGrammar(), "Run `npm run generate`.");
  });
});
