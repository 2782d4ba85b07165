import koffi from "koffi";

// Numbers from unicorn.h.
export const architectures = {
  riscv32: { arch: 8, mode: 4 },
  riscv64: { arch: 8, mode: 8 },
  "x86-64": { arch: 4, mode: 8 },
  i386: { arch: 4, mode: 4 },
};
const HOOK_INTERRUPT = 1;
const hookTypes = { code: 1 << 2, block: 1 << 3, read: 1 << 10, write: 1 << 11 };

let api;

function load() {
  const library = koffi.load("libunicorn.so.2");
  const interrupt = koffi.proto("void", ["void *", "uint32_t", "void *"]);
  return {
    interrupt: koffi.pointer(interrupt),
    onCode: koffi.pointer(koffi.proto("void", ["void *", "uint64_t", "uint32_t", "void *"])),
    onAccess: koffi.pointer(koffi.proto("void", ["void *", "int", "uint64_t", "int", "uint64_t", "void *"])),
    open: library.func("int uc_open(int, int, _Out_ void **)"),
    close: library.func("int uc_close(void *)"),
    describe: library.func("const char *uc_strerror(int)"),
    map: library.func("int uc_mem_map(void *, uint64_t, size_t, uint32_t)"),
    unmap: library.func("int uc_mem_unmap(void *, uint64_t, size_t)"),
    read: library.func("int uc_mem_read(void *, uint64_t, void *, size_t)"),
    write: library.func("int uc_mem_write(void *, uint64_t, const void *, size_t)"),
    get: library.func("int uc_reg_read(void *, int, void *)"),
    set: library.func("int uc_reg_write(void *, int, const void *)"),
    start: library.func("int uc_emu_start(void *, uint64_t, uint64_t, uint64_t, size_t)"),
    stop: library.func("int uc_emu_stop(void *)"),
    hook: library.func("int uc_hook_add(void *, _Out_ size_t *, int, void *, void *, uint64_t, uint64_t)"),
  };
}

function check(error: number) {
  if (error !== 0) throw new Error(`Unicorn: ${api.describe(error)}`);
}

/** The Unicorn emulator, as an oracle. Its permission bits are Linux's. */
export class Unicorn {
  private readonly handle;
  private readonly callback;
  private readonly hooks = [];
  private readonly cell = new BigUint64Array(1);
  private exception: number | undefined;

  constructor({ arch, mode }) {
    api ??= load();
    const opened = [null];
    check(api.open(arch, mode, opened));
    this.handle = opened[0];
    this.callback = koffi.register((_handle, number) => {
      this.exception = number;
      api.stop(this.handle);
    }, api.interrupt);
    // A range that ends before it starts means everywhere.
    check(api.hook(this.handle, [0], HOOK_INTERRUPT, this.callback, null, 1, 0));
  }

  close() {
    check(api.close(this.handle));
    for (const callback of [this.callback, ...this.hooks]) koffi.unregister(callback);
  }

  /** Hooks every address, or only `at`. Only a write has a value. */
  hook(
    kind: keyof typeof hookTypes,
    hear: (address: bigint, size: number, value?: bigint) => void,
    at?: number,
  ) {
    const onAccess = (_handle, _type, address, size, value) =>
      hear(BigInt(address), size, kind === "write" ? BigInt.asUintN(8 * size, BigInt(value)) : undefined);
    const callback =
      kind === "code" || kind === "block"
        ? koffi.register((_handle, address, size) => hear(BigInt(address), size), api.onCode)
        : koffi.register(onAccess, api.onAccess);
    this.hooks.push(callback);
    check(api.hook(this.handle, [0], hookTypes[kind], callback, null, at ?? 1, at ?? 0));
  }

  map(address: number, size: number, permissions: number) {
    check(api.map(this.handle, address, size, permissions));
  }

  unmap(address: number, size: number) {
    check(api.unmap(this.handle, address, size));
  }

  readInto(address: number, into: Uint8Array) {
    check(api.read(this.handle, address, into, into.length));
  }

  write(address: number, bytes: Uint8Array) {
    check(api.write(this.handle, address, bytes, bytes.length));
  }

  get(register: number) {
    this.cell[0] = 0n;
    check(api.get(this.handle, register, this.cell));
    return this.cell[0];
  }

  set(register: number, value: bigint) {
    this.cell[0] = value;
    check(api.set(this.handle, register, this.cell));
  }

  /** Runs until the CPU raises an exception, whose number is the architecture's, or Unicorn gives an error. */
  run(pc: number, until = 0): { exception?: number; error?: string } {
    this.exception = undefined;
    const error = api.start(this.handle, pc, until, 0, 0);
    return error === 0 ? { exception: this.exception } : { error: api.describe(error) };
  }
}
