// The devices of qemu's `virt` board, at its addresses.
import { ElfhostError } from "../../base/errors.js";
import { hex } from "../../base/text.js";
import type { Cpu } from "../../cpu/cpu.js";
import type { Hart, InterruptLine } from "../../cpu/hart.js";
import type { MappedDevice } from "../../memory/device.js";
import { Clint } from "./clint.js";
import { Plic } from "./plic.js";
import { Uart } from "./uart.js";
import { LAYOUT, UART_INTERRUPT } from "./virt-layout.js";
import type { BoardClock, BoardWiring } from "./wiring.js";

const FINISHER = { fail: 0x3333, pass: 0x5555, reset: 0x7777 };
const FINISHER_SIZES = [2, 4];
const RTC = { low: 0, high: 4 };
/** The magic number, the version, the id of no device, and the vendor. */
const EMPTY_VIRTIO_SLOT = [0x7472_6976, 1, 0, 0x554d_4551];
const VIRTIO_SLOT_BYTES = 0x1000;

type Handlers = Pick<MappedDevice, "read" | "write">;

/** For a device that takes only aligned 32-bit accesses. */
function words(device: {
  read(offset: number): number;
  write(offset: number, value: number): void;
}): Handlers {
  const isWord = (offset: number, size: number): boolean => size === 4 && offset % 4 === 0;
  return {
    read: (offset, size) => (isWord(offset, size) ? BigInt(device.read(offset) >>> 0) : undefined),
    write: (offset, size, value) => isWord(offset, size) && device.write(offset, Number(value)),
  };
}

/** How often the guest has done each thing. A loop that changes nothing is waiting. */
export interface BoardActivity {
  changes: number;
  reads: number;
  readsOfTime: number;
}

export class VirtBoard {
  readonly uart: Uart;
  readonly plic: Plic;
  readonly clint: Clint;
  readonly devices: readonly MappedDevice[];
  readonly activity: BoardActivity = { changes: 0, reads: 0, readsOfTime: 0 };
  private readonly clock: BoardClock;
  private latchedTime = 0n;

  constructor(
    cpu: Pick<Cpu, "requestYield">,
    setLine: Hart["setLine"],
    private readonly wiring: BoardWiring,
  ) {
    this.clock = wiring.clock;
    const plic = (this.plic = new Plic(
      (isHigh) => setLine("external", isHigh),
      (source) => {
        this.activity.changes++;
        if (source === UART_INTERRUPT) this.uart.noteClaim();
      },
    ));
    const uart = (this.uart = new Uart(wiring, (isHigh) => plic.setSource(UART_INTERRUPT, isHigh)));
    const clint = (this.clint = new Clint(wiring.clock, setLine));
    const handlers: Record<keyof typeof LAYOUT, Handlers> = {
      finisher: {
        read: (_offset, size) => (FINISHER_SIZES.includes(size) ? 0n : undefined),
        write: (offset, size, value) => FINISHER_SIZES.includes(size) && this.finish(offset, Number(value)),
      },
      rtc: words({ read: (offset) => this.readRealTime(offset), write: (offset) => refuseRtc(offset) }),
      clint: {
        read: (offset, size) =>
          clint.takes(offset, size) ? (this.activity.readsOfTime++, clint.read(offset, size)) : undefined,
        write(offset, size, value) {
          if (!clint.takes(offset, size)) return false;
          clint.write(offset, size, value);
          // The run may have to end earlier than its budget does.
          if (clint.isArmed) cpu.requestYield();
          return undefined;
        },
      },
      plic: words(plic),
      uart: {
        read: (offset) => BigInt(this.readUart(offset)),
        write: (offset, _size, value) => uart.write(offset, Number(value & 0xffn)),
      },
      virtio: words({
        read: (offset) => EMPTY_VIRTIO_SLOT[(offset % VIRTIO_SLOT_BYTES) / 4] ?? 0,
        write() {},
      }),
    };
    this.devices = Object.entries(handlers).map(([name, { read, write }]) => ({
      name,
      ...LAYOUT[name as keyof typeof LAYOUT],
      read: (offset, size) => (this.noteRead(), read(offset, size)),
      write: (offset, size, value) => (this.activity.changes++, write(offset, size, value)),
    }));
  }

  /** For the hart's `time` CSR. */
  readTime(): bigint {
    this.noteRead();
    this.activity.readsOfTime++;
    return this.clint.time;
  }

  /** Whether a line may yet rise with no help from the guest. */
  mayRaise(line: InterruptLine, isInputOpen: boolean): boolean {
    const { uart, plic, clint } = this;
    if (line === "timer") return clint.isArmed;
    return (
      line === "external" &&
      isInputOpen &&
      uart.wantsInput &&
      uart.interruptsOnInput &&
      plic.passes(UART_INTERRUPT)
    );
  }

  /** Returns what puts the devices back as they are now, with the timer at its present count. It may be used many times. */
  save(): () => void {
    const { uart, plic, clint, clock } = this;
    const saved = structuredClone([uart.state, plic.state, clint.state] as const);
    const [then, latchedTime] = [clock.monotonic(), this.latchedTime];
    return () => {
      this.latchedTime = latchedTime;
      [uart.state, plic.state, clint.state] = structuredClone(saved);
      clint.state.origin += clock.monotonic() - then;
      clint.update();
    };
  }

  private noteRead(): void {
    this.wiring.beforeRead?.();
    this.activity.reads++;
  }

  /** To take a byte is a change, even in a loop that has taken the same byte before. */
  private readUart(offset: number): number {
    const { uart } = this;
    const waiting = uart.state.received.length;
    const value = uart.read(offset);
    if (uart.state.received.length !== waiting) this.activity.changes++;
    return value;
  }

  private finish(offset: number, value: number): void {
    const command = offset === 0 ? value & 0xffff : undefined;
    if (command === FINISHER.pass) this.wiring.powerOff(0);
    else if (command === FINISHER.fail) this.wiring.powerOff(value >>> 16);
    else if (command === FINISHER.reset) this.wiring.reset();
  }

  /** Reading the low half latches the high one. */
  private readRealTime(offset: number): number {
    this.activity.readsOfTime++;
    if (offset === RTC.low) return Number((this.latchedTime = this.clock.real()) & 0xffff_ffffn);
    return offset === RTC.high ? Number(this.latchedTime >> 32n) : 0;
  }
}

function refuseRtc(offset: number): never {
  const address = hex(LAYOUT.rtc.start + offset);
  throw new ElfhostError(
    "NOT_IMPLEMENTED",
    `setting the real-time clock or its alarm is not implemented (a write to ${address})`,
  );
}
