// What a random program has more in machine mode: CSRs, PMP, devices, `mret` and `wfi`.
import { LAYOUT } from "../../../dist/src/board/virt-layout.js";
import { CODE, DATA } from "../code/layout.js";
import { constant, named, TARGET, typeI, typeR, typeS, VALUES } from "../code/riscv.js";

const [MSTATUS, MEPC, PMPCFG0, PMPADDR0] = [0x300, 0x341, 0x3a0, 0x3b0];
/** `mtvec` is left to chance, as a program seldom outlives a write to it. */
const CSRS = [
  MSTATUS,
  MSTATUS,
  0x304,
  0x306,
  0x320,
  0x340,
  MEPC,
  0x342,
  0x343,
  0x344,
  0xb00,
  0xb02,
  0xb82,
  0xc01,
];
const CSR_ROWS = ["csrrw", "csrrs", "csrrc", "csrrwi", "csrrsi", "csrrci"];
const [MRET, WFI] = [
  [0x73, 0x00, 0x20, 0x30],
  [0x73, 0x00, 0x50, 0x10],
];
const [MPP, UNLOCKED] = [0x1800, 0x7f7f_7f7f];
/** By device, the offsets of its registers. */
const REGISTERS = {
  uart: [0, 1, 2, 3, 4, 5, 6, 7],
  clint: [0, 0x4000, 0x4004, 0xbff8, 0xbffc],
  plic: [40, 40, 0x1000, 0x2000, 0x2000, 0x20_0000, 0x20_0004, 0x20_1004],
  virtio: [0, 0x7ffc],
  finisher: [0],
};

const csr = (name, rd, number, rs1) => named(name, typeR(rd, rs1, number));
const setCsr = (name, number, value) => [...constant(TARGET, value), ...csr(name, 0, number, TARGET)];

const pieces = [
  (random) => {
    const number = random.chance(0.95) ? random.pick(CSRS) : random.below(4096);
    return csr(random.pick(CSR_ROWS), random.pick(VALUES), number, random.pick([0, 8, ...VALUES]));
  },
  (random) => {
    const address = random.pick([CODE, DATA, DATA]) + random.below(8192);
    const config = random.u32() & (random.chance(0.95) ? UNLOCKED : -1);
    return [
      ...setCsr("csrrw", PMPADDR0 + random.below(4), address >> 2),
      ...setCsr("csrrw", PMPCFG0, config),
    ];
  },
  (random) => {
    const device = random.pick([...Object.keys(REGISTERS), "uart", "uart", "plic"]);
    const offset = random.pick(REGISTERS[device]) + (random.chance(0.05) ? random.below(8) : 0);
    const size = random.chance(0.8) ? (device === "uart" ? "b" : "w") : random.pick([..."bhwd"]);
    const value = random.pick(VALUES);
    const access = random.pick([
      () => typeI(`l${size}`, value, TARGET, 0),
      () => typeS(`s${size}`, value, TARGET, 0),
      () => [...constant(value, random.pick([0, 1, 3, 1 << 10])), ...typeS(`s${size}`, value, TARGET, 0)],
      () => named("amoor.w", typeR(value, TARGET, value)),
    ]);
    return [...constant(TARGET, LAYOUT[device].start + offset), ...access()];
  },
  // Into user mode, at the next instruction.
  () => [
    ...setCsr("csrrc", MSTATUS, MPP),
    ...named("auipc", typeR(TARGET, 0, 0)),
    ...typeI("addi", TARGET, TARGET, 16),
    ...csr("csrrw", 0, MEPC, TARGET),
    ...MRET,
  ],
];

export const inMachineMode = (kit) => ({
  ...kit,
  instruction(row, random) {
    if (random.chance(0.01)) return WFI;
    return random.chance(0.2) ? random.pick(pieces)(random) : kit.instruction(row, random);
  },
});
