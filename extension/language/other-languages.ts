// Hover and completion in C, C++ and GNU assembly, most of which has nothing to do with VMX.
import { fieldOfNumber, surroundings } from "./encodings";
import type { Hover } from "./nasm-hover";
import { wordAt } from "./nasm-text";
import { type Topic, topicNamed, TOPICS } from "./topics";

// "VMX" alone says little: it is also PowerPC's vector unit, and VMware's word.
const SIGNS_OF_VMX = [
  /(?<![a-z])vmcs|Vmcs|(?<![A-Z])VMCS/,
  /(?<![A-Za-z])(vm(xon|launch|ptrld|read|write)|VM(XON|LAUNCH|PTRLD|READ|WRITE))(?![a-z])/,
  /IA32_VMX_|__vmx_on|#[ \t]*include[ \t]*["<]([\w./-]{0,80}\/)?vmx\.h/,
];

const WORD = /\w+/g;
/** Microsoft's intrinsics. */
const INTRINSIC = /^__vmx_(\w+)$/;

export function isAboutVmx(text: string): boolean {
  return SIGNS_OF_VMX.some((sign) => sign.test(text));
}

function topicOfName(name: string): Topic | undefined {
  const intrinsic = INTRINSIC.exec(name)?.[1];
  if (intrinsic === undefined) return topicNamed(name);
  return topicNamed(intrinsic) ?? topicNamed(`vmx${intrinsic}`);
}

export function otherHover(
  lines: readonly string[],
  line: number,
  column: number,
): Hover | undefined {
  // In a string, "\n\tvmxoff" holds an instruction.
  const word = wordAt((lines[line] ?? "").replace(/\\[nt]/g, "  "), column, WORD);
  if (word === undefined) return undefined;
  const topic = topicOfName(word.text) ?? fieldOfNumber(word.text, surroundings(lines, line));
  return topic && { word, parts: [topic.card()] };
}

/**
 * Only names that begin with what is typed, in its case: any offer at all hides the editor's own
 * list of words. `before` is the line up to the cursor.
 */
export function otherCompletions(before: string, isAssembly: boolean): Topic[] {
  const code = before.replace(/\\./g, "  ");
  const typed = /\w*$/.exec(code)?.[0] ?? "";
  if (typed === "" || /(\.|->)$/.test(code.slice(0, -typed.length))) return [];
  const inString = code.split('"').length % 2 === 0;
  return TOPICS.filter(
    ({ kind, name }) =>
      name.startsWith(typed) && (kind === "instruction" ? inString || isAssembly : !inString),
  );
}
