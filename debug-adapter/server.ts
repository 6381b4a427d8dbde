import { DebugSession, Event, Response } from "@vscode/debugadapter";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { Client } from "./client";
import { errors, UserError } from "./errors";
import { breakpointRequests } from "./requests/breakpoints";
import { dataBreakpointRequests } from "./requests/data-breakpoints";
import { executionRequests } from "./requests/execution";
import { exitRequests } from "./requests/exits";
import type { Handler } from "./requests/handler";
import { inspectionRequests } from "./requests/inspection";
import { lifecycleRequests } from "./requests/lifecycle";
import { stackRequests } from "./requests/stack";
import { tableRequests } from "./requests/tables";
import { travelRequests } from "./requests/travel";
import { variableRequests } from "./requests/variables";
import { vmxRequests } from "./requests/vmx";
import { Session } from "./session";

const HANDLERS = new Map<string, Handler>(
  Object.entries({
    ...lifecycleRequests,
    ...breakpointRequests,
    ...dataBreakpointRequests,
    ...executionRequests,
    ...travelRequests,
    ...stackRequests,
    ...variableRequests,
    ...inspectionRequests,
    ...tableRequests,
    ...exitRequests,
    ...vmxRequests,
  }),
);

/** How long the last messages may take to leave, if the client has stopped reading. */
const GOODBYE_MS = 500;

/** The protocol's transport. Unlike its base class, it refuses the requests that it lacks. */
class Server extends DebugSession {
  private readonly session: Session;

  constructor(private readonly close: () => void) {
    super();
    const client = new Client((event, body) => this.sendEvent(new Event(event, body)));
    this.session = new Session(client, close);
    this.on("error", (event: DebugProtocol.Event) => console.error(`vmx: ${String(event.body)}`));
  }

  /** The base class calls this when the connection closes or carries something unreadable. */
  override shutdown(): void {
    this.close();
  }

  protected override dispatchRequest(request: DebugProtocol.Request): void {
    const response: DebugProtocol.Response = new Response(request);
    const laterWork: (() => void)[] = [];
    try {
      const handler = HANDLERS.get(request.command);
      if (handler === undefined) throw errors.unknownRequest(request.command);
      response.body = handler((request.arguments ?? {}) as never, {
        session: this.session,
        afterwards: (work) => laterWork.push(work),
      });
    } catch (error) {
      const { id, message, showUser } = error instanceof UserError ? error : errors.internal(error);
      response.success = false;
      response.message = message;
      // As a variable, the message keeps any braces that it quotes from the user's text.
      response.body = { error: { id, format: "{_text}", variables: { _text: message }, showUser } };
    }
    this.sendResponse(response);
    for (const work of laterWork) work();
  }
}

/** Serves one client, until it disconnects or goes away. */
export function serve(input: NodeJS.ReadableStream, output: NodeJS.WritableStream): Promise<void> {
  return new Promise((resolve) => {
    const close = (): void => {
      output.write("", () => resolve());
      setTimeout(resolve, GOODBYE_MS);
    };
    input.on("end", close);
    new Server(close).start(input, output);
  });
}
