import type { Machine } from "../machine";
import { DebugConsole } from "./debug-console";
import { ExitPort } from "./exit-port";
import { ShutdownPort } from "./shutdown-port";
import { COM1, Uart } from "./uart";

/** `output` gets what the program sends to port 0xE9 and to COM1. */
export function attachDevices(machine: Machine, output: (byte: number) => void): void {
  machine.ports.attach(new DebugConsole(output));
  machine.ports.attach(new ExitPort(machine));
  machine.ports.attach(new ShutdownPort(machine));
  machine.ports.attach(new Uart(COM1, output));
}
