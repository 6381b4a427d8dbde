// Draws the VGA screen in its panel, and passes keys on. The guest's text goes only into text nodes.
/* global acquireVsCodeApi, document, window */
const editor = acquireVsCodeApi();
const display = document.getElementById("screen");
const hint = document.getElementById("hint");

/** The command palette and the debugger keep their keys. */
const EDITOR_KEYS = ["F1", "F5", "F6", "F10", "F11"];
const BLACK = 0;
const LIGHT_GREY = 7;
const WHITE = 15;
const NOT_ASCII = /([^ -~])/;

const held = new Set();
let state = {};

function element(className, ...children) {
  const span = document.createElement("span");
  span.className = className;
  span.append(...children);
  return span;
}

/** Grey on black is the theme's own text. On a coloured ground, the VGA's colours stay readable. */
function colours({ foreground, background }) {
  if (background !== BLACK) return `vga-text-${foreground} vga-ground-${background}`;
  if (foreground === LIGHT_GREY) return "";
  return foreground === WHITE ? "strong" : `theme-text-${foreground}`;
}

/** A character from a fallback font may have another width, so each gets a cell of its own. */
function drawRun(run) {
  const parts = run.text.split(NOT_ASCII).filter(Boolean);
  const text = parts.map((part) => (NOT_ASCII.test(part) ? element("cell", part) : part));
  return element(colours(run), element(run.blinks ? "blink" : "", ...text));
}

function drawRow(runs) {
  const row = document.createElement("div");
  row.append(...runs.map(drawRun));
  return row;
}

function drawScreen() {
  const { columns = 80, rows = [], cursor } = state.screen ?? {};
  display.style.setProperty("--columns", columns);
  display.style.setProperty("--rows", rows.length || 25);
  display.replaceChildren(...rows.map(drawRow));
  if (cursor === undefined || !state.isLive) return;
  const mark = element(cursor.isBlock ? "cursor block" : "cursor");
  mark.style.setProperty("--row", cursor.row);
  mark.style.setProperty("--column", cursor.column);
  display.append(mark);
}

function hasKeyboard() {
  return document.hasFocus() && document.activeElement === display;
}

function drawHint() {
  if (!state.isLive) hint.textContent = "No program is running.";
  else if (!hasKeyboard()) hint.textContent = "Click the screen to type on the machine's keyboard.";
  else hint.textContent = `Keys go to the machine, except ${EDITOR_KEYS.join(", ")}.`;
}

function send(key, pressed) {
  if (pressed) held.add(key);
  else if (!held.delete(key)) return;
  editor.postMessage({ type: "key", key, pressed });
}

function onKey(event) {
  const pressed = event.type === "keydown";
  const isForEditor = EDITOR_KEYS.includes(event.code) || event.metaKey;
  if (!state.isLive || (pressed && isForEditor)) return;
  event.preventDefault();
  event.stopPropagation();
  send(event.code, pressed);
}

/** The release of a key that is down would go elsewhere. */
function onBlur() {
  for (const key of held) send(key, false);
  drawHint();
}

display.addEventListener("keydown", onKey);
display.addEventListener("keyup", onKey);
display.addEventListener("focus", drawHint);
display.addEventListener("blur", onBlur);
window.addEventListener("focus", () => display.focus());
window.addEventListener("message", ({ data }) => {
  state = data;
  drawScreen();
  drawHint();
});
if (document.hasFocus()) display.focus();
editor.postMessage({ type: "ready" });
