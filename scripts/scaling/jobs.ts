// Programs that come in any size. Size 1 is about that of a large hobby project.
import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CASES } from "../bench/loads";

export interface Job {
  readonly launch: object;
  /** A breakpoint goes on the first line of `file` that has `text`. */
  readonly file: string;
  readonly text: string;
}

const EXAMPLES = join(__dirname, "../../examples");
const ROUTINES = 200;
const UNITS = 10;
const FUNCTIONS_PER_UNIT = 50;
const EXITS = 1_000_000;

function repeated(count: number, text: (index: number) => string): string {
  return Array.from({ length: count }, (_, index) => text(index)).join("");
}

/** The first example, whose guest first calls 2,400 more lines. */
function source(size: number, folder: string): Job {
  const routine = (index: number): string => `LIMIT_${index} equ ${index % 5} + 1
routine_${index}:                       ; Adds up a table.
        mov     ecx, LIMIT_${index}
.again: ADD_ITEM table_${index}
        dec     ecx
        jnz     .again
        test    eax, ${index}
        jz      routine_${index + 1}
        jmp     routine_${index + 1}

table_${index}: dd 1, 2, 3, 4, 5, ${index}

`;
  const file = join(folder, "main.asm");
  const count = size * ROUTINES;
  const example = readFileSync(join(EXAMPLES, "01-first-guest.asm"), "utf8");
  const text = [
    "%macro ADD_ITEM 1\nlea rsi, [rel %1]\nadd eax, [rsi + 4 * rcx]\n%endmacro\n",
    example.replace("\nguest:\n", "\nguest:\njmp routine_0\nrest_of_guest:\n"),
    "section .text\n",
    repeated(count, routine),
    `routine_${count}: jmp rest_of_guest\n`,
  ];
  writeFileSync(file, text.join(""));
  return { launch: { program: file }, file, text: "jmp rest_of_guest" };
}

/** The C example, whose guest first calls 500 more functions, each with a type and a variable. */
function dwarf(size: number, folder: string): Job {
  cpSync(join(EXAMPLES, "07-c-hypervisor"), folder, { recursive: true });
  const units = size * UNITS;
  for (let unit = 0; unit < units; unit++) {
    const routine = (index: number): string => {
      const id = `${unit}_${index}`;
      return `struct item_${id} { int count; long values[4]; struct item_${id} *next; } item_${id};
long sum_${id}(int limit) {
  long sum = item_${id}.count;
  for (int i = 0; i < limit; i++)
    sum += item_${id}.values[i];
  return sum;
}
`;
    };
    const calls = repeated(FUNCTIONS_PER_UNIT, (index) => `  sum_${unit}_${index}(4);\n`);
    const text = `${repeated(FUNCTIONS_PER_UNIT, routine)}void unit_${unit}(void) {\n${calls}}\n`;
    writeFileSync(join(folder, `unit-${unit}.c`), text);
  }
  const guest = join(folder, "guest.c");
  const calls = repeated(units, (unit) => `\n  void unit_${unit}(void);\n  unit_${unit}();`);
  writeFileSync(guest, readFileSync(guest, "utf8").replace("guest_main(void) {", `$&${calls}`));
  execFileSync("make", ["-s", "-C", folder]);
  const launch = { program: join(folder, "build/hypervisor.elf") };
  return { launch, file: join(folder, `unit-${units - 1}.c`), text: "return sum" };
}

function run(size: number): Job {
  const file = join(CASES, "speed/round-trips.asm");
  const launch = { program: file, includePaths: [CASES], defines: { ROUNDS: size * EXITS } };
  return { launch, file, text: "vmcall" };
}

export const JOBS: Record<string, (size: number, folder: string) => Job> = { source, dwarf, run };
