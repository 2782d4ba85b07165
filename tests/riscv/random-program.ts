import { RUNS_BEFORE_TRANSLATION } from "../../cpu/jit/translator.js";
import type { RiscvDefinition } from "../../cpu/riscv/definition.js";
import { RA, SP, T0 } from "../../cpu/riscv/registers.js";
import { PAGE_SIZE } from "../../memory/page.js";
import { Random } from "../support/random.js";
import { Assembler, type Label } from "./assembler.js";
import { decode, encode, encodeFor } from "./encode.js";
import { edgeImmediates, opcodeOf, randomInteger } from "./operands.js";
import { DATA, READ_ONLY, state, type Trial } from "./trial.js";
import type { Width } from "./width.js";

// Registers with a fixed job. Random instructions write none of them.
/** Takes in results, so that a wrong one shows at the end. */
const CHECKSUM = 24;
/** Only moves up, until an access through it faults. */
const CURSOR = 25;
/** The boundary between the two writable pages. */
const BASE = 26;
/** Counts down in every cycle of the control flow. The program stops below zero. */
const TURNS = 27;
const TEMPORARY = 31;
/** By depth of nesting. */
const LOOP_COUNTERS = [28, 29, 30];

/** These are also the integer registers that random instructions write. */
const DOUBLES = [8, 9, 10, 11, 12];
const SINGLES = [13, 14, 15, 16, 17];
const VALUES = [...DOUBLES, ...SINGLES];

const [FFLAGS, FRM] = [1, 2];
const DYNAMIC_ROUNDING = 7;

const FUNCTIONS = 4;
const FRAME_SIZE = 16;
const BRANCHES = ["beq", "bne", "blt", "bge", "bltu", "bgeu"];

const addi = (rd: number, rs1: number, immI: number) => encode("addi", { rd, rs1, immI });

class Generator {
  private readonly code = new Assembler();
  private readonly functions: Label[] = Array.from({ length: FUNCTIONS }, () => ({}));
  private readonly groups: Record<string, RiscvDefinition[]> = {};
  /** Of the function being written: its number, its way out, and places that a jump may go back to. */
  private current: { index: number; exit: Label; places: Label[] };

  constructor(
    private readonly width: Width,
    private readonly random: Random,
    rows: readonly RiscvDefinition[],
  ) {
    for (const row of rows) (this.groups[opcodeOf(row.match)] ??= []).push(row);
  }

  program() {
    const { code } = this;
    const again = code.bind();
    this.functions.forEach((_, index) => this.call(index));
    code.jal(0, again);
    this.functions.forEach((_, index) => this.function(index));
    return code.finish();
  }

  /** Odd functions return through t0, the other link register. */
  private linkOf(index: number) {
    return index % 2 === 1 ? T0 : RA;
  }

  private function(index: number) {
    const { code, random } = this;
    const link = this.linkOf(index);
    this.current = { index, exit: {}, places: [] };
    code.bind(this.functions[index]);
    this.takeTurn();
    code.emit(addi(SP, SP, -FRAME_SIZE), encode(this.width.whole.store, { rs1: SP, rs2: link }));
    this.statements(0);
    code.bind(this.current.exit);
    code.emit(encode(this.width.whole.load, { rd: link, rs1: SP }), addi(SP, SP, FRAME_SIZE));
    // Every call is followed by an instruction that a return may skip, against the hint.
    if (index + 2 < FUNCTIONS && random.chance(0.3)) code.jal(0, this.functions[index + 2]);
    else code.emit(encode("jalr", { rs1: link, immI: random.chance(0.15) ? 4 : 0 }));
  }

  private call(index: number) {
    const { code } = this;
    const [rd, target] = [this.linkOf(index), this.functions[index]];
    this.choose(
      () => code.jal(rd, target),
      () => code.relative(rd, target, (immI) => encode("jalr", { rd, rs1: rd, immI })),
      () => {
        // The address goes through memory, so that no engine can see it as a constant.
        code.relative(TEMPORARY, target, (immI) => addi(TEMPORARY, TEMPORARY, immI));
        code.emit(
          encode(this.width.whole.store, { rs1: SP, rs2: TEMPORARY, immS: 8 }),
          encode(this.width.whole.load, { rd: TEMPORARY, rs1: SP, immI: 8 }),
        );
        code.emit(encode("jalr", { rd, rs1: TEMPORARY }));
      },
    );
    code.emit(addi(CHECKSUM, CHECKSUM, 1));
  }

  private takeTurn() {
    this.code.emit(addi(TURNS, TURNS, -1), encode("bge", { rs1: TURNS, immB: 8 }), encode("ebreak"));
  }

  private choose(...choices: (() => void)[]) {
    this.random.pick(choices)();
  }

  private source() {
    return this.random.pick([...VALUES, CHECKSUM, TURNS, 0]);
  }

