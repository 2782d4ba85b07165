// A hart on a board, with an image in its memory.
import type { Cpu } from "../../../cpu/cpu.js";
import type { Hart } from "../../../cpu/hart.js";
import { alignDown } from "../../../memory/page.js";
import { deviceTree } from "../../board/device-tree.js";
import { VirtBoard } from "../../board/virt.js";
import { type MemoryBank, overlap, RAM } from "../../board/virt-layout.js";
import type { BoardWiring } from "../../board/wiring.js";
import { hasHostedLayout } from "../start-up.js";
import { claimsOf, copySegments, displaces, joined, mapMemory, type MemoryPlan } from "./image.js";
import type { FirmwareSupport } from "./support.js";

/** qemu puts the tree on this boundary at the end of RAM, and below this address. */
const [TREE_ALIGNMENT, TREE_LIMIT] = [2 * 2 ** 20, 0xc000_0000];

export interface SystemWiring extends BoardWiring {
  onMissing(what: string): void;
  /** Hears that an interrupt line has risen. */
  onInterrupt(): void;
}

export class FirmwareSystem {
  readonly hart: Hart;
  readonly board: VirtBoard;
  /** The board's RAM, with whatever the user has added to it. */
  readonly ram: MemoryBank;
  private readonly resetState: () => void;

  constructor(
    readonly cpu: Cpu,
    private readonly support: FirmwareSupport,
    private readonly plan: MemoryPlan,
    wiring: SystemWiring,
  ) {
    const hart = (this.hart = support.createHart(cpu, {
      time: () => board.readTime(),
      refreshLines: () => void (board.readTime(), board.clint.refresh()),
      onMissing: wiring.onMissing,
    }));
    const board: VirtBoard = (this.board = new VirtBoard(
      cpu,
      (line, isHigh) => {
        hart.setLine(line, isHigh);
        if (isHigh) wiring.onInterrupt();
      },
      wiring,
    ));
    this.ram = joined([RAM, ...plan.ram]).find((bank) => overlap(bank, RAM)) ?? RAM;
    mapMemory(cpu.memory, plan);
    for (const device of board.devices) if (!displaces(plan, device)) cpu.memory.addDevice(device);

    const [registers, resetDevices] = [cpu.save(), board.save()];
    this.resetState = (): void => {
      cpu.restore(registers);
      resetDevices();
    };
    this.reset();
  }

  /** The hart starts at the entry with its id and the address of the device tree as its two arguments. */
  reset(): void {
    const { cpu, plan, ram } = this;
    const { integerArguments, stackPointer } = cpu.isa.convention;
    this.resetState();
    copySegments(cpu.memory, plan.file);
    const tree = deviceTree(this.support.isaString, ram);
    const start = alignDown(Math.min(ram.start + ram.size, TREE_LIMIT) - tree.length, TREE_ALIGNMENT);
    if (
      !claimsOf(plan.file, plan.addressLimit).some((claim) => overlap(claim, { start, size: tree.length }))
    ) {
      cpu.memory.write(start, tree, { force: true });
      cpu.set(integerArguments[1], start);
    }
    // Start-up code that was linked for a loader expects a stack, with an empty list of arguments on it.
    if (hasHostedLayout(plan.file)) cpu.set(stackPointer, start - TREE_ALIGNMENT);
    cpu.pc = BigInt(plan.file.entry);
  }
}
