// Traps, interrupts and privilege, as the privileged specification has them for machine and user mode.
import { hex } from "../../../base/text.js";
import { MemoryFault, untilFault } from "../../../memory/fault.js";
import { ALL_ACCESS, EXECUTE, NO_ACCESS, PAGE_SIZE, alignDown, READ, WRITE } from "../../../memory/page.js";
import type { Watchpoint } from "../../../memory/watch.js";
import type { Cpu, CpuContext } from "../../cpu.js";
import { type Fault, Trap } from "../../fault.js";
import type { Hart, HartWiring, InterruptLine, TrapCause } from "../../hart.js";
import { illegalInstruction, otherMeaningOfFloat, reasonForMissingCsr } from "../illegal.js";
import { reservation, type Xlen } from "../registers.js";
import { exceptionOf, type ExceptionName, exceptions } from "./causes.js";
import {
  controlRegistersOf,
  CSR,
  type Csr,
  type CsrContext,
  cycles,
  retired,
  takeBackRetirement,
} from "./control-registers.js";
import { accessOf } from "./csr-access.js";
import { restrictionsOf } from "./pmp.js";
import * as s from "./state.js";

const { MSTATUS, Mode, bitsOf, setBits } = s;

const ECALL_BYTES = 4n;
const VECTORED = 1n;
const LINES = Object.keys(s.INTERRUPTS) as InterruptLine[];

const harts = new WeakMap<DataView, RiscvHart>();

/** The hart of the CPU that has this state. */
export const hartOf = (state: DataView): RiscvHart => harts.get(state) as RiscvHart;

/** `amoadd` or `amoxor` into `zero`, and the bits that tell them. The other operations settle when they are repeated. */
const [BLIND_AMO, BLIND_AMO_MASK] = [0x2f, 0xd800_0fff];

export class RiscvHart implements Hart {
  readonly returns = { count: 0, instructions: -1 };
  readonly context: CsrContext;
  private readonly xlen: Xlen;
  private readonly csrs: ReadonlyMap<number, Csr>;
  /** The PMP entries as they were when `restrictions` were worked out, and those by `userAccesses`. */
  private knownEntries = new Int32Array(0);
  private restrictions: (Watchpoint[] | undefined)[] = [];
  private readonly entries: Int32Array;
  /** `mip` as the latest change of a line has left it. */
  private lines = 0;

  constructor(
    private readonly cpu: Cpu,
    private readonly wiring: HartWiring,
  ) {
    this.xlen = (8 * cpu.isa.wordBytes) as Xlen;
    this.csrs = controlRegistersOf(this.xlen);
    this.context = { cpu, time: () => wiring.time(), onMissing: (what) => wiring.onMissing?.(what) };
    const first = s.pmpConfigs[0].address;
    this.entries = new Int32Array(
      cpu.state.buffer,
      first,
      (s.stateSize - first) / Int32Array.BYTES_PER_ELEMENT,
    );
    harts.set(cpu.state, this);
  }

  get isWaiting(): boolean {
    if (this.pending !== 0) setBits(this.cpu, s.waiting, 0);
    return bitsOf(this.cpu, s.waiting) !== 0;
  }

  get hasHandler(): boolean {
    const { memory } = this.cpu;
    const vector = this.cpu.get(s.mtvec);
    if (vector === 0n && this.wiring.resetAddress === 0) return false;
    const base = Number(vector & ~3n);
    const permissions = memory.regions.mappings(alignDown(base), PAGE_SIZE).at(0)?.permissions ?? NO_ACCESS;
    return (permissions & EXECUTE) !== 0 && (base !== 0 || memory.readUint(0, 2, { force: true }) !== 0n);
  }

  get accumulatesInMemory(): boolean {
    const { memory, pc } = this.cpu;
    let word = 0;
    untilFault(() => (word = Number(memory.readUint(Number(pc), 4, { force: true }))));
    return (word & BLIND_AMO_MASK) === BLIND_AMO;
  }

  get isPrivileged(): boolean {
    return bitsOf(this.cpu, s.mode) === Mode.machine;
  }

  setLine(line: InterruptLine, isHigh: boolean): void {
    const { cpu } = this;
    const [before, bit] = [bitsOf(cpu, s.mip), 1 << s.INTERRUPTS[line]];
    setBits(cpu, s.mip, (this.lines = isHigh ? before | bit : before & ~bit));
    if (isHigh && !(before & bit) && this.listensTo(line)) cpu.requestYield();
  }

  listensTo(line: InterruptLine): boolean {
    const isEnabled = (bitsOf(this.cpu, s.mie) & (1 << s.INTERRUPTS[line])) !== 0;
    return isEnabled && (this.takesInterrupts || bitsOf(this.cpu, s.waiting) !== 0);
  }

