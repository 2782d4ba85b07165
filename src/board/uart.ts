// A 16550A. It sends at once, so its transmitter is always empty, and it never drops input.
import type { BoardWiring, Stateful } from "./wiring.js";

const REGISTER = {
  data: 0,
  enable: 1,
  identify: 2,
  lineControl: 3,
  modemControl: 4,
  lineStatus: 5,
  modemStatus: 6,
};
const ENABLE = { received: 0x01, transmitterEmpty: 0x02, lineStatus: 0x04, all: 0x0f };
const IDENTIFY = {
  none: 0x01,
  transmitterEmpty: 0x02,
  received: 0x04,
  lineStatus: 0x06,
  timeout: 0x0c,
  hasFifo: 0xc0,
};
const FIFO = { enable: 0x01, clearReceiver: 0x02, clearTransmitter: 0x04 };
const DIVISOR_LATCH = 0x80;
const MODEM = { out2: 0x08, loopback: 0x10, all: 0x1f };
const LINE = { dataReady: 0x01, overrun: 0x02, transmitterEmpty: 0x60 };
/** Carrier, data set ready and clear to send. */
const MODEM_IS_READY = 0xb0;
/** By the top bits of the FIFO control register. */
const TRIGGER_LEVELS = [1, 4, 8, 14];
export const FIFO_BYTES = 16;

/**
 * A guest that only prints reads the line status once for each byte, and should leave the input to others. One that
 * reads it twice in a row, or very often, may be looking for input.
 */
const [POLLS_IN_A_ROW, POLLS_IN_ALL] = [2, 1000];

const initialState = {
  received: [] as number[],
  /** Without the FIFO, the data register goes on showing this. */
  latest: 0,
  hasOverrun: false,
  divisor: [12, 0],
  enable: 0,
  fifoControl: 0,
  lineControl: 0,
  modemControl: MODEM.out2,
  scratch: 0,
  /** Whether the guest has yet to acknowledge that the transmitter has become empty. */
  isEmptinessNews: false,
  polls: 0,
  pollsInARow: 0,
  looksForInput: false,
};

export class Uart implements Stateful<typeof initialState> {
  state = structuredClone(initialState);

  constructor(
    private readonly wiring: Pick<BoardWiring, "transmit" | "askForInput">,
    private readonly setInterrupt: (isHigh: boolean) => void,
  ) {}

  get wantsInput(): boolean {
    const { looksForInput, received, modemControl } = this.state;
    return looksForInput && received.length === 0 && !(modemControl & MODEM.loopback);
  }

  get interruptsOnInput(): boolean {
    return (this.state.enable & ENABLE.received) !== 0;
  }

  receive(bytes: Iterable<number>): void {
    this.state.received.push(...bytes);
    this.update();
  }

  /**
   * The interrupt controller has passed the interrupt on. qemu's does not hear of an empty transmitter again until
   * something changes, and there are drivers that never acknowledge it.
   */
  noteClaim(): void {
    if (this.cause === IDENTIFY.transmitterEmpty) this.setInterrupt(false);
  }

  read(offset: number): number {
    const { wantsInput, cause } = this;
    const waiting = this.state.received.length;
    const value = this.readRegister(offset);
    if (this.cause !== cause || this.state.received.length !== waiting) this.update();
    if (this.wantsInput && !wantsInput) this.wiring.askForInput();
    return value;
  }

  write(offset: number, byte: number): void {
    const { wantsInput, cause } = this;
    this.writeRegister(offset, byte);
    if (this.cause !== cause || offset === REGISTER.data) this.update();
    if (this.wantsInput && !wantsInput) this.wiring.askForInput();
  }

  private update(): void {
    this.setInterrupt(this.cause !== IDENTIFY.none);
  }

  private get cause(): number {
    const { received, enable, fifoControl, isEmptinessNews, hasOverrun } = this.state;
    if (enable & ENABLE.lineStatus && hasOverrun) return IDENTIFY.lineStatus;
    if (enable & ENABLE.received && received.length > 0) {
      const isBelowTrigger = fifoControl & FIFO.enable && received.length < TRIGGER_LEVELS[fifoControl >> 6];
      return isBelowTrigger ? IDENTIFY.timeout : IDENTIFY.received;
    }
    return enable & ENABLE.transmitterEmpty && isEmptinessNews ? IDENTIFY.transmitterEmpty : IDENTIFY.none;
  }