  private maybeGoTo(target: Label) {
    const { code, random } = this;
    if (random.chance()) return code.branch(random.pick(BRANCHES), this.source(), this.source(), target);
    code.emit(encode("andi", { rd: TEMPORARY, rs1: CHECKSUM, immI: 1 << random.below(11) }));
    code.branch(random.pick(["beq", "bne"]), TEMPORARY, 0, target);
  }

  private statements(depth: number) {
    for (let count = this.random.between(1, 3 - Math.min(depth, 2)); count > 0; count--) {
      this.current.places.push(this.code.bind());
      this.straightLine();
      if (depth < LOOP_COUNTERS.length) this.controlFlow(depth);
    }
  }

  private controlFlow(depth: number) {
    const { code, random, current } = this;
    const [middle, end]: Label[] = [{}, {}];
    const body = () => this.statements(depth + 1);
    const loop = () => {
      const counter = LOOP_COUNTERS[depth];
      code.emit(addi(counter, 0, random.between(1, 6)));
      // A second way in makes the loop irreducible.
      if (random.chance(0.3)) this.maybeGoTo(middle);
      const top = code.bind();
      this.takeTurn();
      body();
      if (random.chance(0.3)) this.maybeGoTo(end);
      code.bind(middle);
      this.straightLine();
      code.emit(addi(counter, counter, -1));
      code.branch("blt", 0, counter, top);
    };
    const ifElse = () => {
      this.maybeGoTo(middle);
      body();
      if (random.chance()) code.jal(0, end);
      code.bind(middle);
      this.straightLine();
    };
    const jumpTable = () => {
      const cases: Label[] = [{}, {}, {}, {}];
      code.emit(
        encode("andi", { rd: VALUES[0], rs1: CHECKSUM, immI: 12 }),
        encode("auipc", { rd: TEMPORARY }),
      );
      code.emit(
        encode("add", { rd: TEMPORARY, rs1: TEMPORARY, rs2: VALUES[0] }),
        encode("jalr", { rs1: TEMPORARY, immI: 12 }),
      );
      for (const label of cases) code.jal(0, label);
      for (const label of cases) {
        code.bind(label);
        this.straightLine();
        if (random.chance()) code.jal(0, end);
      }
    };
    const goBack = () => {
      this.maybeGoTo(end);
      this.takeTurn();
      // Linking makes this look like a call, which never returns.
      code.jal(random.chance(0.2) ? RA : 0, random.pick(current.places));
    };
    const callOrRecurse = () => {
      this.maybeGoTo(end);
      this.call(random.between(current.index, FUNCTIONS - 1));
    };
    this.choose(loop, loop, ifElse, ifElse, jumpTable, goBack, callOrRecurse, () =>
      this.maybeGoTo(current.exit),
    );
    code.bind(end);
  }

  private straightLine() {
    const { code, random } = this;
    for (let count = random.between(1, 5); count > 0; count--) {
      const rd = random.pick(VALUES);
      const arithmetic = () => this.arithmetic(rd);
      const memory = () => this.memory(rd);
      const float = this.groups.OP_FP ? () => this.float() : arithmetic;
      this.choose(
        arithmetic,
        arithmetic,
        arithmetic,
        memory,
        memory,
        float,
        float,
        () => this.compressed(),
        () => this.atomic(rd),
      );
      if (random.chance())
        code.emit(encode(random.pick(["add", "xor"]), { rd: CHECKSUM, rs1: CHECKSUM, rs2: rd }));
    }
    code.emit(
      encode("srli", { rd: TEMPORARY, rs1: CHECKSUM, immI: 7 }),
      encode("sub", { rd: CHECKSUM, rs1: TEMPORARY, rs2: CHECKSUM }),
    );
  }

  private pick(...opcodes: string[]) {
    return this.random.pick(opcodes.flatMap((opcode) => this.groups[opcode] ?? [])).mnemonic;
  }

  private arithmetic(rd: number) {
    const { code, random } = this;
    const rs1 = this.source();
    const immI = random.chance() ? random.pick(edgeImmediates) : random.below(4096);
    const registers = () =>
      code.emit(encodeFor(this.width, this.pick("OP", "OP_32"), { rd, rs1, rs2: this.source() }));
    this.choose(
      registers,
      registers,
      () => code.emit(encodeFor(this.width, this.pick("OP_IMM", "OP_IMM_32"), { rd, rs1, immI })),
      // Constant operands reach the IR's folding.
      () => {
        code.emit(
          random.chance() ? addi(rd, 0, immI) : encode(this.pick("LUI", "AUIPC"), { rd, immU: immI << 20 }),
        );
        code.emit(
          encodeFor(this.width, this.pick("OP", "OP_32"), {
            rd,
            rs1: random.pick([rd, rs1, 0]),
            rs2: random.pick([rd, rd, 0]),
          }),
        );
      },
    );
  }

