// What no oracle here can judge in 32-bit mode. The expected values are those of Intel's manual, for the descriptors
// of a 32-bit Linux kernel.
import { Cpu } from "../../../cpu/cpu.js";
import { i386 } from "../../../cpu/x86/index.js";
import { setThreadArea } from "../../../cpu/x86/segments.js";
import { gpr32 } from "../../../cpu/x86/slots.js";
import { AddressSpace } from "../../../memory/address-space.js";
import { ALL_ACCESS, PAGE_SIZE } from "../../../memory/page.js";
import { describeWith, i386 as target } from "../../support/toolchain.js";
import { assemble } from "../assemble.js";

const [CODE, DATA, STACK] = [0x1_0000, 0x2_0000, 0x2_0800];
const TOP = 2 ** 32;
/** Thread area 6, whose base is DATA. The next is empty. */
const AREA = 0x33;

/** A name, code, and then the registers that it leaves, or its fault. Each word of memory starts as its own address. */
const cases: [string, string, object][] = [
  [
    "a new process has Linux's selectors",
    "mov eax, cs; mov ebx, ss; push ds; pop ecx; mov edx, gs",
    { eax: 0x73, ebx: 0x7b, ecx: 0x7b, edx: 0 },
  ],
  [
    "gs takes the base of a thread area",
    `push ${AREA}; pop gs; mov eax, gs:[20]; mov ebx, gs:[esi - 4]`,
    { eax: DATA + 20, ebx: DATA + 4 },
  ],
  ["a base and an offset wrap", `push ${AREA}; pop fs; mov eax, fs:[-${DATA}]`, { eax: 0 }],
  ["a flat selector clears the base", `push ${AREA}; pop gs; push ds; pop gs; mov eax, gs:[20]`, { eax: 20 }],
  ["the last override counts", `push ${AREA}; pop gs; .byte 0x65, 0x3e; mov eax, [esi]`, { eax: 8 }],
  ["an empty thread area is refused", `push ${AREA + 8}; pop gs`, { fault: "protection" }],
  ["the kernel's selector is refused", "push 0x68; pop ds", { fault: "protection" }],
  [
    "ss takes only the stack segment",
    "push ss; pop ss; mov eax, 1; push 0; pop ss",
    { eax: 1, fault: "protection" },
  ],
  ["a null ds is not implemented", "push 0; pop ds", { fault: "illegal-instruction" }],
  ["an access through a null gs faults", "mov eax, gs:[20]", { fault: "protection" }],
  ["so does a string's, through a null fs", "inc ecx; .byte 0x64; rep lodsb", { fault: "protection" }],
  [
    "what makes no access does not",
    ".byte 0x65; lea eax, [esi]; nop dword ptr gs:[0]; .byte 0x65; rep lodsb",
    { eax: 8 },
  ],
  [
    "lgs loads an offset and a selector",
    `push ${AREA}; push 16; lgs eax, [esp]; mov ebx, gs:[eax]`,
    { eax: 16, ebx: DATA + 16 },
  ],
  [
    "so do its kin",
    "push ds; push 7; lds eax, [esp]; les ebx, [esp]; lss ecx, [esp]; lfs edx, [esp]",
    { eax: 7, ebx: 7, ecx: 7, edx: 7 },
  ],
  [
    "a far call pushes cs and eip",
    `call 0x73:${CODE + 8}; hlt; pop eax; pop ebx`,
    { eax: CODE + 7, ebx: 0x73 },
  ],
  [
    "a far jump goes through memory",
    `push cs; push ${CODE + 10}; jmp fword ptr [esp]; hlt; inc ecx`,
    { ecx: 1 },
  ],
  ["a far return releases its arguments", `push 0; push cs; push ${CODE + 12}; retf 4; hlt`, { esp: STACK }],
  [
    "a far return may not raise the privilege",
    "push 0x70; push 0; retf",
    { fault: "protection", esp: STACK - 8 },
  ],
  ["a far jump needs a code segment", "jmp 0x7b:0", { fault: "protection" }],
  [
    "iret restores the flags",
    `push 1; push cs; push ${CODE + 10}; iretd; hlt; setc cl`,
    { ecx: 1, esp: STACK },
  ],
  ["into traps only on an overflow", "into; mov al, 127; inc al; into", { eax: 128, fault: "protection" }],
  ["sysenter is not implemented", "sysenter", { fault: "illegal-instruction" }],
  ["a fault in pushad leaves esp", `mov esp, ${DATA + 16}; pushad`, { esp: DATA + 16, fault: DATA - 4 }],
  [
    "a fault in popad leaves every register",
    `mov esp, ${DATA + PAGE_SIZE - 16}; popad`,
    { esi: 8, fault: DATA + PAGE_SIZE },
  ],
  [
    "an address wraps at 4 GiB",
    "mov eax, [esi - 12]; mov ebx, [eax + 12]; mov ecx, [eax + esi * 2]",
    { eax: TOP - 4, ebx: 8, ecx: 12 },
  ],
  [
    "so does the x87's",
    "fld1; fistp dword ptr [esi - 12]; mov eax, [-4]; fnstenv [esi - 40]; movzx ebx, word ptr [-32]",
    { eax: 1, ebx: 0x37f },
  ],
  ["so does the stack", "xor esp, esp; push 5; mov ebx, esp; pop eax", { eax: 5, ebx: TOP - 4, esp: 0 }],
  ["so does enter", "xor esp, esp; enter 4, 1; mov eax, [-8]", { eax: TOP - 4, esp: TOP - 12 }],
  [
    "so does a string",
    `mov esi, -4; mov edi, ${DATA}; mov cl, 3; rep movsd; mov eax, [edi - 4]`,
    { eax: 4, esi: 8 },
  ],
  [
    "a string of 16-bit addresses wraps at 64 KiB",
    "mov esi, 0x50004; mov cl, 2; std; addr16 rep lodsd",
    { eax: 0, esi: 0x5_fffc },
  ],
  [
    "fxsave stores eight XMM registers",
    `fxsave [${DATA}]; mov eax, [${DATA + 284}]; mov ebx, [${DATA + 288}]`,
    { eax: 0, ebx: DATA + 288 },
  ],
  ["CPUID does not report syscall", "mov eax, 0x80000001; cpuid; and edx, 0x800", { edx: 0 }],
  ["the ID flag can be set", "push 0x200000; popfd; pushfd; pop eax", { eax: 0x20_0202 }],
];

