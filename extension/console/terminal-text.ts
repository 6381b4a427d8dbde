const ESCAPE = "\x1b";

/** What may follow ESC: control sequences, saving the cursor, moving it, a reset, character sets. */
const SAFE_AFTER_ESCAPE = "[78DEMc()";
const C1_CONTROLS = /[\x80-\x9f]/g;

/**
 * Makes a program's output fit for a terminal. Colours and cursor movement pass. Command strings
 * become plain text, since they could set the clipboard, make links or pose as the shell.
 */
export class TerminalText {
  private endsInEscape = false;

  convert(chunk: string): string {
    let text = "";
    for (const character of chunk.replace(C1_CONTROLS, "")) {
      if (this.endsInEscape && SAFE_AFTER_ESCAPE.includes(character)) text += ESCAPE;
      this.endsInEscape = character === ESCAPE;
      if (!this.endsInEscape) text += character === "\n" ? "\r\n" : character;
    }
    return text;
  }
}
