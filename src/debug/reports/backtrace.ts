import type { Cpu } from "../../../cpu/cpu.js";
import { isFault } from "../../../cpu/fault.js";
import type { Register } from "../../../cpu/instruction-set.js";
import { EXECUTE, PAGE_SIZE } from "../../../memory/page.js";
import { RegionMap } from "../../../memory/region-map.js";
import { PT } from "../../elf/constants.js";
import { LARGEST_TABLE } from "../../elf/limits.js";
import { findSection } from "../../elf/sections.js";
import type { LoadedObject } from "../../linker/object.js";
import type { FatalTrap } from "../../linux/process/exit.js";
import { CallFrames, type FrameRule, type SavedAt } from "../../elf/dwarf/call-frames.js";
import { LONGEST_INSTRUCTION } from "../disassemble.js";
import { evaluate } from "../../elf/dwarf/dwarf-expression.js";
import { DwarfCursor, debugSection, orAbsent } from "../../elf/dwarf/sections.js";
import type { GuestCode, FrameConvention } from "../frame-convention.js";
import { mappingAt, peek } from "../peek.js";

export interface StackFrame {
  /** Where the frame goes on. `pc` is the same to the last bit, which matters on a smashed stack. */
  readonly address: number;
  readonly pc: bigint;
  /** False for the innermost frame and for one that a signal or a trap interrupted. */
  readonly isReturn: boolean;
  readonly stackPointer: number;
  /** Whether it is the one that a signal handler returns to. */
  readonly isSignal: boolean;
  /** Whether the frame above it is a handler of a trap that came here. */
  readonly isTrapped?: boolean;
  /** Found by searching the stack, so it may be left over from an earlier call. */
  readonly isGuess: boolean;
}

/** By DWARF number. */
type Registers = (bigint | undefined)[];

/** The ways to a frame's caller. Those that are not `certain` must lead to a return address. */
interface CallerRules {
  readonly rules: readonly FrameRule[];
  readonly certain: boolean;
}

const MOST_GUESSES = 12;
/** Damaged rules can lead to ever new addresses, or work out every register the long way. The walk then ends early. */
const MOST_CALL_SITES = 4096;
const MOST_EXPRESSION_BYTES = 2 ** 23;
const BYTES_TO_SEARCH = 0x1_0000;
/** `.eh_frame_hdr` has a version, three encodings, and then the address of `.eh_frame` in the first of them. */
const HEADER = { encoding: 1, pointer: 4 } as const;

const tables = new WeakMap<LoadedObject, readonly CallFrames[]>();

/** Walks the stacks of one address space. */
export class Unwinder {
  private readonly sp: number;
  // Recursion meets the same few addresses a million times.
  private readonly waysAtReturns = new Map<bigint, CallerRules>();
  private readonly returnAddresses = new Map<bigint, boolean>();
  private expressionBytes = 0;
  private readonly code: GuestCode;
  /** Where a trap's handler returns to. Only firmware has it. */
  private readonly trapAddress: Register | undefined;

  private readonly reader: Omit<GuestCode, "wordBytes"> = {
    bytes: (address, length) => peek(this.cpu.memory, BigInt(address), length),
    decode: (address) => {
      const bytes = this.code.bytes(address, LONGEST_INSTRUCTION);
      try {
        return this.cpu.isa.decode({ byte: (index) => bytes[index] ?? 0 });
      } catch (error) {
        if (isFault(error)) return undefined;
        throw error;
      }
    },
    functionStart: (address) => {
      const symbol = this.objectAt(address)?.symbolAt(address);
      return symbol && address - symbol.offset;
    },
  };

  constructor(
    private readonly cpu: Cpu,
    private readonly objects: readonly LoadedObject[],
    private readonly convention: FrameConvention,
    /** The trap that has ended the run, if one has. */
    private readonly fatalTrap?: FatalTrap,
  ) {
    const { dwarfRegisters = [], wordBytes } = cpu.isa;
    this.code = { ...this.reader, wordBytes };
    this.sp = dwarfRegisters.indexOf(cpu.isa.convention.stackPointer);
    this.trapAddress = cpu.isa.registers.find(({ name }) => name === convention.trapReturn?.register);
  }

