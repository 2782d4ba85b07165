import { type ByteString, toBytes } from "../basics/byte-string.js";
import { fail } from "../basics/errno.js";
import {
  type DirectoryEntry,
  type FileSystem,
  type FileHandle,
  inodeFor,
  O_ACCMODE,
  O_CREAT,
  O_RDONLY,
  OWNER_SHIFT,
  plainStatus,
  S_IFDIR,
  S_IFLNK,
  S_IFREG,
  type FileStatus,
} from "./file-system.js";
import { components, join } from "./path.js";

export type GeneratedEntries = Readonly<Record<ByteString, GeneratedFile>>;

type Content = { readonly status: () => FileStatus; readonly open: (flags: number) => FileHandle };

export type GeneratedFile =
  | { readonly children: () => GeneratedEntries }
  /** A link with something `behind` it leads there, whatever it says. */
  | { readonly target: ByteString; readonly behind?: Content }
  | Content;

const OWNER_WRITE = 0o200;

/** The texts that were read last, oldest first. An older one is made again, so that open files cannot hoard them. */
const texts = new Map<object, Uint8Array>();
const MOST_TEXTS = 64;

/** Its text is made anew by each read from the start. `name` gives it an inode. */
export function textFile(name: string, generate: () => ByteString): GeneratedFile {
  const status = (): FileStatus => plainStatus(S_IFREG | 0o444, inodeFor(name));
  return {
    status,
    open() {
      const reader = {};
      const read = (length: number, position: number): Uint8Array => {
        const content = (position > 0 && texts.get(reader)) || toBytes(generate());
        texts.delete(reader);
        texts.set(reader, content);
        if (texts.size > MOST_TEXTS) texts.delete([...texts.keys()][0]);
        return content.subarray(position, position + length);
      };
      return { seekable: true, status, read, close: () => void texts.delete(reader) };
    },
  };
}

/** A tree that is computed when it is looked at, such as `/dev`. Its names cannot change. */
export class GeneratedFileSystem implements FileSystem {
  /** `name` keeps its inode numbers apart from those of other trees. */
  constructor(
    private readonly name: string,
    private readonly root: (() => GeneratedEntries) | GeneratedFile,
    readonly type?: FileSystem["type"],
  ) {}

  status(path: ByteString): FileStatus | undefined {
    const file = this.find(path);
    return file && this.describe(path, file);
  }

  statusBehind(path: ByteString): FileStatus | undefined {
    const file = this.find(path);
    return file && "target" in file ? file.behind?.status() : undefined;
  }

  readLink(path: ByteString): ByteString {
    const file = this.find(path);
    return file && "target" in file ? file.target : fail("EINVAL");
  }

  list(path: ByteString): DirectoryEntry[] {
    const file = this.find(path);
    if (file === undefined || !("children" in file)) fail("ENOTDIR");
    return Object.entries(file.children()).map(([name, child]) => {
      const { inode, mode } = this.describe(join(path, name), child);
      return { name, inode, mode };
    });
  }

  open(path: ByteString, flags: number): FileHandle {
    const found = this.find(path);
    const file = found && "target" in found ? found.behind : found;
    if (flags & O_CREAT || file === undefined || !("open" in file)) fail("EACCES");
    if ((flags & O_ACCMODE) !== O_RDONLY && !(file.status().mode & OWNER_WRITE)) fail("EACCES");
    return file.open(flags);
  }

  checkAccess(path: ByteString, wanted: number): void {
    if (wanted & ~((this.status(path)?.mode ?? 0) >> OWNER_SHIFT)) fail("EACCES");
  }

  private describe(path: ByteString, file: GeneratedFile): FileStatus {
    if ("status" in file) return file.status();
    const inode = inodeFor(this.name + path);
    if ("children" in file) return plainStatus(S_IFDIR | 0o555, inode);
    return plainStatus(S_IFLNK | 0o777, inode, { size: file.target.length });
  }

  private find(path: ByteString): GeneratedFile | undefined {
    let file: GeneratedFile = typeof this.root === "function" ? { children: this.root } : this.root;
    for (const name of components(path)) {
      const children: GeneratedEntries = "children" in file ? file.children() : {};
      if (!Object.hasOwn(children, name)) return undefined;
      file = children[name];
    }
    return file;
  }
}