  private readRegister(offset: number): number {
    const { state, cause } = this;
    if (offset <= REGISTER.enable && state.lineControl & DIVISOR_LATCH) return state.divisor[offset];
    switch (offset) {
      case REGISTER.data:
        state.looksForInput = true;
        return (state.latest =
          state.received.shift() ?? (state.fifoControl & FIFO.enable ? 0 : state.latest));
      case REGISTER.enable:
        return state.enable;
      case REGISTER.identify:
        if (cause === IDENTIFY.transmitterEmpty) state.isEmptinessNews = false;
        return cause | (state.fifoControl & FIFO.enable ? IDENTIFY.hasFifo : 0);
      case REGISTER.lineControl:
        return state.lineControl;
      case REGISTER.modemControl:
        return state.modemControl;
      case REGISTER.lineStatus:
        return this.readLineStatus();
      case REGISTER.modemStatus:
        return state.modemControl & MODEM.loopback ? loopedBack(state.modemControl) : MODEM_IS_READY;
      default:
        return state.scratch;
    }
  }

  private writeRegister(offset: number, byte: number): void {
    const { state } = this;
    if (offset <= REGISTER.enable && state.lineControl & DIVISOR_LATCH)
      return void (state.divisor[offset] = byte);
    switch (offset) {
      case REGISTER.data:
        state.isEmptinessNews = true;
        state.pollsInARow = 0;
        return state.modemControl & MODEM.loopback ? this.loopBack(byte) : this.wiring.transmit(byte);
      case REGISTER.enable:
        if ((byte ^ state.enable) & ENABLE.transmitterEmpty)
          state.isEmptinessNews = (byte & ENABLE.transmitterEmpty) !== 0;
        state.enable = byte & ENABLE.all;
        state.looksForInput ||= this.interruptsOnInput;
        return;
      case REGISTER.identify:
        return this.controlFifos(byte);
      case REGISTER.lineControl:
        return void (state.lineControl = byte);
      case REGISTER.modemControl:
        return void (state.modemControl = byte & MODEM.all);
      case REGISTER.lineStatus:
      case REGISTER.modemStatus:
        return;
      default:
        state.scratch = byte;
    }
  }

  private readLineStatus(): number {
    const { state } = this;
    const { received, hasOverrun } = state;
    state.looksForInput ||= ++state.pollsInARow >= POLLS_IN_A_ROW || ++state.polls >= POLLS_IN_ALL;
    state.hasOverrun = false;
    return (
      LINE.transmitterEmpty | (received.length > 0 ? LINE.dataReady : 0) | (hasOverrun ? LINE.overrun : 0)
    );
  }

  private controlFifos(byte: number): void {
    const { state } = this;
    const isSwitched = ((byte ^ state.fifoControl) & FIFO.enable) !== 0;
    state.fifoControl = byte;
    if (isSwitched || byte & FIFO.clearTransmitter) state.isEmptinessNews = true;
    // A driver clears the FIFOs when it starts. Piped input that had come by then is kept, as if it came later.
    if ((isSwitched || byte & FIFO.clearReceiver) && state.modemControl & MODEM.loopback) state.received = [];
  }

  /** A full FIFO loses the new byte, and a lone data register the old one. */
  private loopBack(byte: number): void {
    const { state } = this;
    const hasFifo = (state.fifoControl & FIFO.enable) !== 0;
    const isFull = state.received.length >= (hasFifo ? FIFO_BYTES : 1);
    state.hasOverrun ||= isFull;
    if (!hasFifo) state.received = [byte];
    else if (!isFull) state.received.push(byte);
  }
}

/** DTR shows as DSR, RTS as CTS, OUT1 as RI and OUT2 as DCD. */
const loopedBack = (control: number): number =>
  ((control & 0x0c) << 4) | ((control & 0x02) << 3) | ((control & 0x01) << 5);
