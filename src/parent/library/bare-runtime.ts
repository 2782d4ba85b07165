import type { Copier } from "../../../base/copier.js";
import type { Fault } from "../../../cpu/fault.js";
import { finiSteps, initSteps, takeStep } from "../../linker/init-order.js";
import type { Linker } from "../../linker/linker.js";
import type { LoadedObject } from "../../linker/object.js";
import type { Exit } from "../../linux/process/exit.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import type { LinuxRuntime } from "../runtime.js";
import { traps } from "../shim/image.js";
import { type LinkSetup, LinuxLink } from "../shim/link.js";
import { answerTrap, pendingTrap, unknownTrap } from "../shim/traps.js";

/** Links libraries that have no libc. Of glibc's shim it uses only lazy binding; the host calls the constructors. */
export class BareRuntime implements LinuxRuntime {
  readonly linux: LinuxProcess;
  readonly link: LinuxLink;

  constructor(setup: LinkSetup) {
    this.linux = setup.linux;
    this.link = new LinuxLink(setup);
  }

  get linker(): Linker {
    return this.link.linker;
  }

  get objects(): readonly LoadedObject[] {
    return [...this.link.linker.objects, this.link.shim.object];
  }

  /** Relocates everything, and gives the one thread its TLS. */
  start(): void {
    const { linker, memory } = this.link;
    const pointer = this.link.setUpThreadPointer();
    linker.relocate();
    for (const { object, segment, offset = 0 } of linker.tls.modules.values())
      memory.space.write(
        pointer + offset,
        memory.space.read(object.bias + segment.address, segment.fileSize),
      );
  }

  /** The addresses of the constructors or the destructors, each when its turn has come. */
  *routines(phase: "init" | "fini"): Iterable<bigint> {
    const { linker } = this.link;
    for (const step of phase === "init" ? initSteps(linker) : finiSteps(linker))
      yield* takeStep(linker, step);
  }

  fork(copier: Copier): BareRuntime {
    this.link.prepareCopy(copier);
    const copy = copier.of(this);
    copy.link.connect();
    return copy;
  }

  systemCall(): Exit | undefined {
    const { linux, link } = this;
    const trap = pendingTrap(link);
    if (trap === undefined) return linux.systemCall();
    return answerTrap(link, ([id, index]) => {
      if (traps[trap] !== "bind") throw unknownTrap(link);
      return link.linker.bindById(Number(id), Number(index));
    });
  }

  fault(fault: Fault): Exit | undefined {
    return this.linux.fault(fault);
  }
}
