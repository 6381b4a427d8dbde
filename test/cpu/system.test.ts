import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runFile } from "../support/programs";

const FOLDER = join(__dirname, "system");

// system/harness.inc says how the programs work, and how their output is recorded.
describe("the system side of the processor", () => {
  for (const name of readdirSync(FOLDER).filter((file) => file.endsWith(".asm"))) {
    it(`prints the recorded lines for ${name}`, () => {
      const path = join(FOLDER, name);
      const { output, ending } = runFile(path);
      assert.equal(output, readFileSync(path.replace(/asm$/, "out"), "latin1"));
      assert.deepEqual(ending, { kind: "power-off" });
    });
  }
});
