import { Builder } from "../ir/builder.js";
import { riscv32, riscv64 } from "./index.js";

// The words are the GNU assembler's, or the manual's for extensions that it lacks.

function decode(word: number, read: number[] = [], isa = riscv64) {
  return isa.decode({ byte: (index) => (read.push(index), (word >>> (8 * index)) & 0xff) });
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

test.each([
  ["ld", 0x0005_b503, "only RV64 has this ld"],
  ["slli by 32", 0x0205_1513, "only RV64 has this slli"],
  ["c.addw", 0x9d2d, "only RV64 has this c.addw"],
  ["c.slli by 32", 0x1502, "only RV64 has this c.slli"],
  ["pack", 0x08c5_c533, "the Zbkb extension"],
  ["zip", 0x08f5_9513, "the Zbkb extension"],
  ["unzip", 0x08f5_d513, "the Zbkb extension"],
  ["xperm8", 0x28c5_c533, "the Zbkx extension"],
  ["aes32esmi", 0x66c5_8533, "the Zkne extension"],
  ["aes32dsi", 0x2ac5_8533, "the Zknd extension"],
  ["sha256sig0", 0x1025_9513, "the Zknh extension"],
  ["sha512sig0h", 0x5cc5_8533, "the Zknh extension"],
  ["clmul", 0x0ac5_9533, "the Zbc extension"],
  ["czero.eqz", 0x0ec5_d533, "the Zicond extension"],
  ["c.mul", 0x9d4d, "the Zcb extension"],
  ["c.lbu", 0x8188, "the Zcb extension"],
  ["fmvh.x.d", 0xe215_8553, "the Zfa extension"],
])("RV32's trap for %s says what is missing", (_, word, text) => {
  expect(() => decode(word, [], riscv32)).toThrow(text);
});
