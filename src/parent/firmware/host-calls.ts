// The three ways in which firmware calls the host: semihosting, HTIF, and an `ecall` that has no handler.
import type { Fault } from "../../../cpu/fault.js";
import { ALL_ACCESS, alignDown, alignUp } from "../../../memory/page.js";
import { Htif, type HtifPorts, type HtifRequest } from "../../board/htif.js";
import type { Uart } from "../../board/uart.js";
import { type MemoryBank, overlap } from "../../board/virt-layout.js";
import type { ElfFile } from "../../elf/file.js";
import type { Blocking } from "../../linux/basics/blocking.js";
import { systemCalls } from "../../linux/calls/index.js";
import { serve } from "../../linux/dispatch.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import { exitWithCode, serveRequest } from "../host-calls/front-end.js";
import { serveSemihosting } from "../host-calls/semihosting.js";
import type { SemihostingHost } from "../host-calls/semihosting-operations.js";
import { claimsOf } from "./image.js";
import { htifPortsOf } from "./recognise.js";
import type { FirmwareSupport } from "./support.js";
import type { FirmwareSystem } from "./system.js";

/** The end of RAM, where the device tree lies. */
const TREE_AREA = 2 * 2 ** 20;
/** The heap of `brk` begins where so much is free above RAM. In RAM it could run into a stack that no segment shows. */
const HEAP_ROOM = 256 * 2 ** 20;
/** Firmware is one thread of one program. */
const NOT_FOR_FIRMWARE = /^(clone|execve)/;

export interface HostCallWiring {
  transmit(byte: number): void;
  /** Comes before the guest reads `tohost` or `fromhost`. */
  beforeRead(): void;
}

/** The largest part of the bank that lies in none of `taken`. */
function largestGap(bank: MemoryBank, taken: readonly MemoryBank[]): MemoryBank {
  const inOrder = taken.filter((it) => overlap(it, bank)).sort((a, b) => a.start - b.start);
  let [best, from] = [{ start: bank.start, size: 0 }, bank.start];
  for (const { start, size } of [...inOrder, { start: bank.start + bank.size, size: 0 }]) {
    if (start - from > best.size) best = { start: from, size: start - from };
    from = Math.max(from, start + size);
  }
  return best;
}

export class FirmwareCalls {
  /** Only for an image that has `tohost`. */
  readonly htif: Htif | undefined;
  private readonly semihosting: SemihostingHost;
  /** Back to the state at power-on. Files stay open. */
  readonly reset: () => void;

  constructor(
    private readonly linux: LinuxProcess,
    file: ElfFile,
    private readonly system: FirmwareSystem,
    private readonly support: FirmwareSupport,
    wiring: HostCallWiring,
  ) {
    const { ram } = system;
    const { addressLimit } = linux.abi;
    const ports = htifPortsOf(file, addressLimit);
    this.htif = ports && this.addHtif(ports, wiring);
    this.semihosting = {
      thread: linux.leader,
      state: { errno: 0, readsAtEnd: 0 },
      startedAt: linux.clock.monotonic(),
      freeMemory: () => largestGap({ ...ram, size: ram.size - TREE_AREA }, claimsOf(file, addressLimit)),
      transmit: wiring.transmit,
    };
    const heap = linux.cpu.memory.regions.findFree(HEAP_ROOM, {
      from: ram.start + ram.size,
      to: addressLimit,
    });
    if (heap !== undefined) linux.mappings.createHeap(heap);
    this.reset = this.save();
  }

  /** The most instructions that may run before the next `serveHtif`. */
  get budget(): number {
    return (this.htif?.state.dueAt ?? Infinity) - this.linux.cpu.instructions;
  }

  /** The device that standard input goes to. */
  get reader(): Uart | Htif {
    const { htif } = this;
    return htif?.wantsInput ? htif : this.system.board.uart;
  }

  /** Whether the `ecall` that the CPU has stopped after names a call that the host has. */
  get knowsSystemCall(): boolean {
    const { cpu, abi } = this.linux;
    const name = abi.callNames[Number(cpu.get(abi.callNumber))] ?? "";
    return (abi.callVariants?.[name]?.of ?? name) in systemCalls && !NOT_FOR_FIRMWARE.test(name);
  }

  /** Gives the way back to this moment, for what is in neither the guest's memory nor the kernel. */
  save(): () => void {
    const { htif, semihosting, budget } = this;
    const saved = structuredClone({ htif: htif?.state, semihosting: semihosting.state });
    return () => {
      Object.assign(semihosting.state, saved.semihosting);
      // The count of instructions goes on.
      const dueAt = this.linux.cpu.instructions + budget;
      if (htif && saved.htif) htif.state = { ...structuredClone(saved.htif), dueAt };
    };
  }

  /** In user mode it is a breakpoint like any other, as under qemu. */
  isSemihosting(fault: Fault): boolean {
    return this.support.isSemihostingCall(this.linux.cpu, fault) && this.system.hart.isPrivileged;
  }

  serveSemihosting(): undefined {
    this.system.board.activity.changes++;
    serve(this.linux.leader, serveSemihosting(this.semihosting));
  }

  /** Comes between runs. */
  hasHtifRequest(): boolean {
    if (this.budget <= 0) this.htif?.takeCommand();
    return this.htif?.state.request !== undefined;
  }

  /** Comes between runs, and says whether there was a request. The thread may then be waiting, or have ended. */
  serveHtif(): boolean {
    const { htif, linux } = this;
    if (!this.hasHtifRequest() || !htif?.state.request) return false;
    serve(linux.leader, this.answer(htif, htif.state.request));
    return true;
  }

  private *answer(htif: Htif, request: HtifRequest): Blocking<void> {
    const { linux } = this;
    if (request.kind === "exit") exitWithCode(linux.leader, request.code);
    else if (request.kind === "system call") yield* serveRequest(linux.leader, request.address);
    else linux.noticeMissing(`command ${request.command} of HTIF device ${request.device}`);
    if (!linux.exit) htif.finishRequest();
  }

  private addHtif(ports: HtifPorts, { transmit, beforeRead }: HostCallWiring): Htif {
    const { cpu, board } = this.system;
    const htif = new Htif(cpu, ports, {
      transmit,
      beforeRead: () => void (beforeRead(), board.activity.reads++),
      onChange: () => void board.activity.changes++,
    });
    for (const device of htif.devices) {
      // A linker script may give the words an address of their own, with no segment.
      const [start, end] = [alignDown(device.start), alignUp(device.start + device.size)];
      if (cpu.memory.regions.mappings(start, end - start).length === 0)
        cpu.memory.map(start, end - start, ALL_ACCESS, "HTIF");
      cpu.memory.addDevice(device);
    }
    return htif;
  }
}
