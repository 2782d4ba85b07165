import { ElfhostError } from "../../base/errors.js";
import type { Cpu } from "../../cpu/cpu.js";
import { MemoryFault } from "../../memory/fault.js";
import { EXECUTE } from "../../memory/page.js";
import { PT } from "../elf/constants.js";
import { findSection } from "../elf/sections.js";
import type { LoadedObject } from "../linker/object.js";
import { CallFrames, Cursor, orAbsent } from "./call-frames.js";

export interface Frame {
  /** The pc in the innermost frame, and a return address in the others. */
  readonly address: number;
  /** Found by searching the stack, so it may be left over from an earlier call. */
  readonly isGuess: boolean;
}

const MOST_FRAMES = 32;
const MOST_GUESSES = 12;
const BYTES_TO_SEARCH = 0x1_0000;
/** `.eh_frame_hdr` has a version, three encodings, and then the address of `.eh_frame` in the first of them. */
const HEADER = { encoding: 1, pointer: 4 } as const;

/** Walks the stacks of one address space. */
export class Unwinder {
  private readonly frames = new Map<LoadedObject, CallFrames | undefined>();

  constructor(
    private readonly cpu: Cpu,
    private readonly objects: readonly LoadedObject[],
  ) {}

  /** Of a thread that is on the CPU and has just made a system call, innermost first. */
  backtrace(): Frame[] {
    const { cpu } = this;
    const { dwarfRegisters = [], convention } = cpu.isa;
    const sp = dwarfRegisters.indexOf(convention.stackPointer);
    const registers = dwarfRegisters.map((slot) => Number(cpu.get(slot)));
    const found = [{ address: Number(cpu.pc), isGuess: false }];
    while (found.length < MOST_FRAMES) {
      // The address itself may be past the end of the function.
      const inCall = found[found.length - 1].address - 1;
      const rule = this.framesAt(inCall)?.ruleAt(inCall);
      if (rule === undefined) return [...found, ...this.guesses(registers[sp], found.length === 1)];
      const frame = registers[rule.base] + rule.offset;
      for (const [register, place] of rule.saved)
        registers[register] = place === "undefined" ? 0 : (this.load(frame + place) ?? 0);
      const address = registers[rule.returnColumn];
      const goesRound = frame === registers[sp] && address === inCall + 1;
      if (!address || !(frame >= registers[sp]) || goesRound) break;
      registers[sp] = frame;
      found.push({ address, isGuess: false });
    }
    return found;
  }

  /** For code without unwind tables, which is GCC 12's default for C on RISC-V. */
  private guesses(stackPointer: number, isInnermost: boolean): Frame[] {
    const { cpu } = this;
    const { wordBytes, convention } = cpu.isa;
    const addresses =
      isInnermost && convention.linkRegister ? [Number(cpu.get(convention.linkRegister))] : [];
    for (let at = 0; at < BYTES_TO_SEARCH && addresses.length < MOST_GUESSES; at += wordBytes) {
      const word = this.load(stackPointer + at);
      if (word === undefined) break;
      if (word !== addresses.at(-1) && this.mayBeReturnAddress(word)) addresses.push(word);
    }
    return addresses.map((address) => ({ address, isGuess: true }));
  }

  /** Text and constants can share a segment, and the start of a function is only a pointer to it. */
  private mayBeReturnAddress(address: number): boolean {
    const object = this.objects.find((candidate) => candidate.contains(address));
    if (
      object === undefined ||
      !((this.cpu.memory.regions.mappings(address, 1).at(0)?.permissions ?? 0) & EXECUTE)
    )
      return false;
    const isInHeaders = address - object.start <= object.file.programHeaderOffset;
    return !isInHeaders && object.symbolAt(address)?.offset !== 0;
  }

  private load(address: number): number | undefined {
    const { memory, isa } = this.cpu;
    if (!Number.isSafeInteger(address) || address < 0) return undefined;
    try {
      return Number(memory.readUint(address, isa.wordBytes));
    } catch (error) {
      if (error instanceof MemoryFault) return undefined;
      throw error;
    }
  }

  private framesAt(address: number): CallFrames | undefined {
    const object = this.objects.find((candidate) => candidate.contains(address));
    if (object && !this.frames.has(object)) this.frames.set(object, readCallFrames(object));
    return object && this.frames.get(object);
  }
}

/** A static program may lack `.eh_frame_hdr`, and a stripped one its section headers. */
function readCallFrames({ file, bias }: LoadedObject): CallFrames | undefined {
  const cursorAt = (address: number, size = Infinity): Cursor | undefined => {
    const load = file.loads.find((it) => it.address <= address && address < it.address + it.fileSize);
    if (load === undefined) return undefined;
    const skipped = address - load.address;
    const { bytes } = file.read(load.offset + skipped, Math.min(size, load.fileSize - skipped), ".eh_frame");
    return new Cursor(bytes, bias + address, file.layout.wordBytes);
  };
  try {
    const segment = file.segment(PT.GNU_EH_FRAME);
    const header = segment && cursorAt(segment.address, segment.fileSize);
    const address = header
      ? orAbsent(() => header.part(HEADER.pointer).pointer(header.part(HEADER.encoding).byte()) - bias)
      : findSection(file, ".eh_frame")?.address;
    const section = address === undefined ? undefined : cursorAt(address);
    return section && new CallFrames(section);
  } catch (error) {
    if (error instanceof ElfhostError) return undefined;
    throw error;
  }
}
