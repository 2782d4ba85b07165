// What glibc's loader would have set up by the time it runs the first constructor. docs/glibc.md has the list.

import { alignUp, PAGE_SIZE } from "../../../memory/page.js";
import type { LoadedObject } from "../../linker/object.js";
import { findSymbol } from "../../linker/symbols/query.js";
import { toText } from "../../linux/basics/byte-string.js";
import { CLOCK_TICKS_PER_SECOND } from "../../linux/basics/clock.js";
import { required } from "../shim/image.js";
import type { LinuxLink } from "../shim/link.js";
import { applyEnvironment } from "./environment.js";
import { type GlibcLayout, loaderFunctions } from "./layouts.js";
import { LinkMaps } from "./link-maps.js";
import { R_DEBUG } from "./members.js";
import { Stacks } from "./stacks.js";
import { TlsModules } from "./tls-modules.js";

const MINSIGSTKSZ = 2048;
/** `struct rseq`. Its size is its alignment too. */
const RSEQ = { size: 32, cpuId: 4, registrationFailed: -2 } as const;
const DTV_SLOT_WORDS = 2;
const SPARE_DTV_SLOTS = 14;

/** The loader's functions that rely on its having been started. References to them bind to the shim's. */
const replacedFunctions = [
  "__tls_get_addr",
  "___tls_get_addr",
  "_dl_allocate_tls",
  "_dl_allocate_tls_init",
  "_dl_deallocate_tls",
  "_dl_exception_create",
  "_dl_catch_exception",
  "_dl_signal_error",
  "_dl_signal_exception",
  "_dl_rtld_di_serinfo",
] as const;

export class GlibcState {
  readonly linkMaps: LinkMaps;
  readonly tlsModules: TlsModules;
  readonly stacks: Stacks;
  private readonly loader: LoadedObject;
  /** The addresses of `_rtld_global` and `_rtld_global_ro`. */
  private readonly global: number;
  private readonly readOnly: number;

  /** Sets up all that a resolver may read, or the program copy. */
  constructor(
    private readonly link: LinuxLink,
    private readonly layout: GlibcLayout,
  ) {
    const { linker, memory, shim, setup } = link;
    const loader = (this.loader = linker.interpreter ?? linker.program);
    this.global = required(loader, "_rtld_global");
    this.readOnly = required(loader, "_rtld_global_ro");
    shim.replace(loader, replacedFunctions);

    const debug = required(loader, "_r_debug");
    const debugBreak = required(loader, "_dl_debug_state");
    memory.storeAll(debug, [1, 0, debugBreak, 0, loader.bias]);
    shim.share({ debug_state: debug + R_DEBUG.state * memory.wordBytes, debug_break: debugBreak });

    this.linkMaps = new LinkMaps(memory, layout, this.global, debug, toText(setup.linux.arguments[0] ?? ""));
    for (const object of linker.objects) this.linkMaps.add(object, "library");
    this.linkMaps.addUnlisted(shim.object);
    this.linkMaps.publish();
    this.connect();

    this.stacks = new Stacks(memory, setup.linux.mappings, layout, this.global);
    this.stacks.start(linker.program);
    this.stacks.allowFor(linker.objects.filter((object) => object !== loader));
    this.tlsModules = new TlsModules(linker.tls, memory, shim);
    this.describeProcess();
    applyEnvironment(link, layout, loader);
    this.createMainThread();
  }

  /** Makes the linker's closure over this state. A copy needs its own. */
  connect(): void {
    const { linker } = this.link;
    linker.runtime = {
      ...linker.runtime,
      alwaysCallsFini: this.layout.alwaysCallsFini,
      holds: (object) => this.linkMaps.hasPendingThreadDestructors(object),
    };
  }

  /** Relocates everything, and then points libc at the shim and the shim at libc. */
  relocate(): void {
    const { linker, memory, shim, libc } = this.link;
    const { global, layout } = this;
    const locks = layout.port.members.global;
    linker.relocate();

    // A libc that has these catches the loader's errors itself.
    const ofLibcOrShim = (name: string): number => libc?.exported(name) ?? shim.addressOf(name);
    const functions = loaderFunctions.map((name) =>
      name === "_dl_catch_error" ? ofLibcOrShim(name) : shim.addressOf(name),
    );
    memory.storeAll(this.readOnly + layout.readOnly.lookup_symbol_x, functions);

    const nothing = shim.addressOf("do_nothing");
    const ofLibc = (name: string): number => (libc ? required(libc, name) : nothing);
    // A program may bring its own allocator, and libc frees what the shim has allocated.
    const interposable = (name: string): number => (libc ? findSymbol(linker, { name }).address : nothing);
    shim.share({
      module_id_offset: layout.linkMap.tls_modid,
      load_lock: global + locks.load_lock,
      write_lock: global + locks.load_write_lock,
      tls_lock: global + locks.load_tls_lock,
      stack_lock: global + layout.global.stack_cache_lock,
      used_stacks: global + layout.global.stack_used,
      user_stacks: global + layout.global.stack_user,
      malloc: interposable("malloc"),
      free: interposable("free"),
      lock: ofLibc("pthread_mutex_lock"),
      unlock: ofLibc("pthread_mutex_unlock"),
      early_init: ofLibc("__libc_early_init"),
      signal_error: ofLibcOrShim("_dl_signal_error"),
      fatal_printf: required(this.loader, "_dl_fatal_printf"),
    });
  }

