// RV64's rows of the instruction tables.
import { rowsOf } from "../../cpu/riscv/definition.js";
import * as index from "../../cpu/riscv/index.js";
import * as atomic from "../../cpu/riscv/atomic.js";
import * as base from "../../cpu/riscv/base.js";
import * as bitManipulation from "../../cpu/riscv/bit-manipulation.js";
import * as compressed from "../../cpu/riscv/compressed.js";
import * as csr from "../../cpu/riscv/csr.js";
import * as float from "../../cpu/riscv/float.js";
import * as multiply from "../../cpu/riscv/multiply.js";

export const { decoder } = index.riscv64;
export const instructions = rowsOf(64, index.instructions);
export const atomicInstructions = rowsOf(64, atomic.atomicInstructions);
export const baseInstructions = rowsOf(64, base.baseInstructions);
export const bitManipulationInstructions = rowsOf(64, bitManipulation.bitManipulationInstructions);
export const compressedInstructions = rowsOf(64, compressed.compressedInstructions);
export const csrInstructions = rowsOf(64, csr.csrInstructions);
export const floatInstructions = rowsOf(64, float.floatInstructions);
export const multiplyInstructions = rowsOf(64, multiply.multiplyInstructions);
