import { PAGE_SIZE } from "../../../memory/page.js";
import { type ByteString, fromBytes } from "../basics/byte-string.js";
import { fail } from "../basics/errno.js";
import {
  type FileHandle,
  O_ACCMODE,
  O_CLOEXEC,
  O_RDONLY,
  O_WRONLY,
  S_IFREG,
  S_IFSOCK,
  typeOf,
} from "../files/file-system.js";
import { type GeneratedEntries, type GeneratedFile, textFile } from "../files/generated.js";
import type { OpenFile } from "../files/open-file.js";
import type { MountPoint } from "../files/virtual.js";
import type { LinuxProcess } from "../process/process.js";
import type { Thread } from "../process/thread.js";
import { mapsText } from "./maps.js";
import { mappedBytes, mappingsOf, nameFile, residentBytes, stateOf, statText } from "./stat.js";

const KiB = 1024;

const strings = (list: readonly ByteString[]): ByteString => list.map((text) => `${text}\0`).join("");

/** `/proc/PID`, or with a thread `/proc/PID/task/TID`. */
export function processFiles(process: LinuxProcess, ofThread?: Thread): GeneratedEntries {
  const { descriptors, workingDirectory } = process;
  const thread = ofThread ?? process.leader;
  const text = (name: string, generate: () => ByteString): GeneratedEntries => ({
    [name]: textFile(`${thread.id}/${name}`, generate),
  });
  const eachDescriptor = (make: (number: number) => GeneratedFile): GeneratedFile => ({
    children: () => Object.fromEntries(descriptors.numbers.map((number) => [number, make(number)])),
  });
  const tasks = (): GeneratedEntries =>
    Object.fromEntries(
      [...process.threads].map((task) => [task.id, { children: () => processFiles(process, task) }]),
    );
  const mounts = (): MountPoint[] => [...process.files.mounts.values()];
  return {
    ...text("auxv", () => fromBytes(process.auxiliaryVector)),
    ...text("cmdline", () => (process.exit ? "" : strings(process.arguments))),
    comm: nameFile(thread),
    cwd: { target: workingDirectory.path + (workingDirectory.removed ? " (deleted)" : "") },
    ...text("environ", () => strings(process.environment)),
    exe: { target: process.executablePath },
    fd: eachDescriptor((number) => linkTo(descriptors.get(number).file)),
    fdinfo: eachDescriptor((number) => {
      const { file, closeOnExec } = descriptors.get(number);
      const flags = file.flags | (closeOnExec ? O_CLOEXEC : 0);
      return textFile(
        `${thread.id}/${number}`,
        () => `pos:\t${file.position}\nflags:\t0${flags.toString(8)}\n`,
      );
    }),
    ...text("maps", () => mapsText(mappingsOf(process), process.abi.wordBytes)),
    ...text("mountinfo", () => mounts().map(mountInfoLine).join("")),
    ...text("mounts", () => mounts().map(mountsLine).join("")),
    root: { target: "/" },
    ...text("stat", () => statText(thread, ofThread ?? process)),
    ...text(
      "statm",
      () => `${mappedBytes(process) / PAGE_SIZE} ${residentBytes(process) / PAGE_SIZE} 0 0 0 0 0\n`,
    ),
    ...text("status", () => statusText(process, thread)),
    ...(ofThread ? {} : { task: { children: tasks } }),
  };
}

/** A link to the file's path. A file with none opens again directly. */
function linkTo(file: OpenFile): GeneratedFile {
  const { origin, name: target } = file;
  if (origin !== undefined && !origin.location.removed) return { target };
  return { target, behind: { status: () => file.handle.status(), open: (flags) => openAgain(file, flags) } };
}

/** A regular file opens for no more than it was open for: a standard stream may be outside the mounts. */
function openAgain(file: OpenFile, flags: number): FileHandle {
  const [reads, writes] = [(flags & O_ACCMODE) !== O_WRONLY, (flags & O_ACCMODE) !== O_RDONLY];
  const handle = file.handle.plain ?? file.handle;
  const { label, pipe } = handle;
  const status = handle.status();
  if (pipe) return { ...pipe.open(reads, writes, { label, status: () => status }), isConnected: undefined };
  if (typeOf(status) === S_IFSOCK || typeOf(status) === 0) fail("ENXIO");
  if (typeOf(status) === S_IFREG && ((reads && !file.readable) || (writes && !file.writable))) fail("EACCES");
  file.retain();
  const again = { ...handle, label: file.name, change: undefined, close: (): void => file.release() };
  if (file.origin || !file.writable || !handle.seekable) return again;
  // `>/dev/stderr` goes on where the stream is. Linux would empty the user's log.
  return {
    ...again,
    seekable: false,
    truncate: undefined,
    write(bytes) {
      const count = handle.write?.(bytes, file.position);
      if (typeof count === "number") file.position += count;
      return count;
    },
  };
}

function describeMount({ path, fileSystem, writable }: MountPoint): string[] {
  const escaped = path.replace(
    /[ \t\n\\]/g,
    (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`,
  );
  return [escaped, fileSystem.type ?? "hostfs", writable ? "rw" : "ro"];
}

function mountsLine(mount: MountPoint): ByteString {
  const [path, type, access] = describeMount(mount);
  return `${type} ${path} ${type} ${access} 0 0\n`;
}

function mountInfoLine(mount: MountPoint, index: number): ByteString {
  const [path, type, access] = describeMount(mount);
  return `${index + 2} 1 0:${index + 2} / ${path} ${access} - ${type} ${type} ${access}\n`;
}

function statusText(process: LinuxProcess, thread: Thread): ByteString {
  const { identity } = process;
  const size = (bytes: number): string => `${String(bytes / KiB).padStart(8)} kB`;
  const fields = {
    Name: thread.name,
    Umask: process.umask.toString(8).padStart(4, "0"),
    State: stateOf(thread),
    Tgid: identity.processId,
    Pid: thread.id,
    PPid: identity.parentId,
    TracerPid: 0,
    Uid: Array(4).fill(identity.userId).join("\t"),
    Gid: Array(4).fill(identity.groupId).join("\t"),
    VmSize: size(mappedBytes(process)),
    VmRSS: size(residentBytes(process)),
    Threads: process.threads.size,
    Cpus_allowed_list: 0,
  };
  return Object.entries(fields)
    .map(([name, value]) => `${name}:\t${value}\n`)
    .join("");
}