  /** Not every port has every variable. */
  private setVariable(name: string, value: number | bigint, size = this.link.memory.wordBytes): void {
    const address = this.loader.exported(name);
    if (address !== undefined) this.link.memory.store(address, value, size);
  }

  private describeProcess(): void {
    const { memory, stack, setup } = this.link;
    const { abi } = setup.linux;
    const { readOnly } = this;
    const at = this.layout.port.members.readOnly;
    memory.storeAll(readOnly + at.platform, [stack.platform, abi.platform?.length ?? 0]);
    memory.store(readOnly + at.pagesize, PAGE_SIZE);
    memory.store(readOnly + at.minsigstacksize, MINSIGSTKSZ);
    memory.store(readOnly + at.clktck, CLOCK_TICKS_PER_SECOND, 4);
    memory.store(readOnly + at.hwcap, abi.hardwareCapabilities);
    memory.store(readOnly + at.auxv, stack.auxv);
    memory.store(readOnly + this.layout.readOnly.hwcap2, abi.moreCapabilities ?? 0);
    this.setVariable("_dl_argv", stack.argv);
    this.setVariable("__libc_stack_end", stack.stackPointer);
    this.setVariable("__nptl_set_robust_list_avail", 1, 1);
  }

  /**
   * Where a port has `_dl_sysinfo`, libc makes its system calls through that address. Without a vDSO it stays the
   * loader's own function. It is read from the file, as the loader is not relocated yet.
   */
  private systemCallEntry(): number {
    const { sysinfo } = this.layout.readOnly;
    const { file, bias } = this.loader;
    return sysinfo === undefined ? 0 : bias + file.wordAt(this.readOnly + sysinfo - bias);
  }

  /** The shim fills in the TLS blocks, once their images are relocated, and the thread's id. */
  private createMainThread(): void {
    const { memory, shim, linker, stack } = this.link;
    const { thread, port } = this.layout;
    const { tls } = linker;
    // Each of these counts from the thread pointer.
    const start = port.headerBelow === undefined ? 0 : -port.headerBelow - thread.size;
    const rseq =
      thread.rseq_area === undefined ? tls.reserveExtra(RSEQ.size, RSEQ.size) : start + thread.rseq_area;
    const [below, above] = start === 0 ? [tls.size, thread.size] : [-start, tls.size];
    const alignment = Math.max(tls.alignment, thread.alignment);
    const pointer = alignUp(memory.allocate(below + above + alignment) + below, alignment);
    this.link.setThreadPointer(pointer);

    const [size, surplus] = [start === 0 ? below + above : above, tls.size - tls.used];
    memory.storeAll(this.readOnly + this.layout.readOnly.tls_static_size, [size, alignment, surplus]);
    this.setVariable("__rseq_offset", rseq);
    memory.store(pointer + rseq + RSEQ.cpuId, RSEQ.registrationFailed, 4);

    const slots = tls.modules.size + SPARE_DTV_SLOTS;
    const dtv =
      memory.allocate((slots + 2) * DTV_SLOT_WORDS * memory.wordBytes) + DTV_SLOT_WORDS * memory.wordBytes;
    memory.store(dtv - DTV_SLOT_WORDS * memory.wordBytes, slots);

    // The canary begins with a zero byte, so that no string function can read or write past it.
    const stackGuard = memory.space.readUint(stack.random, memory.wordBytes) & ~0xffn;
    const pointerGuard = memory.space.readUint(stack.random + memory.wordBytes, memory.wordBytes);
    const header = {
      tcb: pointer,
      dtv,
      self: pointer,
      sysinfo: this.systemCallEntry(),
      stack_guard: stackGuard,
      pointer_guard: pointerGuard,
    };
    for (const [name, offset] of Object.entries(port.header))
      memory.store(pointer + offset, header[name as keyof typeof header]);
    this.setVariable("__stack_chk_guard", stackGuard);
    this.setVariable("__pointer_chk_guard", pointerGuard);

    const list = pointer + start + thread.list;
    const at = port.members.fromThreadList;
    this.stacks.addMainThread(list);
    memory.store(list + at.robust_head, list + at.robust_head);
    if (at.robust_prev !== undefined) memory.store(list + at.robust_prev, list + at.robust_head);
    memory.store(list + at.futex_offset, port.members.robustFutexOffset);
    memory.store(list + at.specific, list + at.specific_1stblock);
    memory.store(list + at.user_stack, 1, 1);
    // With no start, the block reaches from address zero. That is enough for what libc compares with it.
    memory.store(list + at.stackblock_size, stack.stackPointer);

    shim.share({
      tls_below: below,
      tls_above: above,
      tls_alignment: alignment,
      initial_dtv: dtv,
      list_offset: list - pointer,
      tid_offset: list - pointer + at.tid,
      robust_list_offset: list - pointer + at.robust_head,
      catcher_offset: start + (thread.rtld_catch ?? 0),
    });
  }
}