const SLOT = 128;

describeWith(target.tools, "in 32-bit mode", () => {
  let code: Buffer;
  beforeAll(() => {
    code = assemble(cases.map(([, text]) => `${text}; int 0x80; .balign ${SLOT}\n`).join(""), target);
  });

  describe.each(["interpreter", "jit"])("under the %s", (engine) => {
    test.each(cases.map(([name, , expected], n) => [name, expected, n]))("%s", (_, expected, n) => {
      const memory = new AddressSpace();
      for (const page of [0, CODE, DATA, TOP - PAGE_SIZE]) {
        memory.map(page, PAGE_SIZE, ALL_ACCESS);
        memory.write(
          page,
          new Uint8Array(Uint32Array.from({ length: PAGE_SIZE / 4 }, (_, i) => page + 4 * i).buffer),
        );
      }
      memory.write(CODE, code.subarray(n * SLOT, (n + 1) * SLOT));
      const cpu = new Cpu(i386, memory, { engine });
      const register = (name: string) => gpr32.find((slot) => slot.name === name);
      setThreadArea(cpu, AREA >> 3, DATA);
      cpu.set(register("esp"), STACK);
      cpu.set(register("esi"), 8);
      cpu.pc = BigInt(CODE);
      const { kind, fault } = cpu.run(1_000_000);
      const values = Object.fromEntries(gpr32.map((slot) => [slot.name, Number(cpu.get(slot))]));
      memory.release();
      expect(kind).toBe("fault" in expected ? "fault" : "system-call");
      expect({ ...values, fault: fault?.kind ?? Number(fault?.address) }).toMatchObject(expected);
    });
  });
});
