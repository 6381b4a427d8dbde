// Loaded into the adapter, which then leaves its CPU time and peak memory in a file.
const { renameSync, writeFileSync } = require("node:fs");

process.on("exit", () => {
  const file = process.env.USAGE_FILE;
  writeFileSync(`${file}.part`, JSON.stringify(process.resourceUsage()));
  renameSync(`${file}.part`, file);
});
