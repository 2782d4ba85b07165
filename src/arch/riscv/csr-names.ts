// The names of the standard CSRs, also of those that our hart lacks: a report has to name the one that was refused.

/** By the first one's number, the names of registers in a row. A `-` is a gap. */
// prettier-ignore
const ROWS: Readonly<Record<number, string>> = {
  0x001: "fflags frm fcsr", 0x008: "vstart vxsat vxrm", 0x00f: "vcsr", 0x015: "seed", 0xc20: "vl vtype vlenb",
  0xc00: "cycle time instret", 0xc80: "cycleh timeh instreth",
  0x100: "sstatus - - - sie stvec scounteren - - - senvcfg", 0x140: "sscratch sepc scause stval sip",
  0x14d: "stimecmp", 0x15d: "stimecmph", 0x180: "satp", 0x5a8: "scontext", 0xda0: "scountovf",
  0x200: "vsstatus - - - vsie vstvec", 0x240: "vsscratch vsepc vscause vstval vsip",
  0x24d: "vstimecmp", 0x25d: "vstimecmph", 0x280: "vsatp",
  0x600: "hstatus - hedeleg hideleg hie htimedelta hcounteren hgeie - - henvcfg", 0x615: "htimedeltah",
  0x61a: "henvcfgh", 0x643: "htval hip hvip", 0x64a: "htinst", 0x680: "hgatp", 0x6a8: "hcontext", 0xe12: "hgeip",
  0x300: "mstatus misa medeleg mideleg mie mtvec mcounteren - - - menvcfg", 0x310: "mstatush", 0x31a: "menvcfgh",
  0x320: "mcountinhibit", 0x340: "mscratch mepc mcause mtval mip", 0x34a: "mtinst mtval2",
  0x747: "mseccfg", 0x757: "mseccfgh", 0xb00: "mcycle - minstret", 0xb80: "mcycleh - minstreth",
  0xf11: "mvendorid marchid mimpid mhartid mconfigptr",
  0x7a0: "tselect tdata1 tdata2 tdata3 tinfo tcontrol - - mcontext", 0x7b0: "dcsr dpc dscratch0 dscratch1",
  0x7aa: "mscontext",
  // The advanced interrupt architecture.
  0x114: "sieh", 0x150: "siselect sireg - - siph", 0x15c: "stopei", 0xdb0: "stopi",
  0x214: "vsieh", 0x250: "vsiselect vsireg - - vsiph", 0x25c: "vstopei", 0xeb0: "vstopi",
  0x308: "mvien mvip", 0x313: "midelegh mieh - - - mvienh mviph", 0x350: "miselect mireg - - miph", 0x35c: "mtopei",
  0xfb0: "mtopi", 0x608: "hvien hvictl", 0x613: "hidelegh", 0x618: "hvienh", 0x646: "hviprio1 hviprio2",
  0x655: "hviph hviprio1h hviprio2h",
};

/** Registers whose names differ by an index, which takes the place of `#`. `base` is the number that index 0 has. */
// prettier-ignore
const SERIES: readonly (readonly [base: number, name: string, first: number, last: number])[] = [
  [0x3a0, "pmpcfg#", 0, 15], [0x3b0, "pmpaddr#", 0, 63],
  [0xc00, "hpmcounter#", 3, 31], [0xc80, "hpmcounter#h", 3, 31],
  [0xb00, "mhpmcounter#", 3, 31], [0xb80, "mhpmcounter#h", 3, 31],
  [0x320, "mhpmevent#", 3, 31], [0x720, "mhpmevent#h", 3, 31],
  [0x10c, "sstateen#", 0, 3], [0x30c, "mstateen#", 0, 3], [0x31c, "mstateen#h", 0, 3],
  [0x60c, "hstateen#", 0, 3], [0x61c, "hstateen#h", 0, 3],
];

const inRows = new Map(
  Object.entries(ROWS).flatMap(([first, names]) =>
    names.split(" ").flatMap((name, index) => (name === "-" ? [] : [[Number(first) + index, name] as const])),
  ),
);

export function csrName(number: number): string | undefined {
  const series = SERIES.find(([base, , first, last]) => base + first <= number && number <= base + last);
  return inRows.get(number) ?? series?.[1].replace("#", String(number - series[0]));
}
