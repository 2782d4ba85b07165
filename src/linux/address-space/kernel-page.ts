// The page of code that the kernel lends a program, in place of a vDSO.
import type { AddressSpace } from "../../../memory/address-space.js";
import { EXECUTE, PAGE_SIZE, READ } from "../../../memory/page.js";
import { WINDOW_SIZE } from "../../../memory/window.js";
import type { LinuxAbi } from "../abi/abi.js";
import type { Mappings } from "./mappings.js";

const NAME = "[sigpage]";
/** Above the stack, where it moves no other mapping. */
const PLACE = WINDOW_SIZE - 2 * PAGE_SIZE;
/** The room for each routine. The first stays empty, as an unwinder looks at the byte before a return address. */
const STRIDE = 16;

export interface PageOwner {
  readonly cpu: { readonly memory: AddressSpace };
  readonly abi: LinuxAbi;
  readonly mappings: Mappings;
}

/** The page is mapped at its first use. The address space itself remembers it, so a fork has it too. */
export function addressOfRoutine({ cpu: { memory }, abi, mappings }: PageOwner, routine: Uint8Array): number {
  const routines = [
    undefined,
    abi.signalFrames.trampoline,
    abi.signalFrames.plainTrampoline,
    abi.systemCallEntry,
  ];
  const isOurs = ({ name }: { name: string }): boolean => name === NAME;
  const { regions } = memory;
  let page = (regions.mappings(PLACE, PAGE_SIZE).find(isOurs) ?? regions.mappings().find(isOurs))?.start;
  if (page === undefined) {
    page = mappings.findPlace(PAGE_SIZE, PLACE);
    memory.map(page, PAGE_SIZE, READ | EXECUTE, NAME);
    for (const [index, code] of routines.entries())
      if (code) memory.write(page + index * STRIDE, code, { force: true });
  }
  return page + routines.indexOf(routine) * STRIDE;
}
