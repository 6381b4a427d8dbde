import type { DebugProtocol } from "@vscode/debugprotocol";
import { errors } from "../errors";
import { watch } from "../expressions/watch";
import type { Session } from "../session";
import { sameFileAs } from "../source/paths";
import { floatingPointRegisters } from "../views/floating-point";
import {
  controlRegisters,
  generalRegisters,
  type NamedValue,
  segmentRegisters,
  type Value,
} from "../views/registers";
import { topFrame } from "../views/stack";
import type { Handlers } from "./handler";

export const variableRequests: Handlers = {
  scopes({ frameId }: DebugProtocol.ScopesArguments, { session }) {
    const { view } = session.frames.get(frameId);
    const { code } = session.debuggee;
    const scope = (name: string, rows: NamedValue[]): DebugProtocol.Scope => ({
      name,
      presentationHint: "registers",
      variablesReference: session.variables.add(rows),
      expensive: false,
    });
    return {
      scopes: [
        scope("Registers", generalRegisters(view, code)),
        scope("Segments", segmentRegisters(view)),
        scope("Control registers", controlRegisters(view, code)),
        scope("SSE and x87", floatingPointRegisters(view)),
      ],
    };
  },

  variables({ variablesReference }: DebugProtocol.VariablesArguments, { session }) {
    const variables = session.variables.get(variablesReference).map((row) => ({
      name: row.name,
      value: row.text,
      evaluateName: row.expression,
      variablesReference: referenceTo(session, row),
    }));
    return { variables };
  },

  evaluate(args: DebugProtocol.EvaluateArguments, { session }) {
    const { expression, frameId } = args;
    if (typeof expression !== "string") throw errors.badArgument("expression", "text");
    const { debuggee } = session;
    const frame = frameId ? session.frames.get(frameId) : topFrame(debuggee);
    const scope = hoveredAddress(session, args) ?? debuggee.code.originOf(frame.codeAddress);
    const value = watch(debuggee, frame, expression, scope);
    return { result: value.text, variablesReference: referenceTo(session, value) };
  },
};

function referenceTo(session: Session, { children }: Value): number {
  return children?.length ? session.variables.add(children) : 0;
}

/** A local label under the pointer belongs to the routine there, not to the selected frame's. */
function hoveredAddress(
  { client, debuggee }: Session,
  { source, line }: DebugProtocol.EvaluateArguments,
): number | undefined {
  if (typeof source?.path !== "string" || line === undefined) return undefined;
  const isFile = sameFileAs(client.readPath(source.path));
  const wanted = client.readLine(line);
  const found = debuggee.code.table.lines.find((each) => each.line === wanted && isFile(each.file));
  return found?.physicalAddress;
}