  private memory(rd: number) {
    const { code, random } = this;
    const rs1 = random.pick([BASE, BASE, CURSOR]);
    for (let count = random.between(1, 3); count > 0; count--) {
      const offset = random.chance(0.9) ? random.between(-16, 16) : random.between(-2048, 2047);
      const load = () => code.emit(encode(this.pick("LOAD", "LOAD_FP"), { rd, rs1, immI: offset }));
      const store = () =>
        code.emit(encode(this.pick("STORE", "STORE_FP"), { rs1, rs2: this.source(), immS: offset }));
      this.choose(load, store);
      if (rs1 === CURSOR && random.chance(0.3)) code.emit(addi(CURSOR, CURSOR, random.between(1, 8)));
    }
  }

  private atomic(rd: number) {
    const { code, random } = this;
    const mnemonic = this.pick("AMO");
    // Pairs are kept whole and of one size: the manual leaves the rest to the implementation.
    const size = mnemonic.slice(-2);
    const sequence = mnemonic.startsWith("amo") ? [mnemonic] : [`lr${size}`, `sc${size}`];
    code.emit(addi(TEMPORARY, BASE, 8 * random.between(-2, 2)));
    for (const name of sequence) code.emit(encode(name, { rd, rs1: TEMPORARY, rs2: this.source() }));
  }

  private compressed() {
    for (;;) {
      const half = (this.random.below(0x4000) << 2) | this.random.between(1, 2);
      try {
        const { word, rd } = decode(this.width, half).fields;
        if (/^(OP|LUI)/.test(opcodeOf(word)) && VALUES.includes(rd)) return this.code.emit(half);
      } catch {
        // A reserved encoding: draw again.
      }
    }
  }

  private float() {
    const { code, random } = this;
    if (random.chance(0.1)) {
      const write = encode("csrrwi", {
        rd: random.pick(VALUES),
        csr: FRM,
        rs1: random.pick([0, 0, 0, 1, 2, 3, 4]),
      });
      return code.emit(
        random.chance()
          ? write
          : encode(random.pick(["csrrw", "csrrs", "csrrc"]), {
              rd: random.pick(VALUES),
              csr: FFLAGS,
              rs1: this.source(),
            }),
      );
    }
    const mnemonic = random.chance(0.2) ? this.pick("MADD", "MSUB", "NMSUB", "NMADD") : this.pick("OP_FP");
    // Singles and doubles keep to their own registers, or nearly every operand would be a NaN.
    const formats = mnemonic.split(".").slice(1);
    const register = (format: string) => random.pick(format === "d" ? DOUBLES : SINGLES);
    const [rs1, rs2, rs3] = [0, 1, 2].map(() => register(formats.at(-1)));
    const rm = random.chance(0.8) ? DYNAMIC_ROUNDING : random.below(5);
    code.emit(encode(mnemonic, { rd: register(formats[0]), rs1, rs2, rs3, rm }));
  }
}

function randomStart(random: Random, turns: number, cursor: number) {
  const view = new DataView(new ArrayBuffer(8));
  const floatBits = (register: number) => {
    const value = random.between(-1e6, 1e6) / 997;
    view.setBigInt64(0, -1n);
    if (DOUBLES.includes(register)) view.setFloat64(0, value);
    else view.setFloat32(4, value);
    return view.getBigUint64(0);
  };
  const fixed = { [SP]: DATA + 2048, [BASE]: DATA + PAGE_SIZE, [CURSOR]: cursor, [TURNS]: turns };
  return state({
    x: Object.fromEntries([
      ...[...VALUES, CHECKSUM].map((register) => [register, randomInteger(random)]),
      ...LOOP_COUNTERS.map((register) => [register, 1n]),
      ...Object.entries(fixed).map(([register, value]) => [register, BigInt(value)]),
    ]),
    f: Object.fromEntries(VALUES.map((register) => [register, floatBits(register)])),
    fcsr: random.below(2),
  });
}

/**
 * Functions that call each other, full of loops, jumps and instructions from `rows`. Some starts run out of
 * turns and stop at a breakpoint; in others the cursor or the stack leaves writable memory.
 */
export function randomProgram(width: Width, seed: string, rows: readonly RiscvDefinition[]): Trial {
  const random = new Random(seed);
  return {
    name: `program ${seed}`,
    code: new Generator(width, random, rows).program(),
    offset: 2 * random.below(PAGE_SIZE / 2),
    starts: [
      randomStart(random, 20, DATA + PAGE_SIZE),
      randomStart(random, 2 * RUNS_BEFORE_TRANSLATION, DATA + PAGE_SIZE),
      randomStart(random, 300, width.high + 2048),
      randomStart(random, 300, READ_ONLY - random.below(200)),
      randomStart(random, 300, width.high + PAGE_SIZE - random.below(200)),
    ],
  };
}
