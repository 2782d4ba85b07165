// The flattened device tree that tells firmware what the board has. The format is the Devicetree Specification's.
import { encodeText } from "../../base/text.js";
import { TICKS_PER_SECOND } from "./clint.js";
import { SOURCES } from "./plic.js";
import { LAYOUT, type MemoryBank, UART_INTERRUPT } from "./virt-layout.js";

/** A property is strings or 32-bit cells. */
interface TreeNode {
  readonly [name: string]: string | readonly number[] | TreeNode;
}

const MAGIC = 0xd00d_feed;
const TOKEN = { beginNode: 1, endNode: 2, property: 3, end: 9 };
const [VERSION, OLDEST_COMPATIBLE] = [17, 16];
const HEADER_BYTES = 40;
/** A list of reserved memory that has only its last entry. */
const NO_RESERVATIONS = [0, 0, 0, 0];
const HANDLE = { hart: 1, plic: 2 };
const CAUSE = { software: 3, timer: 7, external: 11 };
const UART_CLOCK = 3_686_400;
/** qemu's tree gives these devices more room than their registers take. */
const STATED_SIZE = { uart: 0x100, clint: 0x1_0000 };

const cells = (values: readonly number[]): number[] =>
  values.flatMap((value) => [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff));
const text = (value: string): number[] => [...encodeText(value), 0];
const padded = (bytes: number[]): number[] => [...bytes, ...Array<number>(-bytes.length & 3).fill(0)];

function flatten(root: TreeNode): Uint8Array {
  const names: number[] = [];
  const encode = (name: string, value: TreeNode[string]): number[] => {
    if (typeof value !== "string" && !Array.isArray(value)) {
      const content = Object.entries(value).flatMap((entry) =>
        encode(...(entry as [string, TreeNode[string]])),
      );
      return [...cells([TOKEN.beginNode]), ...padded(text(name)), ...content, ...cells([TOKEN.endNode])];
    }
    const bytes = typeof value === "string" ? text(value) : cells(value);
    const header = cells([TOKEN.property, bytes.length, names.length]);
    names.push(...text(name));
    return [...header, ...padded(bytes)];
  };
  const structure = [...encode("", root), ...cells([TOKEN.end])];
  const structureAt = HEADER_BYTES + 4 * NO_RESERVATIONS.length;
  const namesAt = structureAt + structure.length;
  const header = [
    MAGIC,
    namesAt + names.length,
    structureAt,
    namesAt,
    HEADER_BYTES,
    VERSION,
    OLDEST_COMPATIBLE,
    0,
    names.length,
    structure.length,
  ];
  return Uint8Array.from([...cells([...header, ...NO_RESERVATIONS]), ...structure, ...names]);
}

const reg = ({ start, size }: MemoryBank): number[] =>
  [start, size].flatMap((it) => [Math.floor(it / 2 ** 32), it % 2 ** 32]);
const nameAt = (name: string, { start }: MemoryBank): string => `${name}@${start.toString(16)}`;

/** `isa` is such as `rv32imafdc`. */
export function deviceTree(isa: string, ram: MemoryBank): Uint8Array {
  const { uart, plic, clint, finisher } = LAYOUT;
  const twoCells = { "#address-cells": [2], "#size-cells": [2] };
  const controller = { "#interrupt-cells": [1], "interrupt-controller": [] };
  const toHart = (...causes: number[]): number[] => causes.flatMap((cause) => [HANDLE.hart, cause]);
  return flatten({
    ...twoCells,
    compatible: "riscv-virtio",
    model: "riscv-virtio,elfhost",
    chosen: { "stdout-path": `/soc/${nameAt("serial", uart)}` },
    [nameAt("memory", ram)]: { device_type: "memory", reg: reg(ram) },
    cpus: {
      "#address-cells": [1],
      "#size-cells": [0],
      "timebase-frequency": [TICKS_PER_SECOND],
      "cpu@0": {
        device_type: "cpu",
        reg: [0],
        status: "okay",
        compatible: "riscv",
        "riscv,isa": isa,
        "interrupt-controller": { ...controller, compatible: "riscv,cpu-intc", phandle: [HANDLE.hart] },
      },
    },
    soc: {
      ...twoCells,
      compatible: "simple-bus",
      ranges: [],
      [nameAt("serial", uart)]: {
        compatible: "ns16550a",
        reg: reg({ ...uart, size: STATED_SIZE.uart }),
        "clock-frequency": [UART_CLOCK],
        "interrupt-parent": [HANDLE.plic],
        interrupts: [UART_INTERRUPT],
      },
      [nameAt("test", finisher)]: { compatible: "sifive,test1\0sifive,test0\0syscon", reg: reg(finisher) },
      [nameAt("plic", plic)]: {
        ...controller,
        compatible: "sifive,plic-1.0.0\0riscv,plic0",
        reg: reg(plic),
        phandle: [HANDLE.plic],
        "riscv,ndev": [SOURCES - 1],
        "interrupts-extended": toHart(CAUSE.external),
      },
      [nameAt("clint", clint)]: {
        compatible: "sifive,clint0\0riscv,clint0",
        reg: reg({ ...clint, size: STATED_SIZE.clint }),
        "interrupts-extended": toHart(CAUSE.software, CAUSE.timer),
      },
    },
  });
}
