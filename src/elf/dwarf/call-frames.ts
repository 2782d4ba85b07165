// Call frame information: DWARF 5 section 6.4 for .debug_frame, and the Linux Standard Base's form for .eh_frame.
import { type DwarfCursor, orAbsent, PE } from "./sections.js";

/** Where a caller's register is. A number is an offset from the canonical frame address. */
export type SavedAt =
  | number
  | "undefined"
  | { readonly register: number }
  | { readonly valueOffset: number }
  | { readonly expression: DwarfCursor; readonly isValue: boolean };

/** How to get from a frame to its caller. Registers go by their DWARF numbers. */
export interface FrameRule {
  /** The canonical frame address, which is the caller's stack pointer, is a register plus an offset. */
  base: number;
  offset: number;
  /** If present, this gives that address in their place. */
  expression?: DwarfCursor;
  /** The registers that are not here keep their values. */
  saved: Map<number, SavedAt>;
  readonly returnColumn: number;
}

interface Cie {
  readonly codeFactor: number;
  readonly dataFactor: number;
  readonly returnColumn: number;
  readonly encoding: number;
  readonly hasAugmentation: boolean;
  readonly program: DwarfCursor;
}

interface Fde {
  readonly start: number;
  readonly end: number;
  readonly cie: Cie;
  readonly program: DwarfCursor;
}

// prettier-ignore
const CFA = {
  nop: 0, advance_loc1: 2, advance_loc2: 3, advance_loc4: 4, offset_extended: 5, restore_extended: 6, undefined: 7,
  same_value: 8, register: 9, def_cfa_expression: 15, expression: 16, val_offset: 20, val_offset_sf: 21,
  val_expression: 22, remember_state: 10, restore_state: 11, def_cfa: 12, def_cfa_register: 13, def_cfa_offset: 14,
  offset_extended_sf: 17, def_cfa_sf: 18, def_cfa_offset_sf: 19, GNU_args_size: 0x2e,
  // These have an operand in their low six bits.
  advance_loc: 0x40, offset: 0x80, restore: 0xc0,
} as const;
const OPERAND = 0x3f;

// Bounds on what damaged data can cost. Compilers stay far below each.
const MOST_RECORDS = 2 ** 21;
const LONGEST_PROGRAM = 2 ** 18;
const LONGEST_EXPRESSION = 256;
const MOST_SAVED = 256;
const MOST_REMEMBERED = 64;

/** The frames of one object. What is damaged counts as absent. */
export class CallFrames {
  private readonly fdes: Fde[] = [];

  /** Addresses in `.debug_frame` are those of link time, so it needs the object's `bias`. */
  constructor(section: DwarfCursor, debugFrame?: { readonly bias: number }) {
    const cies = new Map<number, Cie>();
    orAbsent(() => {
      while (this.fdes.length + cies.size < MOST_RECORDS) {
        const start = section.at;
        const { record, offsetBytes } = section.unit();
        const idAt = record.at;
        // The record of length zero that ends .eh_frame fails here.
        const id = record.fixed(debugFrame ? offsetBytes : 4, true);
        const cie = cies.get(debugFrame ? id : idAt - id);
        if (id === (debugFrame ? -1 : 0)) cies.set(start, readCie(record));
        else if (cie) {
          const fde = readFde(record, cie);
          const bias = debugFrame?.bias ?? 0;
          // The link editor leaves those of discarded functions at zero.
          if (fde.start !== 0) this.fdes.push({ ...fde, start: fde.start + bias, end: fde.end + bias });
        }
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

function readCie(record: DwarfCursor): Cie {
  const version = record.byte();
  const augmentation = record.string();
  // The sizes of an address and of a segment selector.
  if (version >= 4) record.take(2);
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

function readFde(record: DwarfCursor, cie: Cie): Fde {
  const start = record.pointer(cie.encoding);
  const end = start + record.pointer(cie.encoding & PE.FORMAT);
  const length = cie.hasAugmentation ? record.leb() : 0;
  return { start, end, cie, program: record.part(record.at + length) };
}

/** The rule that holds `distance` bytes into a function. */
function execute(
  program: DwarfCursor,
  cie: Cie,
  initial: FrameRule,
  distance: number,
): FrameRule | undefined {
  const copy = (rule: FrameRule): FrameRule => ({ ...rule, saved: new Map(rule.saved) });
  const code = program.part(program.at);
  const expression = (): DwarfCursor => {
    const length = code.leb();
    if (length > LONGEST_EXPRESSION) throw new RangeError("a DWARF expression is too long");
    return code.take(length);
  };
  const remembered: FrameRule[] = [];
  let rule = copy(initial);
  while (code.at < code.end && distance >= 0) {
    const isOverdone = rule.saved.size > MOST_SAVED || remembered.length > MOST_REMEMBERED;
    if (isOverdone || code.at - program.at > LONGEST_PROGRAM) return undefined;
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
        [rule.base, rule.offset, rule.expression] = [operand(), operand(), undefined];
        break;
      case CFA.def_cfa_sf:
        [rule.base, rule.offset, rule.expression] = [operand(), code.leb(true) * cie.dataFactor, undefined];
        break;
      case CFA.def_cfa_register:
        [rule.base, rule.expression] = [operand(), undefined];
        break;
      case CFA.def_cfa_offset:
        rule.offset = operand();
        break;
      case CFA.def_cfa_offset_sf:
        rule.offset = code.leb(true) * cie.dataFactor;
        break;
      case CFA.def_cfa_expression:
        rule.expression = expression();
        break;
      case CFA.register:
        rule.saved.set(operand(), { register: operand() });
        break;
      case CFA.val_offset:
      case CFA.val_offset_sf:
        rule.saved.set(operand(), {
          valueOffset: code.leb(operation === CFA.val_offset_sf) * cie.dataFactor,
        });
        break;
      case CFA.expression:
      case CFA.val_expression:
        rule.saved.set(operand(), {
          expression: expression(),
          isValue: operation === CFA.val_expression,
        });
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
