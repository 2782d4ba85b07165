import { RSP } from "../../cpu/x86/slots.js";
import { PAGE_SIZE } from "../../memory/page.js";
import type { Form, Operand } from "./encode.js";
import { mode, wordBytes } from "./mode.js";
import type { QuickRandom } from "./random.js";
import { DATA, HIGH, layout, READ_ONLY, State } from "./state.js";

/** One start for one form. It begins with the memory operand aimed, and an edge or random value in each operand. */
export class Sample {
  readonly state: State;
  readonly operands: Operand[];
  /** Of the memory operand. */
  readonly address: number | undefined;
  private stored = 0n;

  constructor(
    readonly form: Form,
    readonly random: QuickRandom,
    /** Counts the starts of a row, through all its forms, for a group that walks a list of values. */
    readonly index: number,
    memory: { size?: number; alignment?: number } = {},
  ) {
    this.state = State.random(random);
    this.operands = form.operands;
    // Bases cost the native program four system calls.
    if (form.segment !== undefined || random.chance(0.05)) {
      this.state.fsBase = random.below(this.isShort ? HIGH / 2 : DATA);
      this.state.gsBase = random.below(this.isShort ? HIGH / 2 : DATA);
    }
    if (form.addressing !== undefined) {
      const at = form.operands.findIndex(({ kind }) => kind === "memory");
      const size = memory.size ?? (form.operands[at]?.size || 16);
      // A locked access across two cache lines stalls the whole machine, and some kernels punish it.
      const isLocked = form.lock || form.row.mnemonic === "xchg";
      const alignment = memory.alignment ?? (form.row.operands[at]?.size === "x" ? 16 : 1);
      const target = this.somewhere(size, alignment);
      this.address = this.aim(isLocked ? target - (target % 64) + 32 : target);
    }
    let previous: bigint;
    form.operands.forEach(({ kind, size }, i) => {
      if (size === 0 || size > 8 || kind === "xmm" || kind === "x87") return;
      if (previous === undefined || !random.chance(0.1)) previous = random.integer(size);
      this.set(i, previous);
    });
  }

  /** Whether an address has 16 bits, and so reaches only the far page. */
  private get isShort() {
    return this.form.addressSize === 2;
  }

  get mnemonic() {
    return this.form.row.mnemonic;
  }

  /** The last operand, if it is an immediate byte. */
  get imm8() {
    return Number(this.operands.at(-1).value & 0xffn);
  }

  /**
   * Sets all of an XMM, MMX or x87 register, and otherwise `size` bytes. An immediate, and a register that the address
   * is made from, stay as they are.
   */
  set(operandIndex: number, value: bigint, size = this.operands[operandIndex].size) {
    const { kind, index } = this.operands[operandIndex];
    const { state } = this;
    if (kind === "general") this.setGpr(index, value, size);
    else if (kind === "high-byte") this.setGpr(index, (state.gpr(index) & 0xffn) | (value << 8n), 2);
    else if (kind === "xmm") state.setXmm(index, value);
    else if (kind === "mmx") state.setMmx(index, value);
    else if (kind === "x87") state.setSt(index, value);
    else if (kind === "memory")
      state.store(this.address, (this.stored = BigInt.asUintN(8 * size, value)), size);
  }

  /** For memory, what `set` was last given. */
  get(operandIndex: number): bigint {
    const { kind, index, size, value } = this.operands[operandIndex];
    const { state } = this;
    if (kind === "general") return BigInt.asUintN(8 * size, state.gpr(index));
    if (kind === "high-byte") return BigInt(state.bytes[layout.gpr + 8 * index + 1]);
    if (kind === "xmm" || kind === "mmx") return state[kind](index);
    if (kind === "x87") return state.st(index);
    return kind === "memory" ? this.stored : (value ?? 0n);
  }

  /** Sets a register that the row does not name, unless the address is made from it. */
  setGpr(n: number, value: bigint | number, size = 8) {
    const { base, index } = this.form.addressing ?? {};
    if (n !== base && n !== index) this.state.setGpr(n, value, size);
  }

  /** An address for `size` bytes: usually a good one, and sometimes across pages, misaligned, read-only or unmapped. */
  somewhere(size: number, alignment = 1) {
    const { random } = this;
    const across = (boundary: number) => boundary - random.between(0, size);
    const roll = random.below(32);
    let address = DATA + random.below(2 * PAGE_SIZE - size);
    if (this.isShort) address = roll < 4 ? across(HIGH + PAGE_SIZE) : HIGH + random.below(PAGE_SIZE - size);
    else if (roll < 3) address = across(DATA + PAGE_SIZE);
    else if (roll < 5)
      address = across(
        random.pick([DATA, READ_ONLY, this.form.addressSize === wordBytes ? HIGH + PAGE_SIZE : DATA]),
      );
    else if (roll < 7 && this.form.addressSize === wordBytes) address = HIGH + random.below(PAGE_SIZE - size);
    return random.chance(1 / 16) ? address : address - (address % alignment);
  }

  /** Points a register at an address, for an operand that the row does not name, such as the [rdi] of MASKMOVQ. */
  point(n: number, address: number, takesSegment = true) {
    const { addressSize, segment } = this.form;
    this.setGpr(n, address - (takesSegment && segment ? this.state[segment] : 0), addressSize);
  }

  describe() {
    const { state } = this;
    const values = this.operands.map(
      ({ kind, index }, i) => `${kind}${index ?? ""}=${this.get(i).toString(16)}`,
    );
    if (this.address !== undefined) values.push(`at ${this.address.toString(16)}`);
    if (this.form.row.opcode >> 3 === 0xd8 >> 3) {
      values.push(`st0=${state.st(0).toString(16)} st1=${state.st(1).toString(16)}`);
      for (const name of ["x87Control", "x87Status", "x87Tags"])
        values.push(`${name}=${state[name].toString(16)}`);
    }
    return [...values, `mxcsr=${state.mxcsr.toString(16)}`].join(" ");
  }

  /** Sets the registers of the address so that it comes to `target`, or as near as they can. Returns where. */
  private aim(target: number) {
    const { state, random } = this;
    const { addressing, addressSize, segment } = this.form;
    const { base, index } = addressing;
    const [displacement, factor] = [BigInt(addressing.displacement), 1n << BigInt(addressing.scale)];
    if (base === undefined && index === undefined) {
      if (segment === undefined) return addressing.displacement;
      state[segment] = 64 * random.below(32);
      return addressing.displacement + state[segment];
    }
    // A base above the target needs the sum to wrap, as it does for thread-local variables.
    const wraps = addressSize === wordBytes && !mode.runsTwin;
    const reach = wraps ? Math.min(2 ** 32, 2 ** (8 * wordBytes) / 16) : (this.isShort ? HIGH : DATA) / 32;
    if (segment !== undefined) state[segment] = 16 * random.below(reach);
    const wanted = BigInt.asUintN(
      8 * addressSize,
      BigInt(target - (segment ? state[segment] : 0)) - displacement,
    );
    if (base !== undefined && base !== index) {
      if (index !== undefined) state.setGpr(index, random.integer(base === RSP ? 4 : 8));
      state.setGpr(base, wanted - (index === undefined ? 0n : state.gpr(index) * factor), addressSize);
      return target;
    }
    const times = base === undefined ? factor : factor + 1n;
    state.setGpr(index, wanted / times, addressSize);
    return target - Number(wanted % times);
  }
}
