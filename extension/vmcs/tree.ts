import * as vscode from "vscode";
import {
  type SourceLine,
  type VmcsFields,
  type VmcsRegion,
  VmxRequest,
} from "../../debug-adapter/protocol";
import type { Runs } from "../runs";
import { selectedProcessor } from "../status-bar";
import { exitRow } from "./exit-row";
import { regionRow, type Row, type RowMark } from "./rows";

function icon(id: string, color?: string): vscode.ThemeIcon {
  return new vscode.ThemeIcon(id, color === undefined ? undefined : new vscode.ThemeColor(color));
}

// Each has a shape of its own, so none relies on colour.
const ICONS: Record<RowMark, vscode.ThemeIcon> = {
  exit: icon("sign-out", "vmx.exit"),
  current: icon("vm-active"),
  region: icon("vm-outline"),
  changed: icon("circle-filled", "vmx.changed"),
  unwritten: icon("circle-slash", "disabledForeground"),
  unchanged: icon("blank"),
  violation: icon("error", "problemsErrorIcon.foreground"),
  blamed: icon("close", "problemsErrorIcon.foreground"),
  sound: icon("pass", "testing.iconPassed"),
  fix: icon("lightbulb"),
  undecided: icon("question"),
};

async function readFields(session: vscode.DebugSession, region: VmcsRegion): Promise<VmcsFields> {
  if (region.fields !== undefined) return region.fields;
  try {
    const { address } = region;
    return (await session.customRequest(VmxRequest.VmcsFields, { address })) as VmcsFields;
  } catch {
    // The program ended or restarted meanwhile, and the state that says so is on its way.
    return { groups: [] };
  }
}

function labelOf({ label, value, mark }: Row): vscode.TreeItemLabel {
  if (mark !== "changed" || value === undefined) return { label };
  return { label, highlights: [[label.length - value.length, label.length]] };
}

function goTo({ file, line }: SourceLine): vscode.Command {
  const selection = new vscode.Range(line - 1, 0, line - 1, 0);
  return {
    title: "Go to Line",
    command: "vscode.open",
    arguments: [vscode.Uri.file(file), { selection }],
  };
}

export class VmcsTree implements vscode.TreeDataProvider<Row> {
  readonly changes = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changes.event;
  /** While there is one, it is shown in place of the run. */
  dump: { readonly name: string; readonly rows: Row[] } | undefined;
  /** The user's choices, by row. VS Code forgets them when a restart empties the view. */
  readonly opened = new Map<string, boolean>();

  constructor(private readonly runs: Runs) {}

  async getChildren(parent?: Row): Promise<Row[]> {
    if (parent !== undefined) return [...((await parent.children?.()) ?? [])];
    if (this.dump !== undefined) return this.dump.rows;
    const run = this.runs.shown;
    if (run?.state === undefined) return [];
    const { lastExit, lastExitWhy } = selectedProcessor(run.state) ?? {};
    const regions = run.state.vmcsRegions.map((region, _index, all) => ({
      ...regionRow(region, () => readFields(run.session, region)),
      startsOpen: region.current || all.length === 1,
    }));
    return lastExit === undefined ? regions : [exitRow(lastExit, lastExitWhy), ...regions];
  }

  getTreeItem(row: Row): vscode.TreeItem {
    const note = row.mark === "changed" || row.mark === "blamed" ? row.mark : undefined;
    return {
      id: row.id,
      label: labelOf(row),
      description: row.description,
      tooltip: row.tooltip,
      command: row.click ?? (row.place && goTo(row.place)),
      iconPath: row.mark && ICONS[row.mark],
      contextValue: row.value === undefined ? undefined : "value",
      collapsibleState: this.collapsibleState(row),
      accessibilityInformation: {
        label: [row.label, row.description, note].filter(Boolean).join(", "),
      },
    };
  }

  private collapsibleState(row: Row): vscode.TreeItemCollapsibleState {
    const { None, Expanded, Collapsed } = vscode.TreeItemCollapsibleState;
    if (row.children === undefined) return None;
    return (this.opened.get(row.id) ?? row.startsOpen) ? Expanded : Collapsed;
  }
}
