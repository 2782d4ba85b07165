// The answer to each of gdb's packets. An empty one says that we do not know the packet.
import { MemoryFault } from "../../../memory/fault.js";
import { PAGE_SIZE, pageOffset } from "../../../memory/page.js";
import { type ByteString, fromText, toBytes } from "../../linux/basics/byte-string.js";
import { errorNumbers } from "../../linux/basics/errno.js";
import type { Exit } from "../../linux/process/exit.js";
import { bytesBeforeDevice, describeGap } from "../peek.js";
import type { DebugThread } from "../session/session.js";
import { type ResumeAction, type Control, type GdbStop, KILLED_BY, pointKinds } from "./control.js";
import { decodeRegister, encodeRegister, type GdbRegister, registersOf } from "./description.js";
import { documentsOf, type DocumentSource } from "./documents.js";
import type { Files } from "./files.js";
import {
  cut,
  decodeBinary,
  decodeHex,
  encodeBinary,
  encodeHex,
  errorReply,
  hexByte,
  PACKET_SIZE,
  parseAddress,
  parseNumber,
  Refusal,
  refuse,
} from "./packets.js";
import { fromGdbSignal, toGdbSignal } from "./signals.js";

const { EFAULT, ESRCH } = errorNumbers;
const OK = "OK";
/** As under `ptrace`, permissions do not bind a debugger. */
const FORCED = { force: true };

/** Undefined where the answer is the next stop. */
type Answer = ByteString | undefined;

export class Requests implements DocumentSource {
  private gdbFeatures = new Set<string>();
  /** Whose registers are meant, and whom `s` steps. Each stop chooses its own thread. */
  private chosen: { g?: DebugThread; c?: DebugThread } = {};

  constructor(
    readonly control: Control,
    readonly files: Files,
  ) {}

  /** By name: a letter, or for a query or a `v` packet the first word. Each gets what follows the name. */
  private readonly handlers = new Map<string, (rest: ByteString) => Answer>([
    ["?", () => this.stopReply({ ...this.halt, reason: undefined })],
    ["qSupported", (features) => this.negotiate(features)],
    // Not attached: when gdb quits, it kills the guest.
    ["qAttached", () => "0"],
    ["qSymbol", () => OK],
    ["qXfer", (rest) => this.transfer(rest.split(":"))],
    ["vFile", (rest) => this.files.serve(cut(rest, ":")[0], cut(rest, ":")[1].split(","))],
    ["qC", () => `QC${this.threadId(this.thread)}`],
    ["qfThreadInfo", () => `m${this.control.session.threads.map((thread) => this.threadId(thread)).join()}`],
    ["qsThreadInfo", () => "l"],
    ["qGetTLSAddr", (rest) => this.threadLocalAddress(rest.split(","))],
    ["T", (id) => (this.threadWith(id) ? OK : refuse())],
    ["H", (rest) => this.choose(rest[0], rest.slice(1))],
    ["g", () => this.readRegisters(this.registers)],
    ["G", (digits) => this.writeRegisters(this.registers, digits)],
    ["p", (number) => this.readRegisters([this.register(number)])],
    ["P", (rest) => this.writeRegisters([this.register(cut(rest, "=")[0])], cut(rest, "=")[1])],
    ["m", (rest) => this.readMemory(...cut(rest, ","))],
    ["M", (rest) => this.writeMemory(rest, decodeHex)],
    ["X", (rest) => this.writeMemory(rest, decodeBinary)],
    ["Z", (rest) => this.setPoint(rest.split(","), true)],
    ["z", (rest) => this.setPoint(rest.split(","), false)],
    ["QPassSignals", (list) => this.passSignals(list)],
    ["vCont?", () => "vCont;c;C;s;S"],
    ["vCont", (actions) => this.resume(actions.split(";"))],
    ["c", (rest) => this.resumeChosen(`c${rest}`)],
    ["C", (rest) => this.resumeChosen(`C${rest}`)],
    ["s", (rest) => this.resumeChosen(`s${rest}`)],
    ["S", (rest) => this.resumeChosen(`S${rest}`)],
  ]);

