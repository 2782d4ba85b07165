import { Cpu } from "../../../cpu/cpu.js";
import { readRflags, writeRflags } from "../../../cpu/x86/flags.js";
import { i386 } from "../../../cpu/x86/index.js";
import { rax } from "../../../cpu/x86/slots.js";
import { AddressSpace } from "../../../memory/address-space.js";
import { ALL_ACCESS, PAGE_SIZE } from "../../../memory/page.js";
import { describeWith } from "../../support/toolchain.js";
import { architectures, Unicorn } from "../../support/unicorn.js";
import { FLAG } from "../state.js";

const { CF, PF, AF, ZF, SF } = FLAG;
const CODE = 0x1_0000;
/** Unicorn's numbers. */
const [EAX, EFLAGS] = [19, 25];

describeWith(["unicorn"], "as under Unicorn, for every al with every carry,", () => {
  test.each([
    ["daa", 0x27, CF | AF | PF | ZF | SF],
    ["das", 0x2f, CF | AF | PF | ZF | SF],
    ["aaa", 0x37, CF | AF],
    ["aas", 0x3f, CF | AF],
  ])("%s adjusts eax and the flags", (_, opcode, defined) => {
    const unicorn = new Unicorn(architectures.i386);
    const cpu = new Cpu(i386, new AddressSpace(), { engine: "interpreter" });
    for (const memory of [unicorn, cpu.memory]) {
      memory.map(CODE, PAGE_SIZE, ALL_ACCESS);
      memory.write(CODE, Uint8Array.of(opcode));
    }
    const [ours, theirs] = [[], []];
    for (let eax = 0x1234_ff00n; eax <= 0x1234_ffffn; eax++) {
      for (const flags of [0, CF, AF, CF | AF]) {
        unicorn.set(EAX, eax);
        unicorn.set(EFLAGS, BigInt(flags));
        unicorn.run(CODE, CODE + 1);
        theirs.push(`${unicorn.get(EAX)} ${Number(unicorn.get(EFLAGS)) & defined}`);
        cpu.set(rax, eax);
        writeRflags(cpu.state, flags);
        cpu.pc = BigInt(CODE);
        cpu.run(1);
        ours.push(`${cpu.get(rax)} ${readRflags(cpu.state) & defined}`);
      }
    }
    unicorn.close();
    cpu.memory.release();
    expect(ours).toEqual(theirs);
  });
});
