// Makes random system calls in a process that has only files in memory. No guest code runs: each stop of its CPU is a call.
import { argumentOf, DATA, DATA_SIZE, pathBytes, SLOT } from "./arguments.js";

const CALLS = 200;
const MAX_MEMORY = 2 ** 24;
/** After so many steps of one call, it is given up. Zeroing a huge sparse file takes as long as it likes. */
const MOST_PAUSES = 20;
const LOWEST_ERRNO = -4095;
/** These are drawn less often. */
const ENDING = /^(exit|exit_group|(rt_)?sigreturn)$/;
const COSTLY = /^(v?fork|clone3?)$/;
const [AT_FDCWD, BASE] = [-100, 0x1_0000];

/** A static program of one page, which is never run. */
function programFor({ machine }) {
  const bytes = Buffer.alloc(4096);
  const is64 = machine.wordBytes === 8;
  bytes.write(`\x7fELF${is64 ? "\x02" : "\x01"}\x01\x01`, "latin1");
  // prettier-ignore
  const fields = is64 ? [
    [16, 2], [18, machine.elfMachine], [20, 1], [24, BASE + 128], [32, 64], [52, 64], [54, 56], [56, 1], // the header
    [64, 1], [68, 5], [80, BASE], [96, bytes.length], [104, bytes.length], [112, bytes.length], // PT_LOAD
  ] : [
    [16, 2], [18, machine.elfMachine], [20, 1], [24, BASE + 128], [28, 52], [40, 52], [42, 32], [44, 1],
    [52, 1], [60, BASE], [68, bytes.length], [72, bytes.length], [76, 5], [80, bytes.length],
  ];
  for (const [offset, value] of fields) bytes.writeUIntLE(value, offset, value > 0xffff ? 4 : 2);
  return new Uint8Array(bytes);
}

/** Gives the process memory, and a descriptor of each kind. An array stands for a pointer to those bytes. */
function preamble(program) {
  const zeros = new Uint8Array(16);
  return [
    ["mmap", DATA, DATA_SIZE, 3, 0x32, -1, 0],
    ["chdir", pathBytes("/tmp")],
    ["openat", AT_FDCWD, pathBytes("a"), 0o102, 0o755],
    ["write", 3, DATA, 10_000],
    ["pipe2", zeros, 0],
    ["socketpair", 1, 1, 0, zeros],
    ["socketpair", 1, 2, 0, zeros],
    ["memfd_create", pathBytes("m"), 2],
    ["epoll_create1", 0],
    ["epoll_create1", 0],
    ["eventfd2", 1, 0],
    ["timerfd_create", 1, 0],
    ["mkdirat", AT_FDCWD, pathBytes("d"), 0o755],
    ["openat", AT_FDCWD, pathBytes("d"), 0, 0],
    ["mknodat", AT_FDCWD, pathBytes("fifo"), 0o10666],
    ["symlinkat", pathBytes("d"), AT_FDCWD, pathBytes("link")],
    ["openat", AT_FDCWD, pathBytes("program"), 0o102, 0o755],
    ["write", 16, program.subarray(0, 128), 128],
    ["ftruncate", 16, program.length, 0],
    ["mmap", DATA + DATA_SIZE + 4096, 16384, 3, 0x11, 3, 0],
  ];
}

/** Lets some thread go on, however it has come to wait. */
function unblock(kernel, random) {
  const threads = [...kernel.threads.values()];
  if (threads.some((thread) => thread.canRun)) return;
  const thread = random.pick(threads);
  thread.process.isStopped = false;
  if (random.chance(0.2) || !thread.interrupt()) thread.abandonCall();
}

function checkNothingIsLeft({ quotas, budget }) {
  // Sockets in flight may hold each other, and all that they hold.
  if (quotas.descriptorsInFlight.used > 0) return;
  for (const [name, { used }] of Object.entries({ ...quotas, pages: { used: budget.pages } }))
    if (used !== 0) throw new Error(`${used} ${name} are left at the end`);
  if (budget.heldBytes < 0) throw new Error("more bytes were given back than taken");
}

