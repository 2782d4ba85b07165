// The call frame information in .eh_frame: DWARF 5 section 6.4, in the form that the Linux Standard Base gives it.

/** How to get from a frame to its caller. Registers go by their DWARF numbers. */
export interface FrameRule {
  /** The canonical frame address, which is the caller's stack pointer, is a register plus an offset. */
  base: number;
  offset: number;
  /** Where registers are saved, from that address. The others keep their values. */
  saved: Map<number, number | "undefined">;
  readonly returnColumn: number;
}

interface Cie {
  readonly codeFactor: number;
  readonly dataFactor: number;
  readonly returnColumn: number;
  readonly encoding: number;
  readonly hasAugmentation: boolean;
  readonly program: Cursor;
}

interface Fde {
  readonly start: number;
  readonly end: number;
  readonly cie: Cie;
  readonly program: Cursor;
}

// prettier-ignore
const CFA = {
  nop: 0, advance_loc1: 2, advance_loc2: 3, advance_loc4: 4, offset_extended: 5, restore_extended: 6, undefined: 7,
  same_value: 8, remember_state: 10, restore_state: 11, def_cfa: 12, def_cfa_register: 13, def_cfa_offset: 14,
  offset_extended_sf: 17, def_cfa_sf: 18, def_cfa_offset_sf: 19, GNU_args_size: 0x2e,
  // These have an operand in their low six bits.
  advance_loc: 0x40, offset: 0x80, restore: 0xc0,
} as const;
const OPERAND = 0x3f;
const PE = { FORMAT: 0x0f, ULEB128: 1, SIGNED: 8, APPLICATION: 0x70, PCREL: 0x10 } as const;

/** Reads bytes that lie at `address` in the guest. Reading past their end throws a `RangeError`. */
export class Cursor {
  constructor(
    private readonly bytes: Uint8Array,
    private readonly address: number,
    private readonly wordBytes: number,
    public at = 0,
    readonly end = bytes.length,
  ) {}

  part(at: number, end = this.end): Cursor {
    return new Cursor(this.bytes, this.address, this.wordBytes, at, Math.min(end, this.bytes.length));
  }

  byte(): number {
    if (this.at < 0 || this.at >= this.end) throw new RangeError("call frame information is cut short");
    return this.bytes[this.at++];
  }

  fixed(size: number, signed = false): number {
    let value = 0n;
    for (let index = 0; index < size; index++) value |= BigInt(this.byte()) << BigInt(8 * index);
    return Number(signed ? BigInt.asIntN(8 * size, value) : value);
  }

  leb(signed = false): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return signed && byte & 0x40 ? value - 128 * scale : value;
    }
  }

  pointer(encoding: number): number {
    const base = (encoding & PE.APPLICATION) === PE.PCREL ? this.address + this.at : 0;
    const signed = (encoding & PE.SIGNED) !== 0;
    const format = encoding & PE.FORMAT & ~PE.SIGNED;
    if (format === PE.ULEB128) return base + this.leb(signed);
    return base + this.fixed(format === 0 ? this.wordBytes : 2 ** (format - 1), signed);
  }
}

/** The frames of one object. What is damaged, or needs a DWARF expression, counts as absent. */
export class CallFrames {
  private readonly fdes: Fde[] = [];

  constructor(section: Cursor) {
    const cies = new Map<number, Cie>();
    orAbsent(() => {
      for (let start = 0, length; (length = section.fixed(4)) !== 0; start = section.at += length) {
        const record = section.part(section.at, section.at + length);
        const cieDistance = record.fixed(4);
        const cie = cies.get(section.at - cieDistance);
        if (cieDistance === 0) cies.set(start, readCie(record));
        else if (cie) this.fdes.push(readFde(record, cie));
      }
    });
  }

