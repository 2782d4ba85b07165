import type { HostStub } from "../../parent/host-stubs.js";

// prettier-ignore
export const hostStub: HostStub = {
  code: (call) => new Uint8Array(Uint32Array.of(
    0x0008_8313,                                // mv t1, a7
    0x0000_08b7 | ((call + 0x800) & ~0xfff),    // lui a7, %hi(call)
    0x0008_8893 | (call << 20),                 // addi a7, a7, %lo(call)
    0x0000_0073,                                // ecall
    0x0000_8067,                                // ret
  ).buffer),
  displaced: { argument: 7, keptIn: 6 },
};
