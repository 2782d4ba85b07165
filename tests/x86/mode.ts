// The mode of our CPU that these tests try, and its oracle. A test file that is loaded as it is tries x86-64.
import type { X86Definition } from "../../cpu/x86/definition.js";
import { i386, x86_64 } from "../../cpu/x86/index.js";
import * as toolchain from "../support/toolchain.js";

/** ELFHOST_ORACLE=qemu shows what a host of another architecture would see. */
const host = { ...toolchain.x86_64, ...(process.env.ELFHOST_ORACLE === "qemu" && { nativeOn: "" }) };

/** qemu-i386 numbers its descriptors otherwise than we do, so i386/system.test.ts has these. */
const usesSelector = ({ mnemonic, operands, wordBytes }: X86Definition) =>
  operands.some(({ where }) => where === "S") ||
  (/^(push|pop)$/.test(mnemonic) && operands.length === 0) ||
  (/^(jmp|call)$/.test(mnemonic) && wordBytes === 4);

/**
 * - `target` builds and runs the oracle's program.
 * - `addressSizes` are without a 67 prefix, and with one.
 * - `farPage` is a writable page far from the others: above 4 GiB, above 2 GiB, or in reach of 16 bits.
 * - `compares` says whether the oracle can judge a row, and `files` names the row files that it is asked about.
 */
const modes = {
  "x86-64": {
    isa: x86_64,
    target: host,
    addressSizes: [8, 4],
    farPage: 0x12_3456_7000,
    compares: () => true,
  },
  // Few kernels run 32-bit code. But with a 67 prefix, most of its instructions do the same in 64-bit mode.
  "i386 beside the host's CPU": {
    isa: i386,
    target: host,
    addressSizes: [4, 4],
    farPage: 0x9abc_d000,
    runsTwin: true,
    compares: (row: X86Definition) =>
      !row.wordBytes && !row.wide && !usesSelector(row) && !/^fx(save|rstor)/.test(row.mnemonic),
  },
  "i386 beside qemu": {
    isa: i386,
    target: { ...toolchain.i386, nativeOn: "" },
    addressSizes: [4, 2],
    farPage: 0x8000,
    files: ["integer", "strings", "system", "dropped"],
    // qemu's CLFLUSH never faults.
    compares: (row: X86Definition) => !usesSelector(row) && row.mnemonic !== "clflush",
  },
};

export const mode = modes[process.env.X86_TEST_MODE ?? "x86-64"];
export const { wordBytes } = mode.isa;
export const is64Bit = wordBytes === 8;

/** With `runsTwin`, each instruction starts with an idle prefix, and the oracle gets the other in its place. */
export const TWIN_PREFIX = { ours: 0x3e, oracle: 0x67 };
