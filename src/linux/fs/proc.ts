import { RamDataspace } from "../../../memory/dataspace.js";
import { formatPermissions } from "../../../memory/page.js";
import type { Mapping } from "../../../memory/region-map.js";
import { type ByteString, fromBytes, fromText, toBytes } from "../byte-string.js";
import type { LinuxProcess } from "../process.js";
import type { Thread } from "../thread.js";
import { type FileSystem, inodeFor, plainStatus, S_IFREG, type Status } from "./file-system.js";
import { type Children, type GeneratedFile, GeneratedFileSystem } from "./generated.js";
import type { OpenFile } from "./open-file.js";
import { nameFile, stateOf, statText } from "./tasks.js";

/** Where a line of `maps` has the name. */
const NAME_COLUMN = 73;

/** `/proc/self`. */
export function processFileSystem(owner: () => LinuxProcess): FileSystem {
  return new GeneratedFileSystem("/proc/self", () => processFiles(owner()));
}

function processFiles(process: LinuxProcess): Children {
  const { descriptors } = process;
  const strings = (list: readonly ByteString[]): ByteString => list.map((text) => `${text}\0`).join("");
  return {
    auxv: textFile("auxv", () => fromBytes(process.auxiliaryVector)),
    cmdline: textFile("cmdline", () => strings(process.arguments)),
    comm: nameFile(process.leader),
    cwd: { target: process.workingDirectory.path },
    environ: textFile("environ", () => strings(process.environment)),
    exe: { target: process.executablePath },
    fd: {
      children: () =>
        Object.fromEntries(descriptors.numbers.map((n) => [n, reopened(descriptors.get(n).file)])),
    },
    maps: textFile("maps", () =>
      joinNeighbours(process.cpu.memory.regions.mappings()).map(mapsLine).join(""),
    ),
    root: { target: "/" },
    stat: textFile("stat", () => statText(process.leader, process)),
    status: textFile("status", () => statusText(process.leader)),
    task: {
      children: () =>
        Object.fromEntries([...process.threads].map((it) => [it.id, { children: () => threadFiles(it) }])),
    },
  };
}

/** `/proc/thread-self`. */
export function threadFileSystem(owner: () => Thread): FileSystem {
  return new GeneratedFileSystem("/proc/thread-self", () => threadFiles(owner()));
}

function threadFiles(thread: Thread): Children {
  return {
    ...Object.fromEntries(Object.entries(processFiles(thread.process)).filter(([name]) => name !== "task")),
    comm: nameFile(thread),
    stat: textFile("stat", () => statText(thread, thread)),
    status: textFile("status", () => statusText(thread)),
  };
}

function textFile(name: string, generate: () => ByteString): GeneratedFile {
  const status = (): Status => plainStatus(S_IFREG | 0o444, inodeFor(name));
  return {
    status,
    open() {
      const content = toBytes(generate());
      return {
        seekable: true,
        status,
        read: (length, position) => content.subarray(position, position + length),
      };
    },
  };
}

/** A link to the file's path. A file with none opens again directly, for no more than it was open for. */
function reopened(file: OpenFile): GeneratedFile {
  const { handle, origin } = file;
  if (origin !== undefined && !origin.location.removed) return { target: origin.location.path };
  return {
    status: () => handle.status(),
    open() {
      file.retain();
      const { read, write, truncate } = handle;
      return {
        ...handle,
        read: file.readable ? read : undefined,
        write: file.writable ? write : undefined,
        truncate: file.writable ? truncate : undefined,
        change: undefined,
        close: () => file.release(),
      };
    },
  };
}

function joinNeighbours(mappings: readonly Mapping[]): Mapping[] {
  const joined: Mapping[] = [];
  for (const next of mappings) {
    const last = joined.at(-1);
    if (
      last &&
      last.start + last.size === next.start &&
      last.permissions === next.permissions &&
      last.name === next.name
    ) {
      joined[joined.length - 1] = { ...last, size: last.size + next.size };
    } else {
      joined.push(next);
    }
  }
  return joined;
}

function mapsLine({ start, size, permissions, dataspace, offset, name }: Mapping): ByteString {
  const digits = (value: number): string => value.toString(16).padStart(8, "0");
  const ram = dataspace instanceof RamDataspace ? dataspace : undefined;
  const fileOffset = ram === undefined ? offset : ram.initial ? ram.initial.offset + offset : 0;
  const access = formatPermissions(permissions) + (ram?.shared ? "s" : "p");
  const line = `${digits(start)}-${digits(start + size)} ${access} ${digits(fileOffset)} 00:00 0 `;
  return `${name === "" ? line : line.padEnd(NAME_COLUMN) + fromText(name).replaceAll("\n", "\\012")}\n`;
}

function statusText(thread: Thread): ByteString {
  const { identity, cpu, threads } = thread.process;
  const fields = {
    Name: thread.name,
    State: stateOf(thread),
    Tgid: identity.processId,
    Pid: thread.id,
    PPid: identity.parentId,
    TracerPid: 0,
    Uid: Array(4).fill(identity.userId).join("\t"),
    Gid: Array(4).fill(identity.groupId).join("\t"),
    VmRSS: `${cpu.memory.touchedBytes / 1024} kB`,
    Threads: threads.size,
  };
  return Object.entries(fields)
    .map(([name, value]) => `${name}:\t${value}\n`)
    .join("");
}
