import type { AddressSpace } from "../memory/address-space.js";
import { PAGE_SHIFT, PAGE_SIZE } from "../memory/page.js";
import { CodeBlock } from "./code-block.js";
import { isFault } from "./fault.js";
import {
  type InstructionSet,
  MAX_INSTRUCTION_BYTES,
  readerAt,
  type InstructionShape,
} from "./instruction-set.js";
import type { Arena } from "./interpreter/arena.js";
import { MAX_BLOCK_INSTRUCTIONS, site } from "./interpreter/bytecode.js";
import { PROPAGATED, FACT_COUNT, SITE, type Template, UNCHANGED, UNKNOWN } from "./interpreter/template.js";
import { Templates } from "./interpreter/templates.js";

/** An instruction that starts after this may end in the next page. */
const LAST_SAFE_OFFSET = PAGE_SIZE - MAX_INSTRUCTION_BYTES;

const PAGES_PER_HIGH = 2 ** 32 / PAGE_SIZE;

/** Makes blocks and their records out of templates. It lifts only an instruction whose shape is new. */
export class BlockDecoder {
  private readonly templates: Templates;
  private readonly shape: InstructionShape = { key: 0, length: 0, fields: new Int32Array(FACT_COUNT) };
  /** The block's instructions that are near the end of its first page or beyond, each at its place in the block. */
  private readonly code = new Uint8Array((MAX_BLOCK_INSTRUCTIONS + 1) * MAX_INSTRUCTION_BYTES);

  constructor(
    private readonly isa: InstructionSet,
    private readonly memory: AddressSpace,
  ) {
    this.templates = Templates.of(isa);
  }

  /**
   * Decodes up to `limit` instructions that start within `reach` bytes of the pc with these halves. Only the first
   * can fault: the block ends before any other that would, since the guest may never get there.
   */
  decode(arena: Arena, low: number, high: number, id: number, limit: number, reach = PAGE_SIZE): CodeBlock {
    const { shape, code } = this;
    const facts = shape.fields;
    const page = (high >>> 0) * PAGES_PER_HIGH + (low >>> PAGE_SHIFT);
    const start = low & (PAGE_SIZE - 1);
    const bytes = this.memory.fetchPage(page, start);
    const firstSite = site(id, 0);
    let address = 0;
    let count = 0;
    let size = 0;
    let exitKind: Template["exitKind"];
    let distance: number | undefined;
    facts[PROPAGATED] = UNKNOWN;
    do {
      const at = start + size;
      let template: Template;
      try {
        if (at > LAST_SAFE_OFFSET) {
          this.fetchAcross(page, at, size);
          template = this.templateAt(code, size);
        } else template = this.templateAt(bytes, at);
      } catch (error) {
        if (count > 0 && isFault(error)) break;
        throw error;
      }
      if (count === 0) address = arena.begin(low, high);
      facts[SITE] = firstSite + count++;
      arena.add(template, facts, size);
      const { propagated, target } = template;
      if (propagated !== UNCHANGED) facts[PROPAGATED] = propagated;
      if (target !== undefined) distance = size + facts[target.field] + target.addend;
      exitKind = template.exitKind;
      size += shape.length;
    } while (exitKind === undefined && count < limit && size < reach);
    if (exitKind === undefined) arena.fallThrough((distance = size));
    arena.finish(id, count);
    const copy = arena.take(size);
    const inPage = Math.min(size, PAGE_SIZE - start);
    const to = arena.bytes;
    for (let i = 0; i < inPage; i++) to[copy + i] = bytes[start + i];
    for (let i = inPage; i < size; i++) to[copy + i] = code[i];
    return new CodeBlock(this.isa, arena, address, copy, id, page, start, size, count, exitKind, distance);
  }

  private templateAt(bytes: Uint8Array, at: number): Template {
    const { isa, shape, templates } = this;
    isa.scan(bytes, at, shape);
    return (
      templates.find(shape.key, shape.fields) ??
      templates.add(shape.key, shape.fields, isa.decode(readerAt(bytes, at)))
    );
  }

  /** Copies an instruction to `code` at `to`, and touches the next page only if it lies there. */
  private fetchAcross(page: number, at: number, to: number): void {
    const byte = (index: number): number => {
      const offset = (at + index) % PAGE_SIZE;
      const bytes = this.memory.fetchPage(at + index < PAGE_SIZE ? page : page + 1, offset);
      return (this.code[to + index] = bytes[offset]);
    };
    const { length } = this.isa.decode({ byte });
    for (let i = 0; i < length; i++) byte(i);
  }
}
