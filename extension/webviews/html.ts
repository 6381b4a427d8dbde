import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";

/**
 * The document for the page in `extension/pages/NAME`. It loads nothing, and holds nothing of the
 * program's: its script adds that, as text nodes. Trusted Types make `innerHTML` and its kind throw.
 */
export function pageHtml(extensionPath: string, name: string): string {
  const read = (file: string): string =>
    readFileSync(join(extensionPath, "dist", "pages", name, file), "utf8");
  const nonce = randomBytes(16).toString("hex");
  const policy = [
    "default-src 'none'",
    "base-uri 'none'",
    "form-action 'none'",
    `style-src 'nonce-${nonce}'`,
    `script-src 'nonce-${nonce}'`,
    "require-trusted-types-for 'script'",
  ].join("; ");
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta http-equiv="Content-Security-Policy" content="${policy}" />
    <style nonce="${nonce}">${read("style.css")}</style>
  </head>
  <body>
    <script nonce="${nonce}">${read("main.js")}</script>
  </body>
</html>`;
}
