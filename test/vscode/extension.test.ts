// Runs every *.suite.ts of this folder on one editor. SUITE=NAME,NAME picks some.
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { hasCodeServer } from "../../scripts/setup/code-server.mjs";
import { findBrowser } from "../../scripts/setup/system-tools.mjs";
import { skipUnless } from "../support/tools";
import { startEditor } from "./editor";
import { PATIENCE } from "./workbench";

const ENDING = ".suite.ts";
const load = createRequire(__filename);

const suites =
  process.env.SUITE?.split(",") ??
  readdirSync(__dirname)
    .filter((file) => file.endsWith(ENDING))
    .map((file) => file.slice(0, -ENDING.length));

describe("the packaged extension in a real VS Code", function () {
  this.timeout(5 * PATIENCE);
  skipUnless(() => findBrowser() !== undefined, "chromium is not installed");
  skipUnless(hasCodeServer, "code-server is not installed (`npm test` installs it)");

  let editor;

  before(async () => {
    editor = await startEditor({ otherExtensions: [join(__dirname, "other-extension")] });
  });
  afterEach(async function () {
    if (this.currentTest.state === "failed") await editor.failed(this.currentTest.title);
  });
  after(() => editor?.stop());

  for (const name of suites) load(`./${name}${ENDING}`).default(() => editor);
});
