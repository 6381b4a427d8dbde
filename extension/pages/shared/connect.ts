declare function acquireVsCodeApi(): { postMessage(message: unknown): void };

/** The page's end of a `Page`. Call it once. It gives the function that sends to the extension. */
export function connect<ToPage, FromPage>(
  receive: (message: ToPage) => void,
): (message: FromPage) => void {
  const editor = acquireVsCodeApi();
  window.addEventListener("message", (event: MessageEvent<ToPage>) => receive(event.data));
  editor.postMessage("ready");
  return (message) => editor.postMessage(message);
}
