import * as iced from "iced-x86";

const { OpKind, Register, RegisterExt } = iced;

function describeRegister(register) {
  if (!RegisterExt.isGPR(register)) return undefined;
  return {
    register: RegisterExt.fullRegister(register) - Register.RAX,
    bits: 8 * RegisterExt.size(register),
    isHighByte: register >= Register.AH && register <= Register.BH,
  };
}

const REGISTERS = Array.from({ length: Register.R15 + 1 }, (_, id) => describeRegister(id));

function describeMemory(decoded) {
  return {
    isMemory: true,
    bits: 8 * iced.MemorySizeExt.size(decoded.memorySize),
    base: REGISTERS[decoded.memoryBase]?.register,
    index: REGISTERS[decoded.memoryIndex]?.register,
    scale: BigInt(decoded.memoryIndexScale),
    isRelative: decoded.isIpRelMemoryOperand,
  };
}

/** A register, a memory operand, or nothing for a constant or an implicit address. */
function describeOperand(decoded, index) {
  const kind = decoded.opKind(index);
  if (kind === OpKind.Register) return REGISTERS[decoded.opRegister(index)];
  return kind === OpKind.Memory ? describeMemory(decoded) : undefined;
}

/** Where the constants lie among the instruction's bytes. */
function describeFields(offsets) {
  const immediates = [
    { offset: offsets.immediateOffset, size: offsets.immediateSize },
    { offset: offsets.immediateOffset2, size: offsets.immediateSize2 },
  ];
  return {
    displacement: { offset: offsets.displacementOffset, size: offsets.displacementSize },
    immediates: immediates.filter(({ size }) => size > 0),
  };
}

/** Calls `use` with iced-x86's view of an instruction, which lives only for the call. */
export function withDecoded(bytes, codeSize, options, use) {
  const decoder = new iced.Decoder(codeSize, bytes, options);
  const decoded = decoder.decode();
  try {
    return use(decoded, decoder);
  } finally {
    decoded.free();
    decoder.free();
  }
}

/** The form of an instruction, or undefined if it is no instance of `opcode`. */
export function decodeForm(bytes, opcode, { codeSize, mayFault }) {
  const options = mayFault ? iced.DecoderOptions.NoInvalidCheck : 0;
  return withDecoded(bytes, codeSize, options, (decoded, decoder) => {
    if (decoded.code !== opcode.code) return undefined;
    const offsets = decoder.getConstantOffsets(decoded);
    const fields = describeFields(offsets);
    offsets.free();
    return {
      ...fields,
      length: decoded.length,
      operands: opcode.operandKinds.map((_, index) => describeOperand(decoded, index)),
      segment: decoded.memorySegment - Register.ES,
      isString: decoded.isStringInstruction,
      repeats: decoded.hasRepePrefix || decoded.hasRepnePrefix,
      usesStack: decoded.isStackInstruction,
    };
  });
}