  answer(packet: ByteString): Answer {
    const [head, word] = /^([qQv][\w?]*)[:;]?|^.?/s.exec(packet) as string[];
    const handler = this.handlers.get(word ?? head);
    try {
      return handler ? handler(packet.slice(head.length)) : "";
    } catch (error) {
      if (error instanceof MemoryFault) return errorReply(EFAULT);
      if (error instanceof Refusal) return errorReply(error.errno);
      throw error;
    }
  }

  stopReply({ thread, signal, reason, address }: GdbStop): ByteString {
    this.chosen.g = undefined;
    const reply = `T${hexByte(toGdbSignal(signal))}thread:${this.threadId(thread)};`;
    if (reason === undefined || (reason.endsWith("break") && !this.gdbFeatures.has(`${reason}+`)))
      return reply;
    const executed = reason === "exec" && this.control.session.objects.find((object) => object.isProgram);
    const value = executed
      ? encodeHex(toBytes(fromText(this.files.nameOf(executed))))
      : address?.toString(16);
    return `${reply}${reason}:${value ?? ""};`;
  }

  exitReply({ kind, status }: Exit): ByteString {
    const reply = kind === "exit" ? `W${hexByte(status)}` : `X${hexByte(toGdbSignal(status - KILLED_BY))}`;
    return this.processId ? `${reply};process:${this.processId}` : reply;
  }

  threadId({ id }: DebugThread): string {
    return (this.processId ? `p${this.processId}.` : "") + id.toString(16);
  }

  /** In hex, if gdb wants it in thread ids. */
  private get processId(): string | undefined {
    if (!this.gdbFeatures.has("multiprocess+")) return undefined;
    return this.files.processId.toString(16);
  }

  private get halt(): GdbStop {
    return this.control.halt ?? refuse();
  }

  private get thread(): DebugThread {
    return this.chosen.g ?? this.halt.thread;
  }

  private get registers(): GdbRegister[] {
    return registersOf(this.control.description);
  }

  private negotiate(features: string): string {
    this.gdbFeatures = new Set(features.split(";"));
    this.control.reportsExec = this.gdbFeatures.has("exec-events+");
    const shared = ["multiprocess+", "swbreak+", "hwbreak+", "exec-events+"];
    return [
      `PacketSize=${PACKET_SIZE.toString(16)};QStartNoAckMode+;QPassSignals+;vContSupported+`,
      ...shared.filter((feature) => this.gdbFeatures.has(feature)),
      ...[...documentsOf(this.control).keys()].map((name) => `qXfer:${name}:read+`),
    ].join(";");
  }

  private transfer([name, operation, annex, range = ""]: string[]): ByteString {
    const read = documentsOf(this.control).get(name);
    if (read === undefined || operation !== "read") return "";
    const [offset, length] = cut(range, ",").map(parseNumber);
    const document = read(this, annex);
    const bytes = typeof document === "string" ? new TextEncoder().encode(document) : document;
    const end = offset + length;
    return (end < bytes.length ? "m" : "l") + encodeBinary(bytes.subarray(offset, end));
  }

  /** Undefined for an id that stands for any thread or for all. */
  private threadWith(text: string): DebugThread | undefined {
    const id = text.startsWith("p") ? (text.split(".")[1] ?? "-1") : text;
    if (id === "-1" || parseNumber(id) === 0) return undefined;
    return this.control.session.threads.find((thread) => thread.id === parseNumber(id)) ?? refuse(ESRCH);
  }

  private choose(purpose: string, id: string): string {
    if (purpose !== "g" && purpose !== "c") refuse();
    this.chosen[purpose] = this.threadWith(id);
    return OK;
  }

  private threadLocalAddress([id, offset, linkMap]: string[]): string {
    const { objects, cpu } = this.control.session;
    const block = objects.find(({ start }) => start === parseNumber(linkMap))?.tls?.offset ?? refuse();
    const thread = this.threadWith(id) ?? this.thread;
    const pointer = thread.withRegisters((cpu) => cpu.get(cpu.isa.convention.threadPointer));
    return BigInt.asUintN(8 * cpu.isa.wordBytes, pointer + BigInt(block) + parseAddress(offset)).toString(16);
  }

