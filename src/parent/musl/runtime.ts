// The host linker for musl programs. docs/musl.md says how it works, and where it differs from musl's own.

import type { Copier } from "../../../base/copier.js";
import type { Fault } from "../../../cpu/fault.js";
import { DT, PT } from "../../elf/constants.js";
import type { Linker } from "../../linker/linker.js";
import type { LoadedObject } from "../../linker/object.js";
import { Relocator } from "../../linker/relocation/relocate.js";
import { AT } from "../../linux/address-space/initial-stack.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import type { Exit } from "../../linux/process/exit.js";
import type { LinuxRuntime } from "../runtime.js";
import { required, traps } from "../shim/image.js";
import { type LinkSetup, LinuxLink } from "../shim/link.js";
import { answerTrap, pendingTrap, trapArgument, unknownTrap } from "../shim/traps.js";
import { DlFunctions } from "./dl.js";
import { StaticTls, threadPointerOf } from "./static-tls.js";
import { writeStub } from "./stub.js";

/** Those of roms/musl/shim.cc, in the order of their numbers. The first two of glibc's shim serve here too. */
// prettier-ignore
const ownTraps = [
  "fillTls", "nextConstructor", "nextDestructor", "open", "close", "lookUp", "describeAddress", "describeHandle",
  "describeObject", "takeError", "lookUpTime64",
] as const;
const FIRST_OWN_TRAP = 0x100;

/** musl's own would know only the stub. References to them bind to the shim's. */
// prettier-ignore
const replacedFunctions = [
  "__tls_get_addr", "___tls_get_addr", "dlopen", "dlclose", "dlsym", "__dlsym_time64", "dladdr", "dlinfo", "dlerror",
  "dl_iterate_phdr",
];
const ALLOCATORS = ["malloc", "aligned_alloc"];
/** A `pthread_mutex_t` begins with its kind. */
const MUTEX = { size: 40, recursive: 1 } as const;

/** Lets musl's loader start libc alone on a stub, and links all else when that loader enters the stub. */
export class MuslRuntime implements LinuxRuntime {
  readonly linux: LinuxProcess;
  private readonly link: LinuxLink;
  private readonly libc: LoadedObject;
  private readonly tls: StaticTls;
  private readonly dl: DlFunctions;
  /** The words of the initial stack that musl's loader is shown others in place of, by address. */
  private readonly hidden = new Map<number, bigint>();

  constructor(setup: LinkSetup) {
    const linux = (this.linux = setup.linux);
    const { linker, memory, shim } = (this.link = new LinuxLink(setup));
    const libc = (this.libc = linker.interpreter ?? linker.program);
    const tls = (this.tls = new StaticTls(linker, linux.mappings));
    this.dl = new DlFunctions(
      linker,
      memory,
      tls,
      linux,
      linux.options.arguments?.[0] ?? linker.program.file.path,
    );

    shim.replace(libc, replacedFunctions);
    const load_lock = memory.allocate(MUTEX.size);
    memory.store(load_lock, MUTEX.recursive);
    const [lock, unlock] = ["pthread_mutex_lock", "pthread_mutex_unlock"].map((name) => required(libc, name));
    shim.share({ load_lock, lock, unlock });
    this.connect();

    this.showStub();
    libc.isRelocated = true;
    linux.cpu.pc = BigInt(libc.bias + libc.file.entry);
  }

  get linker(): Linker {
    return this.link.linker;
  }

  get objects(): readonly LoadedObject[] {
    return [...this.link.linker.objects, this.link.shim.object];
  }

  fork(copier: Copier): MuslRuntime {
    this.link.prepareCopy(copier);
    const copy = copier.of(this);
    copy.link.connect();
    copy.connect();
    return copy;
  }

  systemCall(): Exit | undefined {
    const trap = pendingTrap(this.link);
    if (trap === undefined) return this.passToLinux();
    return answerTrap(this.link, (values) => this.serve(trap, values));
  }

  fault(fault: Fault): Exit | undefined {
    return this.link.setup.linux.fault(fault);
  }

  /** Makes the linker's closure over this runtime. A copy needs its own. */
  private connect(): void {
    const { linker } = this.link;
    const descriptors = linker.runtime.tlsDescriptors;
    linker.runtime = {
      ...linker.runtime,
      tlsDescriptors: descriptors && {
        ...descriptors,
        dynamic: descriptors.static,
        dynamicArgument: (module, offset) => this.tls.offsetOf(module) + offset,
      },
    };
  }

