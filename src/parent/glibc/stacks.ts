import { EXECUTE, READ, WRITE } from "../../../memory/page.js";
import { PF, PT } from "../../elf/constants.js";
import type { ElfFile } from "../../elf/file.js";
import type { LoadedObject } from "../../linker/object.js";
import type { Mappings } from "../../linux/address-space/mappings.js";
import type { LoaderMemory } from "../shim/loader-memory.js";
import type { GlibcLayout } from "./layouts.js";
import type { StackMember } from "./members.js";

/** libc's lists of threads, and whether their stacks are executable. */
export class Stacks {
  private readonly flagsAddress: number;
  /** The port's, for an object without `PT_GNU_STACK`. */
  private readonly defaultFlags: number;

  /** `global` is the address of `_rtld_global`. */
  constructor(
    private readonly memory: LoaderMemory,
    private readonly mappings: Mappings,
    private readonly layout: GlibcLayout,
    private readonly global: number,
  ) {
    this.flagsAddress = global + layout.global.stack_flags;
    this.defaultFlags = memory.load(this.flagsAddress, 4);
    for (const head of this.libcStacks) memory.storeAll(head, [head, head]);
  }

  /** The kernel has gone by the program's own header. */
  start({ file }: LoadedObject): void {
    this.memory.store(this.flagsAddress, this.flagsOf(file), 4);
  }

  /** `link` is the address of its `list` member. */
  addMainThread(link: number): void {
    const head = this.global + this.layout.global.stack_user;
    this.memory.storeAll(head, [link, link]);
    this.memory.storeAll(link, [head, head]);
  }

  /** Whether the file asks for an executable stack, and there is none yet. */
  areTooStrictFor(file: ElfFile): boolean {
    return (this.flagsOf(file) & ~this.memory.load(this.flagsAddress, 4) & PF.X) !== 0;
  }

  /** Makes every stack executable, now and in future, if one of the objects asks. */
  allowFor(objects: readonly LoadedObject[]): void {
    if (!objects.some(({ file }) => this.areTooStrictFor(file))) return;
    const { memory } = this;
    const permissions = READ | WRITE | EXECUTE;
    memory.store(this.flagsAddress, PF.R | PF.W | PF.X, 4);
    this.mappings.protectStack(permissions);
    for (const head of this.libcStacks) {
      // The guest may have tied a list into a loop.
      const seen = new Set([head]);
      for (let link = memory.load(head); !seen.has(link); link = memory.load(link)) {
        seen.add(link);
        const member = (name: StackMember): number =>
          memory.load(link + this.layout.port.members.fromThreadList[name]);
        const start = member("stackblock") + member("guardsize");
        const size = member("stackblock_size") - member("guardsize");
        if (this.mappings.covering(start, size)) memory.space.regions.protect(start, size, permissions);
      }
    }
  }

  /** The heads of the lists of those that libc has mapped. */
  private get libcStacks(): number[] {
    const { stack_used: used, stack_cache: cached } = this.layout.global;
    return [this.global + used, this.global + cached];
  }

  private flagsOf(file: ElfFile): number {
    return file.segment(PT.GNU_STACK)?.flags ?? this.defaultFlags;
  }
}
