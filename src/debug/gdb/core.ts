// A core file of the stopped guest, in Linux's format. gdb 13's own `gcore` lays a RISC-V thread's registers out as
// those of the machine that gdb runs on, and then cannot read them.
import { RomDataspace } from "../../../memory/dataspace.js";
import { alignUp, EXECUTE, PAGE_SIZE, READ, WRITE } from "../../../memory/page.js";
import { ET, PF, PT } from "../../elf/constants.js";
import { packWords, pair } from "../../elf/encode.js";
import { type ByteString, fromBytes, toBytes } from "../../linux/basics/byte-string.js";
import { peek } from "../peek.js";
import type { DebugThread } from "../session/session.js";
import type { Control } from "./control.js";
import { type CoreLayout, encodeRegister, registersOf } from "./description.js";
import { auxiliaryVectorOf, programOf } from "./documents.js";
import { decodeHex, refuse } from "./packets.js";

const PT_NOTE = 4;
const NT = { PRSTATUS: 1, FPREGSET: 2, AUXV: 6 } as const;
const [IDENT_SIZE, HEADER_SIZE, SEGMENT_SIZE] = [16, 64, 56];
/** Places in `struct elf_prstatus`, and the bytes that follow its registers. */
const STATUS = { signal: 12, threadId: 32, registers: 112, tail: 8 } as const;

const words = (...values: (number | bigint)[]): ByteString => fromBytes(packWords(values));
const padded = (text: ByteString): ByteString => text.padEnd(alignUp(text.length, 8), "\0");

function note(type: number, content: ByteString): ByteString {
  const owner = "CORE\0";
  return words(pair(owner.length, content.length), type).slice(0, 12) + padded(owner) + content;
}

function threadNotes({ description, halt }: Control, layout: CoreLayout, thread: DebugThread): ByteString {
  const registers = new Map(registersOf(description).map((register) => [register.name, register]));
  const read = (names: readonly string[]): ByteString => {
    const digits = thread.withRegisters((cpu) =>
      names.map((name) => encodeRegister(registers.get(name) ?? refuse(), cpu)),
    );
    return padded(fromBytes(decodeHex(digits.join(""))));
  };
  const head = new DataView(new ArrayBuffer(STATUS.registers));
  head.setUint16(STATUS.signal, halt?.signal ?? 0, true);
  head.setUint32(STATUS.threadId, thread.id, true);
  const status = fromBytes(new Uint8Array(head.buffer)) + read(layout.general) + "\0".repeat(STATUS.tail);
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
    note(NT.AUXV, fromBytes(auxiliaryVectorOf(control)));

  const mappings = memory.regions.mappings().filter(({ permissions }) => permissions !== 0);
  const notesAt = HEADER_SIZE + (1 + mappings.length) * SEGMENT_SIZE;
  let length = alignUp(notesAt + notes.length);
  const loads = mappings.map((mapping) => ({ ...mapping, at: (length += mapping.size) - mapping.size }));
  const head = toBytes(
    [
      fromBytes(file.header.bytes.subarray(0, IDENT_SIZE)),
      // From `e_type` to `e_phnum`.
      words(pair(ET.CORE | (session.program.architecture.machine.elfMachine << 16), 1), 0, HEADER_SIZE, 0),
      words(pair(file.flags, HEADER_SIZE | (SEGMENT_SIZE << 16)), 1 + loads.length),
      words(PT_NOTE, notesAt, 0, 0, notes.length, 0, 4),
      ...loads.map(({ permissions, at, start, size }) =>
        words(pair(PT.LOAD, flagsOf(permissions)), at, start, 0, size, size, PAGE_SIZE),
      ),
      notes,
    ].join(""),
  );

  function read(offset: number, into: Uint8Array): void {
    into.fill(0).set(head.subarray(offset, offset + into.length));
    for (const { at, start, size } of loads) {
      const [from, to] = [Math.max(offset, at), Math.min(offset + into.length, at + size)];
      if (from < to) into.set(peek(memory, BigInt(start + from - at), to - from), from - offset);
    }
  }
  return new RomDataspace({ length, read });
}
