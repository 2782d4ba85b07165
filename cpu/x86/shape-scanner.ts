import { FIRST_REGISTER, readerAt, type InstructionShape } from "../instruction-set.js";
import type { X86Decoder } from "./decoder.js";
import { InstructionFamilies, type InstructionFamily } from "./families.js";
import { DISPLACEMENT, IMMEDIATE } from "./fields.js";

/** Bounds the host's memory: past this many edges, the tree is grown afresh. */
const MAX_EDGES = 200_000;

interface Leaf extends InstructionFamily {
  /** In bytes, or 0. */
  readonly displacementSize: number;
  readonly immediateSize: number;
}

function signed(bytes: Uint8Array, at: number, size: number): number {
  if (size === 1) return (bytes[at] << 24) >> 24;
  const half = bytes[at] | (bytes[at + 1] << 8);
  return size === 2 ? (half << 16) >> 16 : half | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/**
 * The instructions seen so far form a tree, with one level for each byte up to the displacement and the immediate.
 * So the decoder is asked only about new ones.
 */
export class X86ShapeScanner {
  /** By the number of a node times 256, plus a byte. The root is 0. */
  private readonly edges = new Map<number, number | Leaf>();
  private readonly families = new InstructionFamilies();

  constructor(private readonly decoder: X86Decoder) {}

  scan(bytes: Uint8Array, start: number, shape: InstructionShape): void {
    const { edges } = this;
    let at = start;
    let node: number | Leaf | undefined = 0;
    while (typeof node === "number") node = edges.get((node << 8) | bytes[at++]);
    if (node === undefined) {
      this.learn(bytes, start);
      return this.scan(bytes, start, shape);
    }
    const { displacementSize, immediateSize } = node;
    const { fields } = shape;
    shape.key = node.key;
    shape.length = at - start + displacementSize + immediateSize;
    fields[DISPLACEMENT] = displacementSize === 0 ? 0 : signed(bytes, at, displacementSize);
    fields[IMMEDIATE] = immediateSize === 0 ? 0 : signed(bytes, at + displacementSize, immediateSize);
    fields[FIRST_REGISTER] = node.first;
    fields[FIRST_REGISTER + 1] = node.second;
    fields[FIRST_REGISTER + 2] = node.third;
  }

  private learn(bytes: Uint8Array, start: number): void {
    const { edges } = this;
    const decoded = this.decoder.decode(readerAt(bytes, start));
    const { length, displacementSize, immediateSize } = decoded;
    const { key, first, second, third } = this.families.of(decoded);
    if (edges.size > MAX_EDGES) edges.clear();
    const last = start + length - displacementSize - immediateSize - 1;
    let node = 0;
    for (let at = start; at < last; at++) {
      const edge = (node << 8) | bytes[at];
      node = (edges.get(edge) as number | undefined) ?? edges.size + 1;
      edges.set(edge, node);
    }
    edges.set((node << 8) | bytes[last], { key, first, second, third, displacementSize, immediateSize });
  }
}