  ruleAt(pc: number): FrameRule | undefined {
    const fde = this.fdes.find(({ start, end }) => start <= pc && pc < end);
    if (fde === undefined) return undefined;
    const { cie } = fde;
    return orAbsent(() => {
      const empty = { base: 0, offset: 0, saved: new Map(), returnColumn: cie.returnColumn };
      const initial = execute(cie.program, cie, empty, Infinity);
      return initial && execute(fde.program, cie, initial, pc - fde.start);
    });
  }
}

export function orAbsent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function readCie(record: Cursor): Cie {
  const version = record.byte();
  let augmentation = "";
  for (let code; (code = record.byte()) !== 0;) augmentation += String.fromCharCode(code);
  const [codeFactor, dataFactor] = [record.leb(), record.leb(true)];
  const returnColumn = version === 1 ? record.byte() : record.leb();
  const hasAugmentation = augmentation.startsWith("z");
  const length = hasAugmentation ? record.leb() : 0;
  const program = record.part(record.at + length);
  let encoding = 0;
  for (const letter of augmentation) {
    if (letter === "R") encoding = record.byte();
    else if (letter === "P") record.pointer(record.byte());
    else if (letter === "L") record.byte();
  }
  return { codeFactor, dataFactor, returnColumn, encoding, hasAugmentation, program };
}

function readFde(record: Cursor, cie: Cie): Fde {
  const start = record.pointer(cie.encoding);
  const end = start + record.pointer(cie.encoding & PE.FORMAT);
  const length = cie.hasAugmentation ? record.leb() : 0;
  return { start, end, cie, program: record.part(record.at + length) };
}

/** The rule that holds `distance` bytes into a function. */
function execute(program: Cursor, cie: Cie, initial: FrameRule, distance: number): FrameRule | undefined {
  const copy = (rule: FrameRule): FrameRule => ({ ...rule, saved: new Map(rule.saved) });
  const code = program.part(program.at);
  const remembered: FrameRule[] = [];
  let rule = copy(initial);
  while (code.at < code.end && distance >= 0) {
    const byte = code.byte();
    const operation = byte & ~OPERAND || byte;
    const operand = (): number => (byte & ~OPERAND ? byte & OPERAND : code.leb());
    switch (operation) {
      case CFA.nop:
        break;
      case CFA.advance_loc:
        distance -= operand() * cie.codeFactor;
        break;
      case CFA.advance_loc1:
      case CFA.advance_loc2:
      case CFA.advance_loc4:
        distance -= code.fixed(2 ** (operation - CFA.advance_loc1)) * cie.codeFactor;
        break;
      case CFA.offset:
      case CFA.offset_extended:
      case CFA.offset_extended_sf:
        rule.saved.set(operand(), code.leb(operation === CFA.offset_extended_sf) * cie.dataFactor);
        break;
      case CFA.restore:
      case CFA.restore_extended: {
        const register = operand();
        const place = initial.saved.get(register);
        if (place === undefined) rule.saved.delete(register);
        else rule.saved.set(register, place);
        break;
      }
      case CFA.undefined:
        rule.saved.set(operand(), "undefined");
        break;
      case CFA.same_value:
        rule.saved.delete(operand());
        break;
      case CFA.remember_state:
        remembered.push(copy(rule));
        break;
      case CFA.restore_state:
        rule = remembered.pop() ?? rule;
        break;
      case CFA.def_cfa:
        [rule.base, rule.offset] = [operand(), operand()];
        break;
      case CFA.def_cfa_sf:
        [rule.base, rule.offset] = [operand(), code.leb(true) * cie.dataFactor];
        break;
      case CFA.def_cfa_register:
        rule.base = operand();
        break;
      case CFA.def_cfa_offset:
        rule.offset = operand();
        break;
      case CFA.def_cfa_offset_sf:
        rule.offset = code.leb(true) * cie.dataFactor;
        break;
      case CFA.GNU_args_size:
        operand();
        break;
      default:
        return undefined;
    }
  }
  return rule;
}