  /** A library may be opened after musl has copied the image for a new thread, and before that thread exists. */
  private passToLinux(): Exit | undefined {
    const { linux, tls } = this;
    const { thread: creator, threads } = linux;
    const before = threads.size;
    const exit = linux.systemCall();
    if (threads.size > before && tls.opened.length > 0) {
      const pointer = threadPointerOf([...threads][before]);
      if (pointer !== threadPointerOf(creator)) tls.fill(tls.opened, [pointer]);
    }
    return exit;
  }

  private serve(number: number, values: bigint[]): number {
    const { linker } = this.link;
    const [first, second, third, thread] = values.map((value) => trapArgument(this.link, value));
    if (traps[number] === "link") return this.start();
    if (traps[number] === "bind") return linker.bindById(first, second);

    const trap = number >= FIRST_OWN_TRAP ? ownTraps.at(number - FIRST_OWN_TRAP) : undefined;
    if (trap === undefined) throw unknownTrap(this.link);
    if (trap !== "fillTls") return this.dl[trap](first, second, third, thread);
    this.tls.table = { address: first, length: second };
    this.tls.fill(linker.objects, [thread]);
    return 0;
  }

  /** Points the auxiliary vector at the stub, and spoils the name of `LD_PRELOAD`, which the host has served. */
  private showStub(): void {
    const { linker, memory, shim, stack } = this.link;
    const replaced = ALLOCATORS.flatMap((name): [string, number][] => {
      const definer = linker.objects.find((object) => object.exported(name) !== undefined) ?? this.libc;
      return definer === this.libc ? [] : [[name, required(definer, name)]];
    });
    const headers = writeStub(memory, {
      program: linker.program.file,
      tls: this.tls,
      construct: shim.addressOf("run_constructors"),
      destruct: shim.addressOf("run_destructors"),
      replaced: new Map(replaced),
    });
    const shown = new Map<number, number>([
      [AT.PHDR, headers.address],
      [AT.PHNUM, headers.count],
      [AT.ENTRY, shim.addressOf("_start")],
    ]);
    const hide = (address: number, value: number): void => {
      this.hidden.set(address, memory.space.readUint(address, memory.wordBytes));
      memory.store(address, value);
    };
    for (let at = stack.auxv; memory.load(at) !== AT.NULL; at += 2 * memory.wordBytes) {
      const value = shown.get(memory.load(at));
      if (value !== undefined) hide(at + memory.wordBytes, value);
    }
    for (let at = stack.envp; memory.load(at) !== 0; at += memory.wordBytes) {
      if (memory.loadText(memory.load(at)).startsWith("LD_PRELOAD=")) hide(memory.load(at), 0);
    }
  }

  /** Returns the program's entry. */
  private start(): number {
    const { linker, memory } = this.link;
    const { program } = linker;
    for (const [address, value] of this.hidden) memory.space.writeUint(address, memory.wordBytes, value);
    linker.relocate(undefined, true);
    this.rebindLibc();
    this.tellDebugger(this.dl.publish(linker.objects));
    return program.bias + program.file.entry;
  }

  /** libc has bound its references to itself. The program may have copies of its variables, or another malloc. */
  private rebindLibc(): void {
    const { dynamic } = this.libc;
    const relocator = new Relocator(this.libc, this.link.linker);
    for (const list of dynamic.readRelocations()) {
      for (let index = 0; index < list.count; index++)
        if (list.symbol(index) !== 0) relocator.applyAgain(list, index);
    }
  }

  /** Hangs the real link maps on musl's `r_debug`, and points the program's `DT_DEBUG` at that. */
  private tellDebugger(firstMap: number): void {
    const { linker, memory } = this.link;
    const debug = memory.load(required(this.libc, "_dl_debug_addr"));
    // `r_map` is its second word.
    memory.store(debug + memory.wordBytes, firstMap);
    const { bias, file } = linker.program;
    const segment = file.segment(PT.DYNAMIC);
    for (let at = 0; segment && at < segment.fileSize; at += 2 * memory.wordBytes) {
      const entry = bias + segment.address + at;
      if (memory.load(entry) === DT.DEBUG) memory.store(entry + memory.wordBytes, debug);
    }
  }
}
