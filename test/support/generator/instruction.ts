import { decodeForm } from "./decoding";
import { Draft } from "./draft";
import { randomEncoding } from "./encoding";
import { meetNeeds } from "./needs";

const ATTEMPTS = 200;

/**
 * A random instance of `opcode`, or undefined if the options allow none. It stays within the data
 * area if `registers` (a map from `Gpr`) and `memory` (`{ address, bytes }` each) are loaded first.
 *
 * Options:
 * - `codeSize`, and `stackSize` if that differs: 16, 32 or 64.
 * - `ip`: the offset of the instruction in CS.
 * - `data`: `{ start, size }`, a linear range of at least 512 bytes below 2 GiB. 16-bit addresses
 *   are made only if they can reach it.
 * - `segmentBases`: by `Segment`; 0 by default.
 * - `branchDistance`: from the end of the instruction to where a branch goes; 0 by default.
 * - `mayFault`: allows #DE, #UD, #BR and the like, and operands at the `faultAddresses`.
 */
export function generateInstruction(random, opcode, options) {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const encoding = randomEncoding(random, opcode, options);
    const form = decodeForm(encoding.bytes, opcode, options);
    if (form === undefined) continue;
    const draft = new Draft(random, opcode, options, form, encoding);
    meetNeeds(draft);
    if (!draft.feasible) continue;
    const { bytes, registers, memory, operandAddress, addressSize } = draft;
    return { opcode, bytes, registers, memory, form, operandAddress, addressSize };
  }
  return undefined;
}
