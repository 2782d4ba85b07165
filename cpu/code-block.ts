import { PAGE_SIZE, wrapAddress } from "../memory/page.js";
import { type Instruction, type InstructionSet, readerAt } from "./instruction-set.js";
import type { Arena } from "./interpreter/arena.js";
import { record } from "./interpreter/bytecode.js";
import { type BlockExit, exitOperand } from "./ir/block.js";
import { Builder } from "./ir/builder.js";

/** More than the cases of a jump table that fit one translation unit. */
const MAX_TARGETS = 1024;

/** What only the translator asks of a block. */
interface BlockDetails {
  readonly instructions: readonly Instruction[];
  readonly addresses: readonly bigint[];
  readonly successors: readonly bigint[];
  readonly callee: bigint | undefined;
}

/** A run of instructions that is entered at its top, and what is known of it. Most stay cold, so it holds little. */
export class CodeBlock {
  /** The address of its record, or 0 as long as it has not run. */
  record = 0;
  /** Its runs in the interpreter until its countdown was last set, and what that was set to. */
  earlierRuns = 0;
  countdown = 0;
  /** How often each instruction has needed the host in the interpreter. */
  slowCounts: number[] | undefined;
  /** Whether a call has led here, which makes it the start of a function. */
  isCalled = false;
  /** How often its indirect jump or call has been seen to lead to each block. */
  targets: Map<CodeBlock, number> | undefined;
  /** The blocks that have this one among their targets. */
  sources: Set<CodeBlock> | undefined;
  private address: bigint | undefined;
  private known: BlockDetails | undefined;

  constructor(
    private readonly isa: InstructionSet,
    private readonly arena: Arena,
    /** Where in the arena its record is, and a copy of its bytes. */
    readonly arenaAddress: number,
    private readonly copy: number,
    readonly id: number,
    /** Where it starts. */
    readonly page: number,
    private readonly offset: number,
    /** In bytes. */
    readonly size: number,
    /** In instructions. */
    readonly length: number,
    /** That of its last instruction, if it has one. */
    private readonly ownExit: BlockExit["kind"] | undefined,
    /** From its start to where it leads, if the last instruction alone says so. */
    readonly distance: number | undefined,
  ) {}

  get pc(): bigint {
    return (this.address ??= this.arena.state.getBigUint64(this.arenaAddress + record.pc, true));
  }

  get exitKind(): BlockExit["kind"] {
    return this.ownExit ?? "jump";
  }

  /** The address after it, unless it ends in a jump, a branch, a call, a return or a system call. */
  get fallThrough(): bigint | undefined {
    return this.ownExit === undefined ? this.plus(this.size) : undefined;
  }

  /** The target of its call, if constant. */
  get callee(): bigint | undefined {
    return this.details.callee;
  }

  /** Where control goes next without a call or a return, as far as that is constant. */
  get successors(): readonly bigint[] {
    return this.details.successors;
  }

  get instructions(): readonly Instruction[] {
    return this.details.instructions;
  }

  /** The address of each instruction. */
  get addresses(): readonly bigint[] {
    return this.details.addresses;
  }

  /** It lies in one page or two. */
  get lastPage(): number {
    return this.offset + this.size > PAGE_SIZE ? this.page + 1 : this.page;
  }

  /** Notes where its indirect jump or call has led. */
  addTarget(target: CodeBlock, times: number): void {
    const targets = (this.targets ??= new Map<CodeBlock, number>());
    const before = targets.get(target);
    if (before === undefined) {
      if (targets.size >= MAX_TARGETS) return;
      (target.sources ??= new Set()).add(this);
      this.arena.details++;
    }
    targets.set(target, (before ?? 0) + times);
  }

  overlaps(page: number, offset: number, length: number): boolean {
    const start = this.offset - (page - this.page) * PAGE_SIZE;
    return start < offset + length && offset < start + this.size;
  }

  private get details(): BlockDetails {
    return (this.known ??= this.decode());
  }

  private decode(): BlockDetails {
    const instructions: Instruction[] = [];
    const addresses: bigint[] = [];
    for (let at = 0; at < this.size;) {
      const instruction = this.isa.decode(readerAt(this.arena.bytes, this.copy + at));
      instructions.push(instruction);
      addresses.push(this.plus(at));
      at += instruction.length;
    }
    this.arena.details += this.length;
    const { exitKind, distance } = this;
    let target = distance === undefined ? undefined : this.plus(distance);
    if (target === undefined && (exitKind === "jump" || exitKind === "call")) {
      // Earlier instructions may have made the target a constant, as AUIPC does for JALR.
      const builder = new Builder(this.isa.wordBytes);
      instructions.forEach((instruction, i) => builder.add(instruction, addresses[i], false));
      target = exitOperand(builder.finish().exit)?.constant;
    }
    const successors = target !== undefined && (exitKind === "jump" || exitKind === "branch") ? [target] : [];
    if (exitKind === "branch" || exitKind === "call") successors.push(this.plus(this.size));
    return { instructions, addresses, successors, callee: exitKind === "call" ? target : undefined };
  }

  private plus(distance: number): bigint {
    return wrapAddress(this.pc + BigInt(distance), this.isa.wordBytes);
  }
}
