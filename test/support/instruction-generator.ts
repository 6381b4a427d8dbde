// Random unprivileged instructions, from iced-x86's opcode tables.

export { generateInstruction } from "./generator/instruction";
export { opcodesFor, unitOpcodesFor } from "./generator/opcodes";
export { generateSequence } from "./generator/sequence";
export { edgeValue, registerValue } from "./generator/values";