  endWait(): void {
    setBits(this.cpu, s.waiting, 0);
  }

  dueInterrupt(): TrapCause | undefined {
    const { pending } = this;
    if (pending === 0 || !this.takesInterrupts) return undefined;
    const line = LINES.find((it) => pending & (1 << s.INTERRUPTS[it])) as InterruptLine;
    const mcause = (1n << BigInt(this.xlen - 1)) | BigInt(s.INTERRUPTS[line]);
    return { name: `machine ${line} interrupt`, registers: { mcause, mepc: this.cpu.pc, mtval: 0n } };
  }

  causeOfFault(given: Fault): TrapCause {
    const { cpu } = this;
    // What is no instruction has been decoded without a look at the PMP.
    const fault = (given instanceof Trap && cpu.memory.restrictionOn(cpu.pc, 2, "execute")) || given;
    const [name, mtval] = exceptionOf(cpu, fault);
    const registers = this.registersOf(name, mtval);
    return { name, registers, fault, reason: this.reasonFor(fault, mtval) };
  }

  causeOfCall(): TrapCause {
    const { cpu, context } = this;
    cpu.pc -= ECALL_BYTES;
    takeBackRetirement(context);
    const name = this.isPrivileged ? "environment call from machine mode" : "environment call from user mode";
    return { name, registers: this.registersOf(name, 0n) };
  }

  record({ registers }: TrapCause): void {
    const { state } = this.cpu;
    state.setBigUint64(s.mcause.address, registers.mcause, true);
    state.setBigUint64(s.mepc.address, registers.mepc, true);
    state.setBigUint64(s.mtval.address, registers.mtval, true);
  }

  enter(cause: TrapCause): void {
    const { cpu } = this;
    this.record(cause);
    const status = bitsOf(cpu, s.mstatus);
    const previous = (status & MSTATUS.MIE ? MSTATUS.MPIE : 0) | (bitsOf(cpu, s.mode) << s.MPP_SHIFT);
    setBits(cpu, s.mstatus, (status & ~(MSTATUS.MIE | MSTATUS.MPIE | MSTATUS.MPP)) | previous);
    setBits(cpu, s.mode, Mode.machine);
    setBits(cpu, s.waiting, 0);
    cpu.set(reservation, 0);
    const [vector, { mcause }] = [cpu.get(s.mtvec), cause.registers];
    const code = BigInt.asUintN(this.xlen - 1, mcause);
    cpu.pc = (vector & ~3n) + (vector & VECTORED && code !== mcause ? 4n * code : 0n);
  }

  prepare(): void {
    const { cpu } = this;
    if (this.haveEntriesChanged) [this.knownEntries, this.restrictions] = [this.entries.slice(), []];
    const asUser = this.userAccesses(bitsOf(cpu, s.mode), bitsOf(cpu, s.mstatus));
    cpu.restrict((this.restrictions[asUser] ??= restrictionsOf(cpu, this.xlen, asUser)));
  }

  save(): () => void {
    const { cpu, context } = this;
    const registers = cpu.save();
    const counts = [cycles, retired].map((csr) => ({ csr, count: csr.read(context) }));
    return () => {
      cpu.restore(registers);
      for (const { csr, count } of counts) csr.write(context, count, 0);
    };
  }

  goBack(context: CpuContext): void {
    const lines = bitsOf(this.cpu, s.mip);
    this.cpu.restore(context);
    setBits(this.cpu, s.mip, lines);
  }

  undisturbed<T>(work: () => T): T {
    const { cpu } = this;
    const saved = [s.mode, s.mstatus, s.mie, s.waiting].map((slot) => ({ slot, bits: bitsOf(cpu, slot) }));
    this.lines = bitsOf(cpu, s.mip);
    setBits(cpu, s.mode, Mode.machine);
    setBits(cpu, s.mstatus, bitsOf(cpu, s.mstatus) & ~MSTATUS.MPRV);
    setBits(cpu, s.mie, 0);
    this.endWait();
    this.prepare();
    try {
      return work();
    } finally {
      for (const { slot, bits } of saved) setBits(cpu, slot, bits);
      // The caller has put the registers back, but the devices have moved on.
      setBits(cpu, s.mip, this.lines);
      this.prepare();
      cpu.requestYield();
    }
  }

  // For the instructions. One after which `prepare` or an interrupt is due has to run alone, and asks for that first.

  /** Returns the register's old value. */
  accessCsr(word: number, operand: bigint): bigint {
    const { cpu, context } = this;
    const number = word >>> 20;
    const { update, writes } = accessOf(word);
    const csr = this.allowedCsr(word, number, writes);
    if (number === CSR.mip) this.wiring.refreshLines?.();
    const old = csr.read(context);
    if (!writes) return old;
    const value = update === "write" ? operand : update === "set" ? old | operand : old & ~operand;
    if (this.needsAttention(number, Number(value & 0x7fff_ffffn))) cpu.runAlone();
    csr.write?.(context, value, 1);
    return old;
  }

