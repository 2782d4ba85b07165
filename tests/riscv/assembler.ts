import { encode } from "./encode.js";
import { lengthOf } from "./trial.js";

export interface Label {
  offset?: number;
}

/** Collects instructions, and resolves the labels that they refer to. */
export class Assembler {
  private readonly items: (() => number)[] = [];
  private size = 0;

  emit(...words: number[]) {
    for (const word of words) {
      this.items.push(() => word);
      this.size += lengthOf(word);
    }
  }

  bind(label: Label = {}) {
    label.offset = this.size;
    return label;
  }

  branch(mnemonic: string, rs1: number, rs2: number, target: Label) {
    this.refer(target, 1 << 12, (immB) => encode(mnemonic, { rs1, rs2, immB }));
  }

  jal(rd: number, target: Label) {
    this.refer(target, 1 << 20, (immJ) => encode("jal", { rd, immJ }));
  }

  /** `auipc rd`, then an I-type instruction that adds the rest of the target's address to it. */
  relative(rd: number, target: Label, second: (immI: number) => number) {
    this.refer(target, 2 ** 31, (distance) => encode("auipc", { rd, immU: distance + 0x800 }));
    this.refer(target, 2 ** 31, (distance) => second(distance + 4));
  }

  finish() {
    return this.items.map((item) => item());
  }

  private refer(target: Label, reach: number, make: (distance: number) => number) {
    const from = this.size;
    this.size += 4;
    this.items.push(() => {
      const distance = target.offset - from;
      if (!(distance >= -reach && distance < reach))
        throw new RangeError(`a label is ${distance} bytes away`);
      return make(distance);
    });
  }
}
