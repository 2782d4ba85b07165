import type { HostStub } from "../../parent/host-stubs.js";

// prettier-ignore
export const hostStub: HostStub = {
  code: (call) => Uint8Array.of(
    0x49, 0x89, 0xca,                               // mov r10, rcx
    0xb8, call, call >> 8, call >> 16, call >> 24,  // mov eax, call
    0x0f, 0x05,                                     // syscall
    0xc3,                                           // ret
  ),
  displaced: { argument: 3, keptIn: 10 },
};
