import type { Trap } from "../fault.js";
import type { CodeReader, Instruction } from "../instruction-set.js";
import type { Builder } from "../ir/builder.js";
import type { CompressedDefinition } from "./compressed.js";
import { type RiscvDefinition, type Encoding, Fields, type RiscvSemantics, rowsOf } from "./definition.js";
import { guessReason, illegalInstruction } from "./illegal.js";
import type { Xlen } from "./registers.js";

export class RiscvInstruction implements Instruction {
  constructor(
    readonly mnemonic: string,
    readonly length: number,
    /** Of the 32-bit word, which for a compressed instruction is its expansion. */
    readonly fields: Fields,
    private readonly semantics: RiscvSemantics,
  ) {}

  lift(b: Builder): void {
    this.semantics(b, this.fields);
  }
}

/** Finds a word's first row. Rows are grouped by the bits in `keyMask`, each group when it is first needed. */
class RowIndex<Row extends Encoding> {
  private readonly groups = new Map<number, readonly Row[]>();

  constructor(
    private readonly rows: readonly Row[],
    private readonly keyMask: number,
  ) {}

  find(word: number): Row | undefined {
    const key = word & this.keyMask;
    const group = this.groups.get(key) ?? this.collect(key);
    for (let i = 0; i < group.length; i++) if ((word & group[i].mask) === group[i].match) return group[i];
    return undefined;
  }

  private collect(key: number): readonly Row[] {
    const group = this.rows.filter((row) => ((row.match ^ key) & row.mask & this.keyMask) === 0);
    this.groups.set(key, group);
    return group;
  }
}

const OPCODE_AND_FUNCT3 = 0x707f;
const QUADRANT_AND_FUNCT3 = 0xe003;

export class RiscvDecoder {
  private readonly full: RowIndex<RiscvDefinition>;
  private readonly compressed: RowIndex<CompressedDefinition>;
  private readonly byMnemonic = new Map<string, RiscvDefinition>();

  /** What RV32 refuses is looked up in this, for the message. */
  private readonly wider: RiscvDecoder | undefined;

  /** It leaves out the rows of the other width. */
  constructor(
    readonly xlen: Xlen,
    full: readonly RiscvDefinition[],
    compressed: readonly CompressedDefinition[],
  ) {
    const own = rowsOf(xlen, full);
    this.full = new RowIndex(own, OPCODE_AND_FUNCT3);
    this.compressed = new RowIndex(rowsOf(xlen, compressed), QUADRANT_AND_FUNCT3);
    for (const row of own) this.byMnemonic.set(row.mnemonic, row);
    this.wider = xlen === 32 ? new RiscvDecoder(64, full, compressed) : undefined;
  }

  decode(code: CodeReader): RiscvInstruction {
    const half = code.byte(0) | (code.byte(1) << 8);
    // The last two bytes of a page can be a whole instruction, so the next two are read only if they are needed.
    if ((half & 3) !== 3) return this.expand(half);
    const word = half | (code.byte(2) << 16) | (code.byte(3) << 24);
    const row = this.full.find(word);
    if (row === undefined) throw this.refusalOf(word);
    return new RiscvInstruction(row.mnemonic, 4, new Fields(word), row.semantics);
  }

  expand(half: number): RiscvInstruction {
    const row = this.compressed.find(half);
    if (row?.expansion === undefined) throw this.refusalOf(half);
    const full = this.byMnemonic.get(row.expansion.mnemonic);
    if (full === undefined) throw this.refusalOf(half);
    return new RiscvInstruction(
      row.mnemonic,
      2,
      new Fields(full.match | row.expansion.operands(half)),
      full.semantics,
    );
  }

  private mnemonicOf(word: number): string | undefined {
    if ((word & 3) === 3) return this.full.find(word)?.mnemonic;
    const row = this.compressed.find(word);
    return row?.expansion && row.mnemonic;
  }

  private refusalOf(word: number): Trap {
    const ofRv64 = this.wider?.mnemonicOf(word);
    return illegalInstruction(word, ofRv64 ? `only RV64 has this ${ofRv64}` : guessReason(word, this.xlen));
  }
}
