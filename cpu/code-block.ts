import type { AddressSpace } from "../memory/address-space.js";
import { PAGE_SIZE, pageNumber, pageOffset } from "../memory/page.js";
import { isFault } from "./fault.js";
import type { CodeReader, Instruction, InstructionSet } from "./instruction-set.js";
import type { Block, Exit } from "./ir/block.js";
import { Builder } from "./ir/builder.js";

/** A run of decoded instructions that is entered at its top, and what is known of it. */
export class CodeBlock {
  readonly pc: bigint;
  readonly exitKind: Exit["kind"];
  /** Where control goes next without a call or a return, as far as that is constant. */
  readonly successors: readonly bigint[];
  /** The target of its call, if constant. */
  readonly callee: bigint | undefined;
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

  constructor(
    readonly id: number,
    readonly instructions: readonly Instruction[],
    /** The address of each instruction. */
    readonly addresses: readonly bigint[],
    /** In bytes. */
    readonly size: number,
    exit: Exit,
    /** The address after it, unless it ends in a jump, a branch, a call, a return or a system call. */
    readonly fallThrough: bigint | undefined,
  ) {
    this.pc = addresses[0];
    this.exitKind = exit.kind;
    this.successors = successorsOf(exit);
    this.callee = exit.kind === "call" ? exit.target.constant : undefined;
  }

  /** The numbers of the one or two pages that it lies in. */
  get pages(): number[] {
    const first = pageNumber(this.pc);
    return pageOffset(this.pc) + this.size > PAGE_SIZE ? [first, first + 1] : [first];
  }

  overlaps(page: number, offset: number, length: number): boolean {
    const start = pageOffset(this.pc) - (page - pageNumber(this.pc)) * PAGE_SIZE;
    return start < offset + length && offset < start + this.size;
  }
}

function successorsOf(exit: Exit): bigint[] {
  if (exit.kind === "branch") return [exit.taken, exit.next];
  if (exit.kind === "call") return [exit.next];
  return exit.kind === "jump" && exit.target.constant !== undefined ? [exit.target.constant] : [];
}

class Fetcher implements CodeReader {
  private readonly page: number;
  private first: Uint8Array | undefined;
  private second: Uint8Array | undefined;
  /** Of the current instruction, from the start of the first page. */
  offset: number;

  constructor(
    private readonly memory: AddressSpace,
    pc: bigint,
  ) {
    this.page = pageNumber(pc);
    this.offset = pageOffset(pc);
  }

  byte(index: number): number {
    const at = this.offset + index;
    if (at < PAGE_SIZE) return (this.first ??= this.memory.fetchPage(this.page, at))[at];
    return (this.second ??= this.memory.fetchPage(this.page + 1, at - PAGE_SIZE))[at - PAGE_SIZE];
  }
}

/**
 * Decodes instructions until `endsBefore` one, and lifts them as the interpreter wants them. Only the first can fault: the
 * block ends before any other that would, since the guest may never get there.
 */
export function decodeBlock(
  isa: InstructionSet,
  memory: AddressSpace,
  pc: bigint,
  id: number,
  endsBefore: (pc: bigint, count: number) => boolean,
): [CodeBlock, Block] {
  const fetcher = new Fetcher(memory, pc);
  const start = fetcher.offset;
  const builder = new Builder();
  const instructions: Instruction[] = [];
  const addresses: bigint[] = [];
  for (; !builder.ended && !endsBefore(pc, instructions.length); pc = builder.next) {
    let instruction: Instruction;
    try {
      instruction = isa.decode(fetcher, pc);
    } catch (error) {
      if (instructions.length > 0 && isFault(error)) break;
      throw error;
    }
    instructions.push(instruction);
    addresses.push(pc);
    fetcher.offset += instruction.length;
    builder.forgetValues();
    builder.add(instruction, pc, false);
  }
  const ir = builder.finish();
  const fallThrough = builder.ended ? undefined : builder.next;
  return [new CodeBlock(id, instructions, addresses, fetcher.offset - start, ir.exit, fallThrough), ir];
}