  private register(number: string): GdbRegister {
    return this.registers[parseNumber(number)] ?? refuse();
  }

  private readRegisters(registers: GdbRegister[]): string {
    return this.thread.withRegisters((cpu) => registers.map((each) => encodeRegister(each, cpu)).join(""));
  }

  /** All or none are written. */
  private writeRegisters(registers: GdbRegister[], digits: string): string {
    let at = 0;
    const values = registers.map((each) => decodeRegister(each, digits.slice(at, (at += each.bits / 4))));
    if (at !== digits.length) refuse();
    if (registers.some(({ constant }, index) => constant !== undefined && constant !== values[index]))
      refuse();
    this.thread.withRegisters((cpu) => registers.forEach((each, index) => each.write(cpu, values[index])));
    this.control.session.noteChange();
    return OK;
  }

  /** Gives as much as can be read, and is an error only if that is nothing. */
  private readMemory(start: string, length: string): string {
    const { memory } = this.control.session.cpu;
    let address = parseAddress(start);
    let digits = "";
    for (let left = Math.min(parseNumber(length), PACKET_SIZE / 2) || refuse(); left > 0;) {
      const piece = bytesBeforeDevice(memory, address, Math.min(left, PAGE_SIZE - pageOffset(address)));
      if (piece === 0) return digits || this.refuseDevice(address);
      try {
        digits += encodeHex(memory.read(address, piece, FORCED));
      } catch (error) {
        if (digits !== "" && error instanceof MemoryFault) break;
        throw error;
      }
      address += BigInt(piece);
      left -= piece;
    }
    return digits;
  }

  private writeMemory(request: ByteString, decode: (data: ByteString) => Uint8Array): string {
    const [range, data] = cut(request, ":");
    const [address, length] = cut(range, ",").map(parseAddress);
    const bytes = decode(data);
    if (BigInt(bytes.length) !== length) refuse();
    if (length === 0n) return OK;
    const { session } = this.control;
    const room = bytesBeforeDevice(session.cpu.memory, address, bytes.length);
    if (room < bytes.length) this.refuseDevice(address + BigInt(room));
    session.cpu.memory.write(address, bytes, FORCED);
    session.noteChange();
    return OK;
  }

  /** gdb shows no reason for an error, so that goes to our own user. */
  private refuseDevice(address: bigint): never {
    const { program, cpu } = this.control.session;
    program.kernel?.noticeOnce(describeGap(cpu.memory, address));
    return refuse(EFAULT);
  }

  private setPoint([type, address, length]: string[], isWanted: boolean): string {
    const kind = pointKinds.at(parseNumber(type));
    if (kind === undefined) return "";
    if (kind.endsWith("watch") && parseAddress(length) === 0n) refuse();
    this.control.setPoint(kind, parseAddress(address), parseAddress(length), isWanted);
    return OK;
  }

  private passSignals(list: string): string {
    const numbers = list.split(";").filter(Boolean).map(parseNumber);
    this.control.passedSignals = new Set(numbers.map(fromGdbSignal));
    return OK;
  }

  /** The older way to resume, where `Hc` has named the only thread that runs, if any. */
  private resumeChosen(action: string): undefined {
    const { c: only } = this.chosen;
    return this.resume([`${action}:${this.threadId(only ?? this.thread)}`, ...(only ? [] : ["c"])]);
  }

  /** Each thread takes the leftmost action that names it. */
  private resume(texts: string[]): undefined {
    const actions = new Map<DebugThread, ResumeAction>();
    for (const text of texts) {
      const [, verb, id = "-1"] = /^([cs]|[CS][\da-fA-F]{2})(?::(.+))?$/.exec(text) ?? refuse();
      const number = verb.length > 1 ? parseNumber(verb.slice(1)) : 0;
      const signal = number === 0 ? undefined : (fromGdbSignal(number) ?? refuse());
      const named = this.threadWith(id);
      for (const thread of named ? [named] : this.control.session.threads)
        if (!actions.has(thread)) actions.set(thread, { steps: /^s/i.test(verb), signal });
    }
    this.control.resume(actions);
    return undefined;
  }
}
