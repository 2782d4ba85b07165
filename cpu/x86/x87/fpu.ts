import { FloatEnvironment, Flag, type NanPolicy, Rounding } from "../../float/environment.js";
import { extended80, type Float, type FloatFormat, quietNan, unsupported } from "../../float/format.js";
import type { HelperContext } from "../../ir/helper.js";
import { x87Control, x87Status, x87Tags } from "../slots.js";
import {
  type Float80Bits,
  decode,
  encode,
  INDEFINITE,
  readRegister,
  writeRegister,
  writeStatus,
} from "./bits.js";
import {
  C1,
  CONDITION_CODES,
  Exception,
  PRECISION_SHIFT,
  ROUNDING_SHIFT,
  STACK_FAULT,
  summarize,
  TOP,
  TOP_SHIFT,
} from "./words.js";

/** The larger significand wins, so a quiet NaN beats a signalling one. Between equals, the positive one does. */
const nans: NanPolicy = {
  default: quietNan(true),
  choose: (all) =>
    all.reduce((a, b) =>
      b.significand > a.significand || (b.significand === a.significand && a.negative) ? b : a,
    ),
};

/** By their fields in the control word. Precision 1 is reserved. */
const roundings = [Rounding.nearestEven, Rounding.down, Rounding.up, Rounding.towardZero];
const precisions: readonly FloatFormat[] = [24, 64, 53, 64].map((precision) => ({
  ...extended80,
  precision,
}));

function statusBits(flags: number): number {
  return (
    (flags & Flag.invalid ? Exception.invalid : 0) |
    (flags & Flag.denormal ? Exception.denormal : 0) |
    (flags & Flag.divideByZero ? Exception.divideByZero : 0) |
    (flags & Flag.overflow ? Exception.overflow : 0) |
    (flags & Flag.underflow ? Exception.underflow : 0) |
    (flags & Flag.inexact ? Exception.inexact : 0) |
    (flags & Flag.roundedUp ? C1 : 0)
  );
}

/** The exceptions that are found in the operands, before there is a result. */
const OF_OPERANDS = Exception.invalid | Exception.denormal | Exception.divideByZero;
const OF_RANGE = Exception.overflow | Exception.underflow;

/**
 * The floating-point unit during one instruction, which reads its operands, computes under `env`, asks `accept`, and
 * only then writes. The status and the tags are working copies until `end`, so a store that faults changes nothing.
 */
export class Fpu {
  readonly env = new FloatEnvironment(nans);
  context!: HelperContext;
  state!: DataView;
  private control = 0;
  private status = 0;
  private tags = 0;
  private top = 0;
  /** What a stack fault adds to the status word, or 0. */
  private stackFault = 0;

  begin(context: HelperContext): void {
    const { env } = this;
    const { state } = context;
    this.context = context;
    this.state = state;
    const control = (this.control = state.getInt32(x87Control.address, true));
    this.status = state.getInt32(x87Status.address, true);
    this.tags = state.getInt32(x87Tags.address, true);
    this.top = (this.status & TOP) >> TOP_SHIFT;
    this.stackFault = 0;
    env.flags = 0;
    env.rounding = roundings[(control >> ROUNDING_SHIFT) & 3];
    env.trapped =
      (control & Exception.overflow ? 0 : Flag.overflow) |
      (control & Exception.underflow ? 0 : Flag.underflow);
  }

  end(): void {
    const status = (this.status & ~TOP) | (this.top << TOP_SHIFT);
    writeStatus(this.state, summarize(status, this.control));
    this.state.setInt32(x87Tags.address, this.tags, true);
  }

  /** Precision control applies to the four basic operations and the square root alone. */
  get format(): FloatFormat {
    return precisions[(this.control >> PRECISION_SHIFT) & 3];
  }

  isEmpty(position: number): boolean {
    return (this.tags & (1 << this.physical(position))) === 0;
  }

  /** What a register holds, empty or not. */
  peek(position: number): Float80Bits {
    return readRegister(this.state, this.physical(position));
  }

  /** An operand to move. An empty register is a stack underflow. */
  bits(position: number): Float80Bits {
    return this.require(position) ? this.peek(position) : INDEFINITE;
  }

  /** An operand to compute with. An empty register is a stack underflow, which makes any operation invalid. */
  value(position: number): Float {
    return this.require(position) ? decode(this.peek(position)) : unsupported(false);
  }

  /** Whether there is room to push. If not, that is a stack overflow, unless an underflow came first. */
  requireRoom(): boolean {
    if (this.isEmpty(-1)) return true;
    this.stackFault ||= Exception.invalid | STACK_FAULT | C1;
    return false;
  }

  get hasStackFault(): boolean {
    return this.stackFault !== 0;
  }

  /**
   * Records the exceptions and C1, and says whether the instruction goes on to write and pop. An unmasked exception in
   * the operands stops it, and hides any that the result would have had.
   */
  accept(stoppers = OF_OPERANDS): boolean {
    const raised = this.stackFault || statusBits(this.env.flags);
    const unmasked = raised & ~this.control & stoppers;
    const hidden = unmasked === 0 ? 0 : Exception.inexact | C1 | (unmasked & OF_OPERANDS ? OF_RANGE : 0);
    this.status = (this.status & ~C1) | (raised & ~hidden) | this.stackFault;
    return unmasked === 0;
  }

  /** The same for a result in memory, where there is no room for a wrapped exponent. */
  acceptStore(): boolean {
    return this.accept(OF_OPERANDS | OF_RANGE);
  }

  /** Accepts a result and writes it. Returns whether it did. */
  deliver(position: number, result: Float): boolean {
    if (!this.accept()) return false;
    this.write(position, encode(result));
    return true;
  }

  write(position: number, bits: Float80Bits): void {
    const n = this.physical(position);
    writeRegister(this.state, n, bits);
    this.tags |= 1 << n;
  }

  push(bits: Float80Bits): void {
    this.rotate(-1);
    this.write(0, bits);
  }

  pop(): void {
    this.free(0);
    this.rotate(1);
  }

  free(position: number): void {
    this.tags &= ~(1 << this.physical(position));
  }

  rotate(count: number): void {
    this.top = this.physical(count);
  }

  get codes(): number {
    return this.status & CONDITION_CODES;
  }

  /** Replaces the condition codes in `mask`. */
  setCodes(mask: number, codes: number): void {
    this.status = (this.status & ~mask) | codes;
  }

  private physical(position: number): number {
    return (this.top + position) & 7;
  }

  private require(position: number): boolean {
    if (!this.isEmpty(position)) return true;
    this.stackFault ||= Exception.invalid | STACK_FAULT;
    return false;
  }
}
