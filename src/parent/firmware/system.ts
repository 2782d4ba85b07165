// A hart on a board, with an image in its memory.
import type { Cpu } from "../../../cpu/cpu.js";
import type { Hart } from "../../../cpu/hart.js";
import { alignDown } from "../../../memory/page.js";
import { deviceTree } from "../../board/device-tree.js";
import { VirtBoard } from "../../board/virt.js";
import { type MemoryBank, overlap, RAM } from "../../board/virt-layout.js";
import type { BoardWiring } from "../../board/wiring.js";
import { hasHostedLayout } from "../start-up.js";
import { AttachedDevices } from "./attached-devices.js";
import { clashingExtensionsOf } from "./extensions.js";
import { claimsOf, copySegments, displaces, joined, mapMemory, type MemoryPlan } from "./image.js";
import type { FirmwareSupport } from "./support.js";

/** qemu puts the tree on this boundary at the end of RAM, and below this address. */
const [TREE_ALIGNMENT, TREE_LIMIT] = [2 * 2 ** 20, 0xc000_0000];

export interface SystemWiring extends BoardWiring {
  onMissing(what: string): void;
  /** Hears that an interrupt line has risen, or that one which could have is gone. */
  onInterrupt(): void;
}

export class FirmwareSystem {
  readonly hart: Hart;
  readonly board: VirtBoard;
  /** The user's, each on a source of the PLIC. */
  readonly devices: AttachedDevices;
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
      resetAddress: plan.file.entry,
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
    this.devices = new AttachedDevices({
      inputs: "sources",
      drive: (source, isHigh) => board.plic.setSource(source as number, isHigh),
      onAccess: () => void board.activity.changes++,
      onRemove: wiring.onInterrupt,
    });
    this.ram = joined([RAM, ...plan.ram]).find((bank) => overlap(bank, RAM)) ?? RAM;
    mapMemory(cpu.memory, plan);
    for (const name of clashingExtensionsOf(plan.file)) wiring.onMissing(`the ${name} extension`);
    for (const device of board.devices) if (!displaces(plan, device)) cpu.memory.addDevice(device);

    this.resetState = this.save();
    this.reset();
  }

  /** Whether a device of the user's could interrupt the hart, or end its `wfi`. */
  get awaitsDevice(): boolean {
    const { hart, devices, board } = this;
    return hart.listensTo("external") && devices.inputs.some((it) => board.plic.passes(it as number));
  }

  /** Returns what puts the hart and the board's own devices back. `devices` have to drive their lines after that. */
  save(): () => void {
    const parts = [this.hart.save(), this.board.save()];
    return () => parts.forEach((restore) => restore());
  }

  /** The hart starts at the entry with its id and the address of the device tree as its two arguments. */
  reset(): void {
    const { cpu, plan, ram } = this;
    const { integerArguments, stackPointer } = cpu.isa.convention;
    this.resetState();
    this.devices.driveAll();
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
