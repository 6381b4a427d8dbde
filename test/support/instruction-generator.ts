// Random general-purpose instructions, from iced-x86's opcode tables.

export { generateInstruction } from "./generator/instruction";
export { opcodesFor } from "./generator/opcodes";
export { generateSequence } from "./generator/sequence";
export { edgeValue, registerValue } from "./generator/values";
