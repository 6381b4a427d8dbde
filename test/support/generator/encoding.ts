import { MandatoryPrefix } from "iced-x86";

const OPERAND_SIZE = 0x66;
const ADDRESS_SIZE = 0x67;
const LOCK = 0xf0;
const REPNE = 0xf2;
const REP = 0xf3;
const SEGMENT_PREFIXES = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];
const REX = 0x40;
const REX_W = 0x08;
const VEX = 0xc4;
const REGISTER_MOD = 3;
const SIB_FOLLOWS = 4;

/** By `OpCodeTableKind`. */
const ESCAPES = [[], [0x0f], [0x0f, 0x38], [0x0f, 0x3a]];

const MANDATORY_PREFIXES = {
  [MandatoryPrefix.P66]: OPERAND_SIZE,
  [MandatoryPrefix.PF3]: REP,
  [MandatoryPrefix.PF2]: REPNE,
};

function addressSizeOf(random, opcode, codeSize) {
  if (opcode.addressSize !== 0) return opcode.addressSize;
  if (random.chance(0.75)) return codeSize;
  return codeSize === 32 ? 16 : 32;
}

function needsOperandSizePrefix(random, { operandSize, vex }, codeSize) {
  if (vex) return false;
  if (operandSize === 16 || operandSize === 32) return (operandSize === 16) !== (codeSize === 16);
  return random.chance(0.05);
}

function legacyPrefixes(random, opcode, addressSize, { codeSize, mayFault }) {
  const prefixes = [];
  const add = (prefix) => prefixes.splice(random.below(prefixes.length + 1), 0, prefix);
  if (needsOperandSizePrefix(random, opcode, codeSize)) add(OPERAND_SIZE);
  if (addressSize !== codeSize) add(ADDRESS_SIZE);
  if (random.chance(0.2)) add(random.pick(SEGMENT_PREFIXES));
  if (random.chance(opcode.lockable ? 0.15 : mayFault ? 0.01 : 0)) add(LOCK);
  const isString = opcode.operandKinds.some((kind) => /_r[SD]I$/.test(kind));
  const compares = /^(Cmps|Scas)/.test(opcode.mnemonic);
  if (isString && random.chance(0.7)) add(compares ? random.pick([REP, REPNE]) : REP);
  const mandatory = MANDATORY_PREFIXES[opcode.mandatoryPrefix];
  if (mandatory !== undefined && !opcode.vex) add(mandatory);
  // A REX prefix counts only just before the opcode.
  if (codeSize === 64 && prefixes.length > 0 && random.chance(0.05)) {
    prefixes.unshift(REX | random.below(16));
  }
  return prefixes;
}

function rexPrefix(random, { operandSize, defaultsTo64 }, codeSize) {
  if (codeSize !== 64) return [];
  const extensions = random.below(8);
  if (operandSize === 64 && !defaultsTo64) return [REX | REX_W | extensions];
  if (random.chance(0.5)) return [];
  return [REX | extensions | (random.chance(0.2) ? REX_W : 0)];
}

/** Outside 64-bit mode, R and X must be set and W is ignored. */
function vexPrefix(random, opcode, codeSize) {
  const rxb = codeSize === 64 ? random.below(8) : 0b110 | random.below(2);
  const w = codeSize === 64 ? opcode.vexW : random.below(2);
  const vvvv = opcode.operandKinds.some((kind) => kind.endsWith("vvvv")) ? random.below(16) : 15;
  const pp = opcode.mandatoryPrefix - MandatoryPrefix.PNP;
  return [VEX, (rxb << 5) | opcode.table, (w << 7) | (vvvv << 3) | pp];
}

function modRm(random, { group }) {
  const mod = random.chance(0.4) ? REGISTER_MOD : random.below(3);
  const rm = mod !== REGISTER_MOD && random.chance(0.25) ? SIB_FOLLOWS : random.below(8);
  return (mod << 6) | ((group >= 0 ? group : random.below(8)) << 3) | rm;
}

/**
 * Bytes that probably start with an instance of `opcode`: a decoder has to confirm it, and to find
 * where it ends. Random bytes stand for the SIB byte, the displacement and the immediates.
 */
export function randomEncoding(random, opcode, options) {
  const { codeSize } = options;
  const addressSize = addressSizeOf(random, opcode, codeSize);
  const bytes = legacyPrefixes(random, opcode, addressSize, options);
  if (opcode.vex) bytes.push(...vexPrefix(random, opcode, codeSize));
  else bytes.push(...rexPrefix(random, opcode, codeSize), ...ESCAPES[opcode.table]);
  bytes.push(...opcode.bytes);
  if (opcode.operandKinds.some((kind) => kind.endsWith("_opcode"))) {
    bytes[bytes.length - 1] |= random.below(8);
  }
  bytes.push(modRm(random, opcode));
  while (bytes.length < 15) bytes.push(random.below(256));
  return { bytes: Uint8Array.from(bytes), addressSize };
}
