import type { HostStub } from "../../parent/host-stubs.js";

// prettier-ignore
export const hostStub: HostStub = {
  code: (call) => Uint8Array.of(
    0xb8, call, call >> 8, call >> 16, call >> 24,  // mov eax, call
    0xcd, 0x80,                                     // int 0x80
    0xc3,                                           // ret
  ),
};