  /** Of the thread that is on the CPU, innermost first. The default limit covers a full stack of 8 MiB. */
  backtrace(limit = 2 ** 20): StackFrame[] {
    const { cpu, convention, sp } = this;
    let registers: Registers = (cpu.isa.dwarfRegisters ?? []).map((slot) => cpu.get(slot));
    const trapColumn = convention.trapReturn?.column;
    if (trapColumn !== undefined) registers[trapColumn] = this.interruptedAddress();
    const frames: StackFrame[] = [];
    const mostSites = this.waysAtReturns.size + MOST_CALL_SITES;
    this.expressionBytes = 0;
    for (let { pc } = cpu, isReturn = false, isTrapped = false, hasCalled = false; frames.length < limit;) {
      const { rules, certain } = this.waysAt(pc, isReturn);
      if (isReturn && rules.length === 0 && this.isReturnToHost(pc)) break;
      const isSignal = convention.signalReturns.some(({ frame }) => frame === rules[0]);
      const stackPointer = Number(registers[sp]);
      const frame = {
        address: Number(pc),
        pc,
        isReturn: isReturn && !isSignal,
        stackPointer,
        isSignal,
        isTrapped,
        isGuess: false,
      };
      frames.push(frame);
      if (rules[0]?.saved.get(rules[0].returnColumn) === "undefined") break;
      if (this.waysAtReturns.size > mostSites || this.expressionBytes > MOST_EXPRESSION_BYTES) break;

      registers[convention.pcColumn] = pc;
      const next = this.callerOf(frame, hasCalled && !isSignal, registers, { rules, certain });
      if (next === undefined) return [...frames, ...this.guesses(frame, registers)].slice(0, limit);
      if (next.pc === 0n && !isSignal) break;
      ({ pc, registers } = next);
      isTrapped = next.link === trapColumn;
      // The register tells only of the latest trap.
      if (isTrapped) registers[next.link] = undefined;
      isReturn = !isSignal && !isTrapped;
      hasCalled = isReturn && next.link === convention.atEntry.returnColumn;
    }
    return frames;
  }

  private interruptedAddress(): bigint | undefined {
    const { cpu, trapAddress, fatalTrap } = this;
    return trapAddress && (fatalTrap?.overwritten[trapAddress.name] ?? trapAddress.read(cpu));
  }

  /** A prologue that calls a routine through another link register, to make its frame, does not count as `hasCalled`. */
  private callerOf(
    frame: StackFrame,
    hasCalled: boolean,
    own: Registers,
    { rules, certain }: CallerRules,
  ): { pc: bigint; registers: Registers; link: number } | undefined {
    for (const rule of rules) {
      const registers = orAbsent(() => this.apply(rule, own));
      const pc = registers?.[rule.returnColumn];
      if (registers === undefined || pc === undefined) continue;
      // Recursion keeps its return addresses somewhere. Without that, the same frame would come for ever.
      if (frame.isReturn && pc === frame.pc && !rule.saved.has(rule.returnColumn)) continue;
      // A handler may have run on another stack. Otherwise only a frame that has made no call can be empty.
      const growth = Number(registers[this.sp]) - frame.stackPointer;
      const isOutward = frame.isSignal ? growth !== 0 : hasCalled ? growth > 0 : growth >= 0;
      if (isOutward && (certain || this.isReturnAddress(pc)))
        return { pc, registers, link: rule.returnColumn };
    }
    return undefined;
  }

  private apply(rule: FrameRule, registers: Registers): Registers | undefined {
    const load = (address: bigint): bigint | undefined => this.load(address);
    const valueOf = (expression: DwarfCursor, stack: bigint[]): bigint => {
      this.expressionBytes += expression.end - expression.at;
      return evaluate(expression, stack, registers, load);
    };
    const base = registers[rule.base];
    if (base === undefined && !rule.expression) return undefined;
    const frame = rule.expression ? valueOf(rule.expression, []) : (base ?? 0n) + BigInt(rule.offset);
    const valueIn = (place: SavedAt): bigint | undefined => {
      if (place === "undefined") return undefined;
      if (typeof place === "number") return load(frame + BigInt(place));
      if ("register" in place) return registers[place.register];
      if ("valueOffset" in place) return frame + BigInt(place.valueOffset);
      const value = valueOf(place.expression, [frame]);
      return place.isValue ? value : load(value);
    };
    const caller = [...registers];
    caller[this.sp] = frame;
    for (const [register, place] of rule.saved)
      if (register < registers.length) caller[register] = valueIn(place);
    return caller;
  }

  private waysAt(pc: bigint, isReturn: boolean): CallerRules {
    if (!isReturn) return this.findWays(pc, false);
    const ways = this.waysAtReturns.get(pc) ?? this.findWays(pc, true);
    this.waysAtReturns.set(pc, ways);
    return ways;
  }

