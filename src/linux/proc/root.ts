// `/proc`. It tells of the guest's machine, and nothing of the host's.
import { WINDOW_SIZE } from "../../../memory/window.js";
import { MAX_MAPPINGS } from "../address-space/mappings.js";
import type { ByteString } from "../basics/byte-string.js";
import { SECOND, ticks } from "../basics/clock.js";
import { SYSTEM } from "../basics/system-name.js";
import type { FileSystem } from "../files/file-system.js";
import {
  type GeneratedEntries,
  type GeneratedFile,
  GeneratedFileSystem,
  textFile,
} from "../files/generated.js";
import type { Kernel } from "../process/kernel.js";
import { processFiles } from "./process-files.js";
import { residentBytes } from "./stat.js";

function texts(files: Record<string, (() => ByteString) | string | number>): GeneratedEntries {
  return Object.fromEntries(
    Object.entries(files).map(([name, text]) => [
      name,
      textFile(name, () => `${typeof text === "function" ? text() : text}\n`),
    ]),
  );
}

const folder = (children: GeneratedEntries): GeneratedFile => ({ children: () => children });

function memoryInformation({ processes }: Kernel): ByteString {
  const free = Math.max(
    0,
    [...processes.values()].reduce((rest, process) => rest - residentBytes(process), WINDOW_SIZE),
  );
  const sizes = {
    MemTotal: WINDOW_SIZE,
    MemFree: free,
    MemAvailable: free,
    Buffers: 0,
    Cached: 0,
    SwapTotal: 0,
    SwapFree: 0,
    Shmem: 0,
    SReclaimable: 0,
  };
  return Object.entries(sizes)
    .map(([name, bytes]) => `${`${name}:`.padEnd(16)}${String(bytes / 1024).padStart(8)} kB`)
    .join("\n");
}

function statistics({ clock, processes }: Kernel): ByteString {
  const times = `${ticks(clock.processor())} 0 0 ${ticks(clock.monotonic() - clock.processor())} 0 0 0 0 0 0`;
  const bootTime = (clock.real() - clock.monotonic()) / SECOND;
  return `cpu  ${times}\ncpu0 ${times}\nbtime ${bootTime}\nprocesses ${processes.size}`;
}

function machineFiles(kernel: Kernel): GeneratedEntries {
  const { clock, threads } = kernel;
  const seconds = (time: bigint): string => (Number(time) / Number(SECOND)).toFixed(2);
  return {
    ...texts({
      cpuinfo: () =>
        Object.entries({ processor: 0, ...kernel.current.abi.processorInformation })
          .map(([name, value]) => `${name}\t: ${value}\n`)
          .join(""),
      filesystems: ["hostfs", "tmpfs", "devtmpfs", "proc"].map((type) => `nodev\t${type}`).join("\n"),
      loadavg: () => `0.00 0.00 0.00 1/${threads.size} ${Math.max(...threads.keys())}`,
      meminfo: () => memoryInformation(kernel),
      stat: () => statistics(kernel),
      uptime: () => `${seconds(clock.monotonic())} ${seconds(clock.monotonic() - clock.processor())}`,
      version: `${SYSTEM.name} version ${SYSTEM.release} ${SYSTEM.version}`,
    }),
    mounts: { target: "self/mounts" },
    sys: folder({
      kernel: folder(
        texts({ hostname: SYSTEM.host, osrelease: SYSTEM.release, ostype: SYSTEM.name, pid_max: 2 ** 22 }),
      ),
      vm: folder(texts({ max_map_count: MAX_MAPPINGS, overcommit_memory: 0 })),
    }),
  };
}

export function procFileSystem(kernel: Kernel): FileSystem {
  let machine: GeneratedEntries | undefined;
  const root = (): GeneratedEntries => {
    const { identity, thread } = kernel.current;
    return {
      ...(machine ??= machineFiles(kernel)),
      self: { target: String(identity.processId) },
      "thread-self": { target: `${identity.processId}/task/${thread.id}` },
      ...Object.fromEntries(
        [...kernel.processes].map(([id, process]) => [id, { children: () => processFiles(process) }]),
      ),
    };
  };
  return new GeneratedFileSystem("/proc", root, "proc");
}
