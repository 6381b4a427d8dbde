import assert from "node:assert/strict";
import { exitNotes, sideOfLines } from "../../extension/editor/line-marks";

const site = (line, text, rest = {}) => ({ line, text, count: 1, ...rest });

describe("exit notes", () => {
  it("count the exits of a line that made more than one", () => {
    const out = "VM exit 30: OUT port 0x3F8, 1 byte";
    assert.deepEqual(exitNotes([site(3, out, { count: 12 }), site(4, "HLT", { latest: true })]), [
      { line: 3, text: `${out} ×12`, kind: "exit" },
      { line: 4, text: "HLT", kind: "latestExit" },
    ]);
  });

  it("share a line, and say how many are left out", () => {
    const notes = exitNotes([..."abcde"].map((text) => site(7, text)));
    assert.deepEqual(notes, [{ line: 7, text: "a · b · c · 2 more", kind: "exit" }]);
  });

  it("set a failed entry apart", () => {
    const [note] = exitNotes([site(1, "failed", { failedEntry: true, latest: true })]);
    assert.equal(note.kind, "failedEntry");
  });
});

describe("the side of a line", () => {
  it("is both where host and guest share code", () => {
    const sides = sideOfLines({ host: [{ first: 1, last: 2 }], guest: [{ first: 2, last: 3 }] });
    assert.deepEqual(Object.fromEntries(sides), { 1: "host", 2: "both", 3: "guest" });
  });
});
