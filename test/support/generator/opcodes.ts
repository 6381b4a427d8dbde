import * as iced from "iced-x86";

const BASE_FEATURE = /^(INTEL\d+|X64)$/;

/** The optional instruction sets that have general-purpose instructions, as iced-x86 names them. */
const OPTIONAL_FEATURES = new Set(
  `ADX BMI1 BMI2 CLFLUSHOPT CLFSH CMOV CMPXCHG16B CX8 LZCNT MOVBE MULTIBYTENOP PAUSE POPCNT
   PREFETCHW SSE SSE2 SSE4_2`.split(/\s+/),
);

/** These depend on privilege, descriptor tables, devices or the floating-point units. */
const OTHER_MNEMONICS =
  /^(In|Out|(In|Out)s[bwd]|Cli|Sti|Int1?|Iret.?|Retf|L[d-gs]s|S(ldt|tr|gdt|idt|msw)|Ver[rw]|Lar|Lsl|Wait|(Ld|St)mxcsr)$/;
const OTHER_OPERANDS = /^([c-gs]s$|seg_reg|farbr|[xyz]?mm_|[cdt]r_reg)/;
const FAR_BRANCH = /^(Call|Jmp)_m16/;

function featuresOf(code) {
  const instruction = new iced.Instruction();
  instruction.code = code;
  const features = Array.from(instruction.cpuidFeatures(), (feature) => iced.CpuidFeature[feature]);
  instruction.free();
  return features.filter((feature) => !BASE_FEATURE.test(feature));
}

function describeOpcode(info) {
  const kindOf = (_, index) => iced.OpCodeOperandKind[info.opKind(index)];
  return {
    code: info.code,
    name: iced.Code[info.code],
    mnemonic: iced.Mnemonic[info.mnemonic],
    features: featuresOf(info.code),
    operandKinds: Array.from({ length: info.opCount }, kindOf),
    codeSizes: [info.intelDecoder16 && 16, info.intelDecoder32 && 32, info.intelDecoder64 && 64],
    vex: info.encoding === iced.EncodingKind.VEX,
    vexW: info.W,
    table: info.table,
    mandatoryPrefix: info.mandatoryPrefix,
    bytes: info.opCodeLength === 2 ? [info.opCode >> 8, info.opCode & 0xff] : [info.opCode],
    group: info.groupIndex,
    operandSize: info.operandSize,
    addressSize: info.addressSize,
    defaultsTo64: info.defaultOpSize64,
    lockable: info.canUseLockPrefix,
  };
}

function isGeneralPurpose({ name, mnemonic, features, operandKinds }) {
  return (
    features.every((feature) => OPTIONAL_FEATURES.has(feature)) &&
    !OTHER_MNEMONICS.test(mnemonic) &&
    !FAR_BRANCH.test(name) &&
    !operandKinds.some((kind) => OTHER_OPERANDS.test(kind))
  );
}

const OPCODES = Object.values(iced.Code)
  .filter((code) => typeof code === "number")
  .flatMap((code) => {
    const info = iced.CodeExt.opCode(code);
    const usable = info.isInstruction && info.cpl3 && info.decoderOption === 0;
    const opcodes = usable && info.encoding <= iced.EncodingKind.VEX ? [describeOpcode(info)] : [];
    info.free();
    return opcodes;
  })
  .filter(isGeneralPurpose);

/** Every encoding of an unprivileged general-purpose instruction in iced-x86's tables. */
export function opcodesFor(codeSize) {
  return OPCODES.filter((opcode) => opcode.codeSizes.includes(codeSize));
}
