import type { Machine } from "../machine";
import { DebugConsole } from "./debug-console";
import { ExitPort } from "./exit-port";
import { FirmwareConfig } from "./firmware-config";
import { InterruptWiring } from "./interrupt-wiring";
import { ShutdownPort } from "./shutdown-port";
import { SystemControlPort } from "./system-control-port";
import { TestDevice } from "./test-device";
import { COM1, COM1_IRQ, Uart } from "./uart";

/** `output` gets what the program sends to port 0xE9 and to COM1. */
export function attachDevices(machine: Machine, output: (byte: number) => void): void {
  const wiring = new InterruptWiring(machine);
  machine.apicBus.chipset = wiring;
  machine.memory.attach(wiring.ioApic);
  const devices = [
    wiring.pics,
    wiring.pit,
    new DebugConsole(output),
    new ExitPort(machine),
    new FirmwareConfig(machine),
    new ShutdownPort(machine),
    new SystemControlPort(machine),
    new TestDevice(wiring),
    new Uart(COM1, output, (level) => wiring.setIrq(COM1_IRQ, level)),
  ];
  for (const device of devices) machine.ports.attach(device);
}
