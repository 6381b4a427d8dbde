import { SourceError, type Warn } from "../source/source-error";
import type { InstructionSyntax } from "../syntax/instructions";
import type { Address } from "./addresses";
import type { Choice } from "./matching";
import { type Prefix, PrefixByte, Slot } from "./prefixes";

const rex = 0x40;
const rexW = 0x08;
const isRex = (byte: number): boolean => byte >> 4 === rex >> 4;

/** A selector has 16 bits whatever register holds it, so NASM spends no prefix on the size. */
const sizelessForm = /^(Mov_Sreg|Mov_r64m16_Sreg|Sldt_r64|Lldt|Ltr|Lmsw|Ver[rw]|Arpl|Lkgs)/;
/** These give the same result without W, as a 32-bit destination is zero-extended. */
const narrowedForm = /^(Pextr[bw]|Pinsr[bw]|Pmovmskb)_/;

interface Needs {
  readonly choice: Choice;
  readonly address?: Address;
}

function sizeByte(prefix: Prefix | undefined, needed: number, native: number): number | undefined {
  const bits = prefix?.bits ?? needed;
  if (prefix && !prefix.bits) return prefix.byte;
  return bits === 0 || bits === 64 || bits === native ? undefined : 1;
}

/** Puts the prefixes that the source gives and the form needs before an instruction's body. */
export function withPrefixes(
  body: number[],
  { prefixes, span }: InstructionSyntax,
  bits: number,
  warn: Warn,
  needs?: Needs,
): number[] {
  const form = needs?.choice.form;
  const bytes = Array.from(prefixes, (prefix) => prefix?.byte);
  if (form?.waits) bytes[Slot.Wait] = PrefixByte.Wait;

  const isSizeless = form && (sizelessForm.test(form.name) || narrowedForm.test(form.name));
  const operandSize = isSizeless ? 0 : (form?.operandSize ?? 0);
  const givenSize = prefixes[Slot.OperandSize];
  const addressSize = needs?.address?.bits ?? form?.addressSize ?? 0;
  const givenAddress = prefixes[Slot.AddressSize];
  for (const prefix of [givenSize, givenAddress]) {
    const isImpossible = bits === 64 ? prefix?.name === "a16" : prefix?.bits === 64;
    if (isImpossible)
      throw new SourceError(`${bits}-bit mode has no ${prefix?.name} prefix.`, span);
  }
  bytes[Slot.OperandSize] =
    sizeByte(givenSize, operandSize, Math.min(bits, 32)) && PrefixByte.OperandSize;
  bytes[Slot.AddressSize] = sizeByte(givenAddress, addressSize, bits) && PrefixByte.AddressSize;

  if (bits === 64 && isSizeless && isRex(body[0])) {
    body[0] &= ~rexW;
    if (body[0] === rex) body.shift();
  }
  if (givenSize?.bits === 64 && !form?.isVex) {
    if (isRex(body[0])) body[0] |= rexW;
    else body.unshift(rex | rexW);
  }
  if (needs && prefixes[Slot.Lock]) {
    const writesMemory = needs.choice.operands[0]?.kind === "memory";
    if (!form?.isLockable || !writesMemory)
      warn("This instruction cannot be locked: it will raise #UD.", span);
  }
  return [...bytes, form?.mandatoryPrefix, ...body].filter((byte) => byte !== undefined);
}
