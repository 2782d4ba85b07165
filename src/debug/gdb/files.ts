// The files that gdb reads. It gets the loaded objects, and beyond them only what the guest may read.
import { RomDataspace } from "../../../memory/dataspace.js";
import type { LoadedObject } from "../../linker/object.js";
import { type ByteString, fromBytes, fromText, toBytes, toText } from "../../linux/basics/byte-string.js";
import { type ErrorName, fail, SystemError } from "../../linux/basics/errno.js";
import { inodeFor, O_RDONLY, S_IFLNK, S_IFREG, typeOf } from "../../linux/files/file-system.js";
import { mapsText } from "../../linux/proc/maps.js";
import { openRomAt } from "../../linux/files/roms.js";
import { existing, type ExistingPath } from "../../linux/files/virtual.js";
import type { Session } from "../session/session.js";
import type { Control } from "./control.js";
import { coreOf } from "./core.js";
import { decodeHex, encodeBinary, PACKET_SIZE, parseNumber } from "./packets.js";

/** The protocol's own numbers. */
// prettier-ignore
const errors: Partial<Record<ErrorName, number>> = {
  EPERM: 1, ENOENT: 2, EBADF: 9, EACCES: 13, ENOTDIR: 20, EISDIR: 21, EINVAL: 22, EMFILE: 24, EROFS: 30, ENAMETOOLONG: 91,
};
const EUNKNOWN = 9999;
/** Its `struct stat`, which is big-endian. */
const STAT = { mode: 8, links: 12, size: 28, bytes: 64 } as const;
const READABLE = 0o444;
const MOST_OPEN = 1024;

/** Gives the absolute name of a loaded file. gdb asks the target for no other kind. */
export type PathForGdb = (path: string, content: RomDataspace) => string;

const withData = (bytes: Uint8Array): string => `F${bytes.length.toString(16)};${encodeBinary(bytes)}`;
const pathIn = (digits: string): ByteString => fromBytes(decodeHex(digits));

export class Files {
  private readonly open = new Map<number, RomDataspace>();
  private readonly names = new WeakMap<LoadedObject, string>();
  private nextDescriptor = 1;

  constructor(
    private readonly control: Control,
    private readonly pathForGdb: PathForGdb,
  ) {}

  /** A component has none, and is shown as process 1. */
  get processId(): number {
    return this.session.program.kernel?.first.identity.processId ?? 1;
  }

  nameOf(object: LoadedObject): string {
    const name = this.names.get(object) ?? this.pathForGdb(object.file.path, object.file.rom);
    this.names.set(object, name);
    return name;
  }

  /** Answers `vFile:OPERATION:VALUES`. */
  serve(operation: string, values: readonly string[]): string {
    try {
      return this.perform(operation, values);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      return `F-1,${(errors[error.code] ?? EUNKNOWN).toString(16).padStart(2, "0")}`;
    }
  }

  private perform(operation: string, [first, second, third]: readonly string[]): string {
    const opened = (): RomDataspace => this.open.get(parseNumber(first)) ?? fail("EBADF");
    switch (operation) {
      case "setfs":
        return "F0";
      case "open":
        return `F${this.openFile(pathIn(first), parseNumber(second)).toString(16)}`;
      case "pread": {
        const [count, offset, file] = [parseNumber(second), parseNumber(third), opened()];
        const start = Math.min(offset, file.length);
        return withData(file.view(start, Math.min(count, PACKET_SIZE, file.length - start)));
      }
      case "fstat":
        return withData(statusOf(opened()));
      case "close":
        return this.open.delete(parseNumber(first)) ? "F0" : fail("EBADF");
      case "readlink":
        return withData(toBytes(this.readLink(pathIn(first))));
      case "unlink":
      case "pwrite":
        return fail("EROFS");
      default:
        return "";
    }
  }

  private openFile(path: ByteString, flags: number): number {
    if (flags !== O_RDONLY) fail("EROFS");
    if (this.open.size >= MOST_OPEN) fail("EMFILE");
    this.open.set(this.nextDescriptor, this.ownFile(path) ?? contentOf(this.guestEntry(path, true)));
    return this.nextDescriptor++;
  }

  private readLink(path: ByteString): ByteString {
    if (this.nameInProc(path) === "exe") return fromText(this.nameOf(this.program));
    const { status, mount, inner } = this.guestEntry(path, false);
    return typeOf(status) === S_IFLNK ? mount.fileSystem.readLink(inner) : fail("EINVAL");
  }

  private get session(): Session {
    return this.control.session;
  }

  private get program(): LoadedObject {
    return this.session.objects.find((object) => object.isProgram) ?? fail("ENOENT");
  }

  /** What has to agree with the list of libraries, and what a component has no file system for. */
  private ownFile(path: ByteString): RomDataspace | undefined {
    const { objects, program } = this.session;
    const name = this.nameInProc(path);
    if (name === "maps") return new RomDataspace(toBytes(this.maps()));
    if (name === "core") return coreOf(this.control);
    if (name === "exe") return this.program.file.rom;
    if (name === "cmdline" && program.kernel === undefined)
      return new RomDataspace(toBytes(fromText(`${this.nameOf(this.program)}\0`)));
    return objects.find((object) => this.nameOf(object) === toText(path))?.file.rom;
  }

  /** The last part of a path in the `/proc` folder of the process, or of one of its threads. */
  private nameInProc(path: ByteString): string | undefined {
    return new RegExp(`^/proc/(?:self|${this.processId})/(?:task/\\d+/)?(\\w+)$`).exec(path)?.[1];
  }

  /** gdb lists a file in a core only if it has an inode. */
  private maps(): ByteString {
    const { objects, cpu } = this.session;
    const names = new Map(objects.map((object) => [object.file.path, this.nameOf(object)]));
    const mappings = cpu.memory.regions.mappings();
    return mapsText(
      mappings.map((mapping) => ({ ...mapping, name: names.get(mapping.name) ?? mapping.name })),
      cpu.isa.wordBytes,
      (name) => inodeFor(fromText(name)),
    );
  }

  private guestEntry(path: ByteString, followsLink: boolean): ExistingPath {
    const { files, workingDirectory } = this.session.program.kernel?.first ?? fail("ENOENT");
    return existing(files.resolve(workingDirectory.path, path, followsLink));
  }
}

/** A file of `/proc` says that it has length 0, and has to be read to its end. */
function contentOf(entry: ExistingPath): RomDataspace {
  const { status, mount, inner } = entry;
  const isGenerated = mount.fileSystem.type === "proc" && typeOf(status) === S_IFREG && status.size === 0;
  if (!isGenerated) return openRomAt(entry).dataspace;
  const handle = mount.fileSystem.open(inner, O_RDONLY, 0);
  try {
    let text = "";
    for (let bytes; (bytes = handle.read?.(PACKET_SIZE, text.length))?.length;) text += fromBytes(bytes);
    return new RomDataspace(toBytes(text));
  } finally {
    handle.close?.();
  }
}

function statusOf(file: RomDataspace): Uint8Array {
  const status = new DataView(new ArrayBuffer(STAT.bytes));
  status.setUint32(STAT.mode, S_IFREG | READABLE);
  status.setUint32(STAT.links, 1);
  status.setBigUint64(STAT.size, BigInt(file.length));
  return new Uint8Array(status.buffer);
}
