// A core file of the stopped guest, in Linux's format. gdb 13's own `gcore` lays a RISC-V thread's registers out as
// those of the machine that gdb runs on, and then cannot read them.
import { RomDataspace } from "../../../memory/dataspace.js";
import { alignUp, EXECUTE, PAGE_SIZE, READ, WRITE } from "../../../memory/page.js";
import { ET, PF, PT } from "../../elf/constants.js";
import { packHeaders, packWords, segmentAt } from "../../elf/encode.js";
import { type ByteString, fromBytes, toBytes } from "../../linux/basics/byte-string.js";
import { peek } from "../peek.js";
import type { DebugThread } from "../session/session.js";
import type { Control } from "./control.js";
import { type CoreLayout, encodeRegister, registersOf } from "./description.js";
import { auxiliaryVectorOf, programOf } from "./documents.js";
import { decodeHex, refuse } from "./packets.js";

const PT_NOTE = 4;
const NT = { PRSTATUS: 1, FPREGSET: 2, AUXV: 6 } as const;
/** By the size of a word: places in `struct elf_prstatus`, and the bytes that follow its registers. */
const STATUS = {
  4: { signal: 12, threadId: 24, registers: 72, tail: 4 },
  8: { signal: 12, threadId: 32, registers: 112, tail: 8 },
} as const;

const padded = (text: ByteString): ByteString => text.padEnd(alignUp(text.length, 8), "\0");

function note(type: number, content: ByteString): ByteString {
  const owner = "CORE\0";
  return fromBytes(packWords([owner.length, content.length, type], 4)) + padded(owner) + content;
}

function threadNotes(
  { session, description, halt }: Control,
  layout: CoreLayout,
  thread: DebugThread,
): ByteString {
  const places = STATUS[session.cpu.isa.wordBytes === 4 ? 4 : 8];
  const registers = new Map(registersOf(description).map((register) => [register.name, register]));
  const read = (names: readonly string[]): ByteString => {
    const digits = thread.withRegisters((cpu) =>
      names.map((name) => encodeRegister(registers.get(name) ?? refuse(), cpu)),
    );
    return padded(fromBytes(decodeHex(digits.join(""))));
  };
  const head = new DataView(new ArrayBuffer(places.registers));
  head.setUint16(places.signal, halt?.signal ?? 0, true);
  head.setUint32(places.threadId, thread.id, true);
  const status = fromBytes(new Uint8Array(head.buffer)) + read(layout.general) + "\0".repeat(places.tail);
  return note(NT.PRSTATUS, status) + note(NT.FPREGSET, read(layout.floating));
}

const flagsOf = (permissions: number): number =>
  (permissions & READ ? PF.R : 0) | (permissions & WRITE ? PF.W : 0) | (permissions & EXECUTE ? PF.X : 0);

/** Undefined for an architecture on which `gcore` serves. Memory is read only when gdb asks for that part. */
export function coreOf(control: Control): RomDataspace | undefined {
  const { session, description, halt } = control;
  const layout = description.core;
  if (layout === undefined || halt === undefined) return undefined;
  const { memory } = session.cpu;
  const { file } = programOf(control);
  // gdb takes the first thread for the one that stopped.
  const threads = [...new Set([halt.thread, ...session.threads])];
  const notes =
    threads.map((thread) => threadNotes(control, layout, thread)).join("") +
    (session.isFirmware ? "" : note(NT.AUXV, fromBytes(auxiliaryVectorOf(control))));

  const mappings = memory.regions.mappings().filter(({ permissions }) => permissions !== 0);
  const notesAt = file.layout.header.bytes + (1 + mappings.length) * file.layout.segment.bytes;
  let length = alignUp(notesAt + notes.length);
  const loads = mappings.map((mapping) => ({ ...mapping, at: (length += mapping.size) - mapping.size }));
  const headers = packHeaders(
    file.layout,
    { ident: file.ident, type: ET.CORE, machine: file.machine, flags: file.flags },
    [
      {
        type: PT_NOTE,
        flags: 0,
        offset: notesAt,
        address: 0,
        fileSize: notes.length,
        memorySize: 0,
        alignment: 4,
      },
      ...loads.map(({ permissions, at, start, size }) => ({
        ...segmentAt(PT.LOAD, flagsOf(permissions), start, size, PAGE_SIZE),
        offset: at,
        physicalAddress: 0,
      })),
    ],
  );
  const head = toBytes(fromBytes(headers) + notes);

  function read(offset: number, into: Uint8Array): void {
    into.fill(0).set(head.subarray(offset, offset + into.length));
    for (const { at, start, size } of loads) {
      const [from, to] = [Math.max(offset, at), Math.min(offset + into.length, at + size)];
      if (from < to) into.set(peek(memory, BigInt(start + from - at), to - from), from - offset);
    }
  }
  return new RomDataspace({ length, read });
}
