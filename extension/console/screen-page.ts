import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";

/** The page loads nothing, and holds nothing of the guest's: its script adds that, as text nodes. */
export function screenPage(media: string): string {
  const read = (name: string): string => readFileSync(join(media, name), "utf8");
  const nonce = randomBytes(16).toString("hex");
  const policy = [
    "default-src 'none'",
    "base-uri 'none'",
    "form-action 'none'",
    `style-src 'nonce-${nonce}'`,
    `script-src 'nonce-${nonce}'`,
  ].join("; ");
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta http-equiv="Content-Security-Policy" content="${policy}" />
    <style nonce="${nonce}">${read("screen.css")}</style>
    <title>VMX Screen</title>
  </head>
  <body>
    <div id="screen" tabindex="0" role="application" aria-label="The machine's screen" aria-describedby="hint"></div>
    <p id="hint"></p>
    <script nonce="${nonce}">${read("screen.js")}</script>
  </body>
</html>`;
}
