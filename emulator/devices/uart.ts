import type { PortDevice } from "../ports";

export const COM1 = 0x3f8;
export const COM1_IRQ = 4;

const FIFO_SIZE = 16;
const FIFO_TRIGGER_SHIFT = 6;
const FIFO_TRIGGER_LEVELS = [1, 4, 8, 14];

enum Register {
  Data,
  InterruptEnable,
  /** Interrupt identification when read, FIFO control when written. */
  Fifo,
  LineControl,
  ModemControl,
  LineStatus,
  ModemStatus,
  Scratch,
  Count,
}

enum InterruptEnable {
  DataReady = 1 << 0,
  TransmitterEmpty = 1 << 1,
  LineStatus = 1 << 2,
  ModemStatus = 1 << 3,
  Defined = 0x0f,
}

enum InterruptId {
  ModemStatus = 0x00,
  None = 0x01,
  TransmitterEmpty = 0x02,
  DataReady = 0x04,
  LineStatus = 0x06,
  Timeout = 0x0c,
  FifoEnabled = 0xc0,
}

enum FifoControl {
  Enable = 1 << 0,
  ClearReceiver = 1 << 1,
}

enum LineControl {
  DivisorLatch = 1 << 7,
}

enum ModemControl {
  Dtr = 1 << 0,
  Rts = 1 << 1,
  Out1 = 1 << 2,
  Out2 = 1 << 3,
  Loopback = 1 << 4,
  Defined = 0x1f,
}

enum LineStatus {
  DataReady = 1 << 0,
  Overrun = 1 << 1,
  TransmitterIdle = (1 << 5) | (1 << 6),
}

enum ModemLine {
  Cts = 1 << 4,
  Dsr = 1 << 5,
  Ring = 1 << 6,
  Carrier = 1 << 7,
}

/** The bit that reports a change lies this far below the bit of its line. */
const MODEM_CHANGE_SHIFT = 4;

/** A 16550 on an infinitely fast line, with a terminal that is always ready. */
export class Uart implements PortDevice {
  readonly ports: readonly number[];
  /** The low and the high byte: 9600 baud. */
  private readonly divisor = [12, 0];
  private interruptEnable = 0;
  private fifoEnabled = false;
  private triggerLevel = 1;
  private lineControl = 0;
  private modemControl = 0;
  private modemChanges = 0;
  private scratch = 0;
  private received: number[] = [];
  private overrun = false;
  private transmitterInterrupt = false;
  private irqLevel = false;

  constructor(
    private readonly base: number,
    private readonly output: (byte: number) => void,
    private readonly setIrq: (level: boolean) => void,
  ) {
    this.ports = Array.from({ length: Register.Count }, (_, register) => base + register);
  }

  read(port: number): number {
    const value = this.readRegister(port - this.base);
    this.driveIrq();
    return value;
  }

  write(port: number, value: number): void {
    this.writeRegister(port - this.base, value);
    this.driveIrq();
  }

  /** On a PC, OUT2 connects the interrupt. Loopback keeps that pin inactive. */
  private driveIrq(): void {
    const pins = this.modemControl & (ModemControl.Out2 | ModemControl.Loopback);
    const level = pins === ModemControl.Out2 && this.pendingInterrupt() !== InterruptId.None;
    if (level !== this.irqLevel) this.setIrq(level);
    this.irqLevel = level;
  }

  private readRegister(register: number): number {
    if (this.isDivisor(register)) return this.divisor[register];
    switch (register) {
      case Register.Data:
        return this.received.shift() ?? 0;
      case Register.InterruptEnable:
        return this.interruptEnable;
      case Register.Fifo:
        return this.readInterruptId();
      case Register.LineControl:
        return this.lineControl;
      case Register.ModemControl:
        return this.modemControl;
      case Register.LineStatus:
        return this.readLineStatus();
      case Register.ModemStatus:
        return this.readModemStatus();
      default:
        return this.scratch;
    }
  }

