// Writes the files that come from the tables in emulator/spec. Run: npx tsx scripts/generate.ts
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { generatedFiles } from "./generate/files";

for (const [path, text] of Object.entries(generatedFiles())) {
  const target = resolve(__dirname, "..", path);
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(target, text);
}
