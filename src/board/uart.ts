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
const ENABLE = { received: 0x01, transmitterEmpty: 0x02, all: 0x0f };
const IDENTIFY = { none: 0x01, transmitterEmpty: 0x02, received: 0x04, timeout: 0x0c, hasFifo: 0xc0 };
const FIFO = { enable: 0x01, clearTransmitter: 0x04 };
const DIVISOR_LATCH = 0x80;
const MODEM = { out2: 0x08, loopback: 0x10, all: 0x1f };
const LINE = { dataReady: 0x01, transmitterEmpty: 0x60 };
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
  divisor: [12, 0],
  enable: 0,
  fifoControl: 0,
  lineControl: 0,
  modemControl: MODEM.out2,
  scratch: 0,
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

  read(offset: number): number {
    return this.changing(() => this.readRegister(offset));
  }

  write(offset: number, byte: number): void {
    this.changing(() => this.writeRegister(offset, byte));
  }

  private changing<T>(change: () => T): T {
    const { wantsInput } = this;
    const result = change();
    this.update();
    if (this.wantsInput && !wantsInput) this.wiring.askForInput();
    return result;
  }

  private update(): void {
    this.setInterrupt(this.cause !== IDENTIFY.none);
  }

  private get cause(): number {
    const { received, enable, fifoControl, isEmptinessNews } = this.state;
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
        return state.received.shift() ?? 0;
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
        state.looksForInput ||= ++state.pollsInARow >= POLLS_IN_A_ROW || ++state.polls >= POLLS_IN_ALL;
        return LINE.transmitterEmpty | (state.received.length > 0 ? LINE.dataReady : 0);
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
        if (!(state.modemControl & MODEM.loopback)) this.wiring.transmit(byte);
        else if (state.received.length < FIFO_BYTES) state.received.push(byte);
        return;
      case REGISTER.enable:
        if ((byte ^ state.enable) & ENABLE.transmitterEmpty)
          state.isEmptinessNews = (byte & ENABLE.transmitterEmpty) !== 0;
        state.enable = byte & ENABLE.all;
        state.looksForInput ||= this.interruptsOnInput;
        return;
      case REGISTER.identify:
        // A driver clears the FIFOs when it starts. Piped input that had come by then is kept, as if it came later.
        state.isEmptinessNews ||= (byte & FIFO.clearTransmitter) !== 0;
        state.fifoControl = byte;
        return;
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
}

/** DTR shows as DSR, RTS as CTS, OUT1 as RI and OUT2 as DCD. */
const loopedBack = (control: number): number =>
  ((control & 0x0c) << 4) | ((control & 0x02) << 3) | ((control & 0x01) << 5);