  private writeRegister(register: number, value: number): void {
    if (this.isDivisor(register)) this.divisor[register] = value;
    else if (register === Register.Data) this.transmit(value);
    else if (register === Register.InterruptEnable) this.writeInterruptEnable(value);
    else if (register === Register.Fifo) this.writeFifoControl(value);
    else if (register === Register.LineControl) this.lineControl = value;
    else if (register === Register.ModemControl) this.writeModemControl(value);
    else if (register === Register.Scratch) this.scratch = value;
  }

  private isDivisor(register: number): boolean {
    return register < this.divisor.length && (this.lineControl & LineControl.DivisorLatch) !== 0;
  }

  private transmit(byte: number): void {
    // The register is full for a moment, so that each byte makes an edge.
    this.transmitterInterrupt = false;
    this.driveIrq();
    if (this.modemControl & ModemControl.Loopback) this.receive(byte);
    else this.output(byte);
    this.transmitterInterrupt = true;
  }

  /** A full FIFO loses the new byte. The single buffer loses the old one. */
  private receive(byte: number): void {
    if (this.received.length < (this.fifoEnabled ? FIFO_SIZE : 1)) {
      this.received.push(byte);
      return;
    }
    this.overrun = true;
    if (!this.fifoEnabled) this.received[0] = byte;
  }

  private writeInterruptEnable(value: number): void {
    const raised = value & ~this.interruptEnable;
    if (raised & InterruptEnable.TransmitterEmpty) this.transmitterInterrupt = true;
    this.interruptEnable = value & InterruptEnable.Defined;
  }

  private writeFifoControl(value: number): void {
    const enable = (value & FifoControl.Enable) !== 0;
    const clear = enable && (value & FifoControl.ClearReceiver) !== 0;
    if (clear || enable !== this.fifoEnabled) this.received = [];
    this.fifoEnabled = enable;
    this.triggerLevel = enable ? FIFO_TRIGGER_LEVELS[value >> FIFO_TRIGGER_SHIFT] : 1;
  }

  private writeModemControl(value: number): void {
    const before = this.modemLines();
    this.modemControl = value & ModemControl.Defined;
    const after = this.modemLines();
    // Only the end of a ring counts as a change.
    const changed = (before ^ after) & ~(after & ModemLine.Ring);
    this.modemChanges |= changed >> MODEM_CHANGE_SHIFT;
  }

  private modemLines(): number {
    const control = this.modemControl;
    if (!(control & ModemControl.Loopback)) {
      return ModemLine.Cts | ModemLine.Dsr | ModemLine.Carrier;
    }
    return (
      (control & ModemControl.Rts ? ModemLine.Cts : 0) |
      (control & ModemControl.Dtr ? ModemLine.Dsr : 0) |
      (control & ModemControl.Out1 ? ModemLine.Ring : 0) |
      (control & ModemControl.Out2 ? ModemLine.Carrier : 0)
    );
  }

  private pendingInterrupt(): InterruptId {
    const enabled = this.interruptEnable;
    if (enabled & InterruptEnable.LineStatus && this.overrun) return InterruptId.LineStatus;
    if (enabled & InterruptEnable.DataReady && this.received.length > 0) {
      return this.received.length < this.triggerLevel ? InterruptId.Timeout : InterruptId.DataReady;
    }
    if (enabled & InterruptEnable.TransmitterEmpty && this.transmitterInterrupt) {
      return InterruptId.TransmitterEmpty;
    }
    if (enabled & InterruptEnable.ModemStatus && this.modemChanges) return InterruptId.ModemStatus;
    return InterruptId.None;
  }

  private readInterruptId(): number {
    const id = this.pendingInterrupt();
    if (id === InterruptId.TransmitterEmpty) this.transmitterInterrupt = false;
    return id | (this.fifoEnabled ? InterruptId.FifoEnabled : 0);
  }

  private readLineStatus(): number {
    let status: number = LineStatus.TransmitterIdle;
    if (this.received.length > 0) status |= LineStatus.DataReady;
    if (this.overrun) status |= LineStatus.Overrun;
    this.overrun = false;
    return status;
  }

  private readModemStatus(): number {
    const status = this.modemLines() | this.modemChanges;
    this.modemChanges = 0;
    return status;
  }
}
