import { Signal } from "../cpu/external-signals";
import type { Machine } from "../machine";
import type { PortDevice } from "../ports";

enum Bit {
  Init = 1 << 0,
  A20Enabled = 1 << 1,
}

/** Port 0x92, which drives the processors' A20M# and INIT# pins. */
export class SystemControlPort implements PortDevice {
  readonly ports = [0x92];
  private value: number = Bit.A20Enabled;

  constructor(private readonly machine: Machine) {}

  read(): number {
    return this.value;
  }

  write(_port: number, value: number): void {
    const raised = value & ~this.value;
    this.value = value & (Bit.Init | Bit.A20Enabled);
    this.machine.a20Masked = !(value & Bit.A20Enabled);
    for (const cpu of this.machine.cpus) {
      cpu.updatePaging();
      if (raised & Bit.Init) cpu.raise(Signal.Init);
    }
  }
}
