import type { DebugProtocol } from "@vscode/debugprotocol";
import { errors } from "../errors";
import { watchInFrame } from "../expressions/c/watch";
import type { Session } from "../session";
import { sameFileAs } from "../source/paths";
import { floatingPointRegisters } from "../views/floating-point";
import { controlRegisters, generalRegisters, segmentRegisters } from "../views/registers";
import { buildStack } from "../views/stack";
import type { NamedValue, Value } from "../views/value";
import { sourceScopes } from "../views/variables";
import type { Handlers } from "./handler";

export const variableRequests: Handlers = {
  scopes({ frameId }: DebugProtocol.ScopesArguments, { session }) {
    const frame = session.frames.get(frameId);
    const { view } = frame;
    const { code } = session.debuggee;
    const scope = (name: string, rows: NamedValue[]): DebugProtocol.Scope => ({
      name,
      presentationHint: "registers",
      variablesReference: session.variables.add(rows),
      expensive: false,
    });
    return {
      scopes: [
        ...sourceScopes(code, frame).map(({ rows, ...rest }) => ({
          ...rest,
          variablesReference: session.variables.add(rows),
        })),
        scope("Registers", generalRegisters(view, code, frame.activation?.lost)),
        scope("Segments", segmentRegisters(view, code)),
        scope("Control registers", controlRegisters(view, code)),
        scope("SSE and x87", floatingPointRegisters(view)),
      ],
    };
  },

  variables({ variablesReference }: DebugProtocol.VariablesArguments, { session }) {
    const rows = session.variables.get(variablesReference);
    const variables = (typeof rows === "function" ? rows() : rows).map((row) => ({
      name: row.name,
      value: row.text,
      type: row.type,
      evaluateName: row.expression,
      variablesReference: referenceTo(session, row),
    }));
    return { variables };
  },

  evaluate(args: DebugProtocol.EvaluateArguments, { session }) {
    const { expression, frameId } = args;
    if (typeof expression !== "string") throw errors.badArgument("expression", "text");
    const { debuggee } = session;
    const frame = frameId ? session.frames.get(frameId) : buildStack(debuggee)[0];
    const scope = hoveredAddress(session, args) ?? debuggee.code.originOf(frame.codeAddress);
    const value = watchInFrame(debuggee, frame, expression, scope);
    return {
      result: value.text,
      type: value.type,
      variablesReference: referenceTo(session, value),
    };
  },
};

function referenceTo(session: Session, { children, expand }: Value): number {
  if (expand !== undefined) return session.variables.add(expand);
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