/**
 * `context` has the `architecture`, and elfhost's `boot`, `RomDataspace` and `systemCalls`. Returns how the attempt
 * ended, and adds the names of the calls that succeeded to `succeeded`.
 */
export async function makeCalls(context, random, succeeded = new Set()) {
  const { architecture, boot, RomDataspace, systemCalls } = context;
  const { linux: abi } = architecture;
  const bytes = programFor(architecture);
  const script = preamble(bytes);
  // By the name of the call that does the work, which a 32-bit architecture may know by another.
  const callNames = abi.callNames.map((name) => abi.callVariants?.[name]?.of ?? name);
  const names = callNames.filter((name) => name in systemCalls);
  const made = [];

  const observer = {
    callEnded({ callName }, result) {
      if (typeof result !== "number" || result === -Infinity) return;
      if (!Number.isSafeInteger(result) || result < LOWEST_ERRNO) throw new Error(`the result is ${result}`);
      if (result >= 0) succeeded.add(callName);
    },
    ...Object.fromEntries(
      ["callEntered", "callWaits", "signalTaken", "processEnds"].map((it) => [it, () => {}]),
    ),
  };
  const { kernel } = boot({
    architecture,
    program: { path: "program", dataspace: new RomDataspace(bytes) },
    engine: "interpreter",
    limits: { maxMemory: MAX_MEMORY },
    linux: { deterministic: true, scratchFolders: ["/tmp"], observer },
  });

  function nextName() {
    if (random.chance(0.01)) return random.pick(callNames.filter(Boolean));
    const name = random.pick(names);
    return random.chance(ENDING.test(name) ? 0.95 : COSTLY.test(name) ? 0.7 : 0) ? nextName() : name;
  }

  function run(cpu) {
    const store = (index, content) => {
      try {
        cpu.memory.write(DATA + SLOT * index, content);
      } catch (error) {
        if (error.name !== "MemoryFault") throw error;
      }
      return DATA + SLOT * index;
    };
    const [name = nextName(), ...given] = script.shift() ?? [];
    // i386 has several numbers for some calls. The preamble means the newest.
    const numbers = [...callNames.keys()].filter((number) => callNames[number] === name);
    const values = abi.callArguments.map((slot, index) => {
      const kind = systemCalls[name]?.kinds[index];
      const value = given[index] ?? argumentOf(kind, index, random, (content) => store(index, content));
      cpu.set(slot, typeof value === "object" ? store(index, value) : value);
      return `0x${cpu.get(slot).toString(16)}`;
    });
    cpu.set(abi.callNumber, given.length > 0 || numbers.length === 1 ? numbers.at(-1) : random.pick(numbers));
    made.push(`${name}(${values.slice(0, systemCalls[name]?.kinds.length).join(", ")})`);
    return { kind: "system-call" };
  }

  kernel.scheduler.runner = { run };
  let outcome = "survived";
  try {
    for (let pauses = 0; made.length < CALLS && !kernel.first.exit;) {
      const before = made.length;
      unblock(kernel, random);
      if (random.chance(0.1)) kernel.scheduler.endTurn();
      await kernel.scheduler.step(1);
      pauses = made.length > before ? 0 : pauses + 1;
      if (pauses > MOST_PAUSES) for (const thread of kernel.threads.values()) thread.abandonCall();
    }
    if (kernel.first.exit) outcome = kernel.first.exit.kind;
  } catch (error) {
    if (error.code !== "LIMIT_REACHED") {
      throw new Error(`after ${made.slice(-3).join(", ")}: ${error.message ?? error.code}`, { cause: error });
    }
    kernel.dispose();
    kernel.first.cpu.memory.release();
    return "limit";
  }

  for (const process of [...kernel.processes.values()].reverse()) process.terminate(0);
  kernel.dispose();
  kernel.first.cpu.memory.release();
  checkNothingIsLeft(kernel);
  return outcome;
}
