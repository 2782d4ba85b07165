// The host-target interface of spike: the guest writes a command to the word `tohost`, and finds answers in `fromhost`.
//
// Both words are the image's own memory. The devices here only notice the guest's accesses, and pass them on.
import type { Cpu } from "../../cpu/cpu.js";
import type { MappedDevice } from "../../memory/device.js";
import type { Stateful } from "./wiring.js";

export const HTIF_WORD_BYTES = 8;
const ALL_BYTES = 0xff;
/** For so many instructions, a command that has been written in part waits for its other half. */
const HALF_WRITE_GRACE = 100_000;
/** Answers that the guest has not fetched. Beyond that, the oldest are dropped. */
const MOST_ANSWERS = 1024;
const FORCE = { force: true };

const [DEVICE_SHIFT, COMMAND_SHIFT, PAYLOAD_BITS] = [56n, 48n, 48];
const CONSOLE = 1n << DEVICE_SHIFT;
/** A command's upper 16 bits: its device, and what that is to do. */
const [SYSTEM_CALL, READ_CHARACTER, WRITE_CHARACTER, NEGATIVE] = [0x0000, 0x0100, 0x0101, 0xffff];
/** Keeps an answer with the character 0 from being no answer. */
const CHARACTER_IS_THERE = 0x100n;

export interface HtifPorts {
  readonly tohost: number;
  readonly fromhost?: number;
  /** Whether the two may be the other way round. The one that gets a command is then `tohost`. */
  readonly isGuessed?: boolean;
}

export interface HtifWiring {
  transmit(byte: number): void;
  /** Comes before the guest reads either word. */
  beforeRead(): void;
  onChange(): void;
}

/** What the host has to do for a command. */
export type HtifRequest =
  | { readonly kind: "exit"; readonly code: bigint }
  | { readonly kind: "system call"; readonly address: number }
  | { readonly kind: "unknown"; readonly device: number; readonly command: number };

interface HtifState {
  ports: HtifPorts;
  /** A bit for each byte of `tohost` that has been written since the last command. */
  written: number;
  /** The count of instructions at which those bytes are taken as they are. */
  dueAt: number;
  request: HtifRequest | undefined;
  answers: bigint[];
  /** How many characters the guest has asked for and not got, and what has come beyond those. */
  reads: number;
  input: number[];
}

export class Htif implements Stateful<HtifState> {
  readonly devices: readonly MappedDevice[];
  state: HtifState;

  constructor(
    private readonly cpu: Cpu,
    ports: HtifPorts,
    private readonly wiring: HtifWiring,
  ) {
    this.state = { ports, written: 0, dueAt: Infinity, request: undefined, answers: [], reads: 0, input: [] };
    this.devices = [ports.tohost, ports.fromhost ?? []].flat().map((start) => ({
      name: "HTIF",
      start,
      size: HTIF_WORD_BYTES,
      isTransparent: true,
      read: (offset, size) => this.read(start + offset, size),
      write: (offset, size, value) => this.write(start, offset, size, value),
    }));
  }

  get wantsInput(): boolean {
    return this.state.reads > 0;
  }

  receive(bytes: Uint8Array): void {
    this.state.input.push(...bytes);
    this.answerReads();
  }

  /** Ends `state.request`. A system call gets its answer. */
  finishRequest(): void {
    const { state } = this;
    if (state.request?.kind === "system call") this.answer(1n);
    state.request = undefined;
  }

  /** Ends it with no answer. */
  dropRequest(): void {
    this.state.request = undefined;
  }

  /** Takes what the guest has written, even if that is only a part of the word. Says whether it was a command. */
  takeCommand(): boolean {
    const { state, cpu } = this;
    if (state.written === 0) return false;
    [state.written, state.dueAt] = [0, Infinity];
    const command = cpu.memory.readUint(state.ports.tohost, HTIF_WORD_BYTES, FORCE);
    if (command === 0n) return false;
    cpu.memory.writeUint(state.ports.tohost, HTIF_WORD_BYTES, 0, FORCE);
    this.wiring.onChange();
    this.obey(command);
    return true;
  }

  private obey(command: bigint): void {
    const { state } = this;
    const [kind, payload] = [Number(command >> COMMAND_SHIFT), BigInt.asUintN(PAYLOAD_BITS, command)];
    if (kind === WRITE_CHARACTER) return this.wiring.transmit(Number(payload & 0xffn));
    this.cpu.requestYield();
    if (kind === READ_CHARACTER) {
      state.reads++;
      this.answerReads();
    } else if (payload & 1n && (kind === SYSTEM_CALL || kind === NEGATIVE))
      state.request ??= { kind: "exit", code: BigInt.asIntN(64, command) >> 1n };
    else if (kind === SYSTEM_CALL) state.request ??= { kind: "system call", address: Number(payload) };
    else state.request ??= { kind: "unknown", device: kind >> 8, command: kind & 0xff };
  }

  private read(address: number, size: number): bigint {
    this.wiring.beforeRead();
    // A guest that looks for an answer has said all that it will.
    this.takeCommand();
    this.deliver();
    return this.cpu.memory.readUint(address, size, FORCE);
  }

  private write(word: number, offset: number, size: number, value: bigint): void {
    const { state, cpu } = this;
    const { tohost, fromhost, isGuessed } = state.ports;
    if (isGuessed && value !== 0n)
      state.ports = word === tohost ? { tohost, fromhost } : { tohost: word, fromhost: tohost };
    const bytes = word === state.ports.tohost ? (2 ** size - 1) << offset : 0;
    if (state.written & bytes) this.takeCommand();
    cpu.memory.writeUint(word + offset, size, value, FORCE);
    state.written |= bytes;
    if (state.written === ALL_BYTES) this.takeCommand();
    else if (bytes !== 0 && state.dueAt === Infinity) {
      state.dueAt = cpu.instructions + HALF_WRITE_GRACE;
      cpu.requestYield();
    }
  }

  private answerReads(): void {
    const { state } = this;
    const characters = state.input.splice(0, state.reads);
    state.reads -= characters.length;
    for (const character of characters) this.answer(CONSOLE | CHARACTER_IS_THERE | BigInt(character));
  }

  private answer(value: bigint): void {
    const { answers } = this.state;
    if (answers.push(value) > MOST_ANSWERS) answers.shift();
    this.deliver();
  }

  /** An answer waits until the guest has cleared the one before it. */
  private deliver(): void {
    const { memory } = this.cpu;
    const { answers, ports } = this.state;
    if (answers.length === 0 || ports.fromhost === undefined) return;
    if (memory.readUint(ports.fromhost, HTIF_WORD_BYTES, FORCE) !== 0n) return;
    memory.writeUint(ports.fromhost, HTIF_WORD_BYTES, answers.shift() as bigint, FORCE);
    this.wiring.onChange();
  }
}
