import { Builder } from "../ir/builder.js";
import { riscv64 } from "./index.js";

// The words are the GNU assembler's, or the manual's for extensions that it lacks.

function decode(word: number, read: number[] = []) {
  return riscv64.decode({ byte: (index) => (read.push(index), (word >>> (8 * index)) & 0xff) });
}

test.each([
  ["c.addi", 0x0505, [0, 1]],
  ["addi", 0x0015_0513, [0, 1, 2, 3]],
])("decoding %s reads its own bytes and no others", (mnemonic, word, bytes) => {
  const read = [];
  expect(decode(word, read)).toMatchObject({ mnemonic, length: bytes.length });
  expect(read).toEqual(bytes);
});

test.each([
  ["jal ra", 0x0080_00ef, "call"],
  ["jal t0", 0x0080_02ef, "call"],
  ["j", 0x0080_006f, "jump"],
  ["jalr a5", 0x0007_80e7, "call"],
  ["c.jalr a5", 0x9782, "call"],
  ["jalr t1, t3", 0x000e_0367, "jump"],
  ["ret", 0x0000_8067, "return"],
  ["c.jr ra", 0x8082, "return"],
  ["c.jr t0", 0x8282, "return"],
  ["c.jr a5", 0x8782, "jump"],
  ["fence.i", 0x0000_100f, "jump"],
])("%s (%i) ends its block with a %s", (_, word, kind) => {
  const builder = new Builder(8);
  builder.add(decode(word), 0x1000n, false);
  expect(builder.exit?.kind).toBe(kind);
});

test.each([
  ["vsetvli", 0x0d05_72d7, "0x0d0572d7 (the V extension is not supported)"],
  ["vle32.v", 0x0205_6087, "0x02056087 (the V extension is not supported)"],
  ["fadd.h", 0x04c5_f553, "0x04c5f553 (the Zfh extension is not supported)"],
  ["fadd.q", 0x06c5_f553, "0x06c5f553 (the Q extension is not supported)"],
  ["czero.eqz", 0x0ec5_d533, "0x0ec5d533 (the Zicond extension is not supported)"],
  ["clmul", 0x0ac5_9533, "0x0ac59533 (the Zbc extension is not supported)"],
  ["c.zext.b", 0x9d61, "0x9d61 (the Zcb extension is not supported)"],
  ["mret", 0x3020_0073, "0x30200073 (privileged)"],
  ["wfi", 0x1050_0073, "0x10500073 (privileged)"],
  ["all ones", 0xffff_ffff, "0xffffffff"],
])("the trap for %s gives its encoding and what is missing", (_, word, text) => {
  expect(() => decode(word)).toThrow(
    expect.objectContaining({ kind: "illegal-instruction", message: `illegal instruction ${text}` }),
  );
});
