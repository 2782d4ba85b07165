import { readerAt, type Shape } from "../instruction-set.js";
import { type Decoder, DISPLACEMENT, IMMEDIATE } from "./decoder.js";

/** Bounds the host's memory: past this many edges, the tree is grown afresh. */
const MAX_EDGES = 200_000;

interface Leaf {
  readonly key: number;
  /** In bytes, or 0. */
  readonly displacementSize: number;
  readonly immediateSize: number;
}

function signed(bytes: Uint8Array, at: number, size: number): number {
  if (size === 0) return 0;
  if (size === 1) return (bytes[at] << 24) >> 24;
  const half = bytes[at] | (bytes[at + 1] << 8);
  return size === 2 ? (half << 16) >> 16 : half | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/**
 * An instruction's shape is its bytes up to its displacement and its immediate. Those seen so far form a tree with
 * one level for each byte, so the decoder is asked once for each.
 */
export class Shapes {
  /** By the number of a node times 256, plus a byte. The root is 0. */
  private readonly edges = new Map<number, number | Leaf>();
  private keys = 0;

  constructor(private readonly decoder: Decoder) {}

  scan(bytes: Uint8Array, start: number, shape: Shape): void {
    let at = start;
    let node: number | Leaf | undefined = 0;
    while (typeof node === "number") node = this.edges.get((node << 8) | bytes[at++]);
    if (node === undefined) {
      this.learn(bytes, start);
      return this.scan(bytes, start, shape);
    }
    const { displacementSize, immediateSize } = node;
    shape.key = node.key;
    shape.length = at - start + displacementSize + immediateSize;
    shape.fields[DISPLACEMENT] = signed(bytes, at, displacementSize);
    shape.fields[IMMEDIATE] = signed(bytes, at + displacementSize, immediateSize);
  }

  private learn(bytes: Uint8Array, start: number): void {
    const { edges } = this;
    const { length, displacementSize, immediateSize } = this.decoder.decode(readerAt(bytes, start));
    if (edges.size > MAX_EDGES) edges.clear();
    const last = start + length - displacementSize - immediateSize - 1;
    let node = 0;
    for (let at = start; at < last; at++) {
      const edge = (node << 8) | bytes[at];
      node = (edges.get(edge) as number | undefined) ?? edges.size + 1;
      edges.set(edge, node);
    }
    edges.set((node << 8) | bytes[last], { key: this.keys++, displacementSize, immediateSize });
  }
}
