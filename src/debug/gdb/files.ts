// The files that gdb reads symbols from. It gets the loaded objects, and beyond them only what the guest may read.
import type { RomDataspace } from "../../../memory/dataspace.js";
import type { LoadedObject } from "../../linker/object.js";
import { toText, fromBytes } from "../../linux/byte-string.js";
import { orNothing } from "../../linux/errno.js";
import { S_IFREG } from "../../linux/fs/file-system.js";
import type { Session } from "../session.js";
import { decodeHex, encodeBinary, hexByte, PACKET_SIZE, parseNumber } from "./packets.js";

/** The protocol's own numbers. */
const errors = { ENOENT: 2, EBADF: 9, EMFILE: 24, EROFS: 30 } as const;
const O_RDONLY = 0;
/** Its `struct stat`, which is big-endian. */
const STAT = { mode: 8, size: 28, bytes: 64 } as const;
const READABLE = 0o444;
const MOST_OPEN = 1024;

const failure = (code: keyof typeof errors): string => `F-1,${hexByte(errors[code])}`;
const withData = (bytes: Uint8Array): string => `F${bytes.length.toString(16)};${encodeBinary(bytes)}`;

export class Files {
  private readonly open = new Map<number, RomDataspace>();
  private nextDescriptor = 1;

  /** `absolute` completes a path of the host's. gdb asks the target only for absolute names. */
  constructor(
    private readonly session: Session,
    private readonly absolute: (path: string) => string,
  ) {}

  nameOf({ file }: LoadedObject): string {
    return this.absolute(file.path);
  }

  /** Answers `vFile:OPERATION:VALUES`. */
  serve(operation: string, values: readonly string[]): string {
    if (operation === "setfs") return "F0";
    if (operation === "open")
      return this.openFile(toText(fromBytes(decodeHex(values[0]))), parseNumber(values[1]));
    if (!["pread", "fstat", "close"].includes(operation)) return "";
    const [descriptor, count = 0, offset = 0] = values.map(parseNumber);
    const file = this.open.get(descriptor);
    if (file === undefined) return failure("EBADF");
    if (operation === "fstat") return withData(statusOf(file));
    if (operation === "pread") {
      const start = Math.min(offset, file.length);
      return withData(file.view(start, Math.min(count, PACKET_SIZE, file.length - start)));
    }
    this.open.delete(descriptor);
    return "F0";
  }

  private openFile(path: string, flags: number): string {
    if (flags !== O_RDONLY) return failure("EROFS");
    if (this.open.size >= MOST_OPEN) return failure("EMFILE");
    const { objects, program } = this.session;
    const file =
      objects.find((object) => this.nameOf(object) === path)?.file.rom ??
      orNothing(() => program.kernel?.first.openRom(path).dataspace);
    if (file === undefined) return failure("ENOENT");
    this.open.set(this.nextDescriptor, file);
    return `F${(this.nextDescriptor++).toString(16)}`;
  }
}

function statusOf(file: RomDataspace): Uint8Array {
  const status = new DataView(new ArrayBuffer(STAT.bytes));
  status.setUint32(STAT.mode, S_IFREG | READABLE);
  status.setBigUint64(STAT.size, BigInt(file.length));
  return new Uint8Array(status.buffer);
}
