import type { DebugProtocol } from "@vscode/debugprotocol";
import type { CodeMap } from "../source/code-map";
import { Presenter } from "../values/presenter";
import { Scope, type Variable } from "../values/scope";
import type { NamedValue } from "./value";
import type { Frame } from "./stack";

interface SourceScope extends Omit<DebugProtocol.Scope, "variablesReference"> {
  readonly rows: () => NamedValue[];
}

/** The variables of a frame in a compiled function. Any other frame has none. */
export function sourceScopes(code: CodeMap, { activation, source }: Frame): SourceScope[] {
  if (activation === undefined || source?.routine === undefined) return [];
  const scope = new Scope(code, activation, source.routine);
  const presenter = new Presenter(scope.memory, code);
  const rowOf = ({ name, datum, isHidden }: Variable): NamedValue =>
    isHidden
      ? presenter.row(`${name} (hidden)`, datum, undefined)
      : presenter.row(name, datum, name);
  return [
    {
      name: "Locals",
      presentationHint: "locals",
      expensive: false,
      rows: () => scope.locals().map(rowOf),
    },
    { name: "Globals", expensive: true, rows: () => scope.globals().map(rowOf) },
  ];
}