  private findWays(pc: bigint, isReturn: boolean): CallerRules {
    const { convention, code } = this;
    // After a call through a bad pointer, nothing has happened but the call.
    if (!this.isCode(pc)) return { rules: isReturn ? [] : [convention.atEntry], certain: false };
    const signalFrame = this.signalFrameAt(pc);
    if (signalFrame) return { rules: [signalFrame], certain: true };
    const ofHandler = this.trapAddress && convention.trapReturn?.read(code, Number(pc), !isReturn);
    if (ofHandler && ofHandler.returnColumn === convention.trapReturn?.column)
      return { rules: [ofHandler], certain: true };
    // A return address may be past the end of its function.
    const inside = Number(pc) - Number(isReturn);
    const object = this.objectAt(inside);
    for (const table of object ? tablesOf(object) : []) {
      const rule = table.ruleAt(inside);
      if (rule) return { rules: [rule], certain: true };
    }
    const rules = convention.readers.flatMap((read) => read(code, Number(pc), !isReturn) ?? []);
    return { rules: isReturn ? rules : [...rules, convention.atEntry], certain: false };
  }

  /** The last resort: whatever on the stack looks like a return address. */
  private guesses(last: StackFrame, registers: Registers): StackFrame[] {
    const { wordBytes } = this.cpu.isa;
    const frames: StackFrame[] = [];
    for (let at = 0; at < BYTES_TO_SEARCH && frames.length < MOST_GUESSES; at += wordBytes) {
      const pc = this.load((registers[this.sp] ?? 0n) + BigInt(at));
      if (pc === undefined) break;
      if (pc === frames.at(-1)?.pc || !this.isReturnAddress(pc)) continue;
      const stackPointer = last.stackPointer + at + wordBytes;
      frames.push({ address: Number(pc), pc, isReturn: true, stackPointer, isSignal: false, isGuess: true });
    }
    return frames;
  }

  private isReturnAddress(pc: bigint): boolean {
    const answer =
      this.returnAddresses.get(pc) ??
      (this.isCode(pc)
        ? this.convention.followsCall(this.code, Number(pc)) || this.signalFrameAt(pc) !== undefined
        : this.isReturnToHost(pc));
    this.returnAddresses.set(pc, answer);
    return answer;
  }

  /** A function that the host calls returns to a page that is reserved and empty. */
  private isReturnToHost(pc: bigint): boolean {
    return this.cpu.memory.regions.regions.some(
      ({ start, size, dataspace }) =>
        start === Number(pc) && size === PAGE_SIZE && dataspace instanceof RegionMap,
    );
  }

  private signalFrameAt(pc: bigint): FrameRule | undefined {
    return this.convention.signalReturns.find(({ code, behind = 0 }) => {
      const bytes = peek(this.cpu.memory, pc - BigInt(behind), code.length);
      return code.every((byte, index) => byte === bytes[index]);
    })?.frame;
  }

  private isCode(address: bigint): boolean {
    return ((mappingAt(this.cpu.memory, address)?.permissions ?? 0) & EXECUTE) !== 0;
  }

  private load(address: bigint): bigint | undefined {
    const { memory, isa } = this.cpu;
    const at = Number(address);
    if (!Number.isSafeInteger(at) || at < 0 || memory.deviceAt(at, isa.wordBytes)) return undefined;
    try {
      // Firmware's memory protection does not bind a debugger.
      return memory.readUint(at, isa.wordBytes, { force: memory.restrictions.length > 0 });
    } catch (error) {
      if (isFault(error)) return undefined;
      throw error;
    }
  }

  private objectAt(address: number): LoadedObject | undefined {
    return this.objects.find((candidate) => candidate.contains(address));
  }
}

function tablesOf(object: LoadedObject): readonly CallFrames[] {
  const known = tables.get(object);
  if (known) return known;
  const [loaded, debug] = [orAbsent(() => findEhFrame(object)), debugSection(object.file, ".debug_frame")];
  const found = [loaded && new CallFrames(loaded), debug && new CallFrames(debug, object)].filter(
    (it) => it !== undefined,
  );
  tables.set(object, found);
  return found;
}

/** A static program may lack `.eh_frame_hdr`, and a stripped one its section headers. */
function findEhFrame({ file, bias }: LoadedObject): DwarfCursor | undefined {
  const cursorAt = (address: number, size = LARGEST_TABLE): DwarfCursor | undefined => {
    const load = file.loads.find((it) => it.address <= address && address < it.address + it.fileSize);
    if (load === undefined) return undefined;
    const skipped = address - load.address;
    const { bytes } = file.read(load.offset + skipped, Math.min(size, load.fileSize - skipped), ".eh_frame");
    return new DwarfCursor(bytes, bias + address, file.layout.wordBytes);
  };
  const segment = file.segment(PT.GNU_EH_FRAME);
  const header = segment && cursorAt(segment.address, segment.fileSize);
  const address = header
    ? header.part(HEADER.pointer).pointer(header.part(HEADER.encoding).byte()) - bias
    : findSection(file, ".eh_frame")?.address;
  return address === undefined ? undefined : cursorAt(address);
}