  /** `mret`. Returns where it leads. */
  returnFromTrap(word: number): bigint {
    const { cpu } = this;
    if (!this.isPrivileged) throw illegalInstruction(word, "mret in user mode");
    const before = bitsOf(cpu, s.mstatus);
    const mode = (before & MSTATUS.MPP) >> s.MPP_SHIFT;
    const dropped = MSTATUS.MIE | MSTATUS.MPP | (mode === Mode.machine ? 0 : MSTATUS.MPRV);
    const status = (before & ~dropped) | MSTATUS.MPIE | (before & MSTATUS.MPIE ? MSTATUS.MIE : 0);
    if (this.changesCourse(mode, status)) cpu.runAlone();
    setBits(cpu, s.mstatus, status);
    setBits(cpu, s.mode, mode);
    cpu.set(reservation, 0);
    this.returns.count++;
    this.returns.instructions = cpu.instructions + 1;
    return cpu.get(s.mepc);
  }

  /** `wfi`. */
  waitForInterrupt(word: number): void {
    const { cpu } = this;
    if (!this.isPrivileged && bitsOf(cpu, s.mstatus) & MSTATUS.TW)
      throw illegalInstruction(word, "wfi in user mode with mstatus.TW");
    cpu.runAlone();
    setBits(cpu, s.waiting, 1);
  }

  private get haveEntriesChanged(): boolean {
    const { entries, knownEntries } = this;
    for (let at = 0; at < entries.length; at++) if (entries[at] !== knownEntries[at]) return true;
    return false;
  }

  private get pending(): number {
    return bitsOf(this.cpu, s.mip) & bitsOf(this.cpu, s.mie);
  }

  private get takesInterrupts(): boolean {
    return !this.isPrivileged || (bitsOf(this.cpu, s.mstatus) & MSTATUS.MIE) !== 0;
  }

  private registersOf(name: ExceptionName, value: bigint): TrapCause["registers"] {
    // An access of RV32 may run over the end of the address space.
    return { mcause: BigInt(exceptions[name]), mepc: this.cpu.pc, mtval: BigInt.asUintN(this.xlen, value) };
  }

  private reasonFor(fault: Fault, mtval: bigint): string | undefined {
    const { cpu } = this;
    if (fault instanceof MemoryFault) {
      const isPmp = cpu.memory.restrictionOn(fault.address, fault.size, fault.access) !== undefined;
      return isPmp ? `PMP forbids it in ${this.isPrivileged ? "machine" : "user"} mode` : undefined;
    }
    const other = fault.message === s.FLOATS_ARE_OFF ? otherMeaningOfFloat(Number(mtval)) : undefined;
    return other && `${other} has this encoding too, and is not supported`;
  }

  /** The kinds of access that are made with user mode's rights. */
  private userAccesses(mode: number, status: number): number {
    if (mode === Mode.user) return ALL_ACCESS;
    return (status & (MSTATUS.MPRV | MSTATUS.MPP)) === MSTATUS.MPRV ? READ | WRITE : NO_ACCESS;
  }

  /** Whether an interrupt would be taken in this state, or other rights would hold. */
  private changesCourse(mode: number, status: number): boolean {
    if (this.pending !== 0 && (mode === Mode.user || status & MSTATUS.MIE)) return true;
    return this.userAccesses(mode, status) !== this.userAccesses(Mode.machine, bitsOf(this.cpu, s.mstatus));
  }

  private needsAttention(number: number, value: number): boolean {
    if (number === CSR.mstatus)
      return this.changesCourse(Mode.machine, value) || (value & MSTATUS.MPRV) !== 0;
    if (number === CSR.mie) return this.takesInterrupts && (value & bitsOf(this.cpu, s.mip)) !== 0;
    return number >= CSR.pmpcfg0 && number < CSR.pmpEnd;
  }

  private allowedCsr(word: number, number: number, writes: boolean): Csr {
    const csr = this.csrs.get(number);
    if (csr === undefined)
      throw illegalInstruction(word, reasonForMissingCsr(number) ?? `there is no CSR ${hex(number, 3)}`);
    if (writes && number >> 10 === 3) throw illegalInstruction(word, `the ${csr.name} CSR is read-only`);
    if (this.isPrivileged) return csr;
    if (((number >> 8) & 3) !== Mode.user) throw illegalInstruction(word, `the ${csr.name} CSR in user mode`);
    if (bitsOf(this.cpu, s.mcounteren) & (1 << (number & 31))) return csr;
    throw illegalInstruction(word, `mcounteren keeps the ${csr.name} CSR from user mode`);
  }
}
