// The files of a guest that the API has started: its root and /tmp are in memory, around the host's mounts.
import { concerning, ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import { printable } from "../../../base/text.js";
import { type ByteString, fromText } from "../../linux/basics/byte-string.js";
import { Clock } from "../../linux/basics/clock.js";
import { fail, SystemError } from "../../linux/basics/errno.js";
import {
  type FileSystemEditor,
  type FileSystem,
  type FileHandle,
  isDirectory,
  O_CREAT,
  O_RDONLY,
  O_WRONLY,
  S_IFREG,
  typeOf,
} from "../../linux/files/file-system.js";
import { MemoryFileSystem } from "../../linux/file-systems/memory.js";
import { OverlayFileSystem } from "../../linux/file-systems/overlay.js";
import { components, isWithin, join, nameOf, parentOf } from "../../linux/files/path.js";
import { existing, type MountPoint, VirtualFileSystem } from "../../linux/files/virtual.js";
import { bytesOf } from "../bytes.js";
import type { LoadOptions } from "../types.js";

const OWN_FOLDERS = ["/", "/tmp", "/dev/shm"];
const KERNEL_FOLDERS = ["/proc", "/dev"];
const DEFAULT_CAPACITY = 2 ** 30;
/** Apart from the kernel's own file systems in memory. */
const FIRST_DEVICE = 0xf100_0000;
const EXECUTABLE_STARTS = ["\x7fELF", "#!"];

/** Files in memory among those of a read-only mount, which they hide. */
class Layers extends OverlayFileSystem {
  declare readonly editor: FileSystemEditor;

  constructor(
    host: FileSystem,
    readonly memory: MemoryFileSystem,
  ) {
    const isHidden = (path: ByteString): boolean => {
      const status = memory.status(path);
      return status !== undefined && !isDirectory(status);
    };
    super(
      {
        status: (path) => (isHidden(path) ? undefined : host.status(path)),
        readLink: (path) => host.readLink(path),
        list: (path) => host.list(path).filter(({ name }) => !isHidden(join(path, name))),
        open: (path, flags, permissions) => host.open(path, flags, permissions),
        checkAccess: (path, wanted) => host.checkAccess(path, wanted),
      },
      memory,
    );
    const { editor } = this;
    this.editor = {
      ...editor,
      makeDirectory: (path, permissions) => editor.makeDirectory(this.inMemory(path), permissions),
      makeFifo: (path, permissions) => editor.makeFifo(this.inMemory(path), permissions),
      makeSymbolicLink: (path, target) => editor.makeSymbolicLink(this.inMemory(path), target),
      link: (from, to) => editor.link(from, this.inMemory(to)),
      rename: (from, to) => editor.rename(from, this.inMemory(to)),
    };
  }

  override open(path: ByteString, flags: number, permissions: number): FileHandle {
    return super.open(flags & O_CREAT ? this.inMemory(path) : path, flags, permissions);
  }

  /** Nothing can be made in a folder that only the host has. */
  private inMemory(path: ByteString): ByteString {
    return this.memory.status(parentOf(path)) === undefined ? fail("EROFS") : path;
  }
}

function refusal(setting: "cwd" | "files", path: string, error: unknown): unknown {
  if (!(error instanceof SystemError)) return error;
  const what = `options.${setting}`;
  if (error.code === "ENOSPC") {
    return new ElfhostError("LIMIT_REACHED", `${what}: no room for ${printable(path)}`, [
      ["hint", phrase`raise ${term("maxMemory")}`],
    ]);
  }
  const reasons: Record<string, string | undefined> = {
    EROFS: "it is in a mount of the host's or the kernel's",
    EISDIR: "it is a folder",
    ENOTDIR: "a file is in the way",
  };
  const message = `${what}: cannot make ${printable(path)}: ${reasons[error.code] ?? error.code}`;
  return concerning(setting, new ElfhostError("USAGE", message));
}

export class MemoryFiles {
  /** The files' times. Once there is a kernel, its clock should take over. */
  now: () => bigint;
  readonly workingDirectory: string;
  private readonly tree: VirtualFileSystem;
  private devices = 0;

  constructor(
    hostMounts: readonly MountPoint[],
    private readonly options: LoadOptions,
  ) {
    this.now = new Clock(options.deterministic ? (): number => 0 : undefined).real;
    const own = OWN_FOLDERS.map((path) => ({ path, fileSystem: this.newMemory(), writable: true }));
    this.tree = new VirtualFileSystem([...own, ...hostMounts]);
    if (!this.tree.mounts.get("/")?.writable) this.memoryAt("/");
    this.workingDirectory = options.cwd ?? "/";
    try {
      this.folder(fromText(this.workingDirectory));
    } catch (error) {
      throw refusal("cwd", this.workingDirectory, error);
    }
    for (const [path, content] of Object.entries(options.files ?? {})) this.add(path, bytesOf(content));
  }

  get mounts(): MountPoint[] {
    return [...this.tree.mounts.values()];
  }

  /** The working directory, free of links. */
  get start(): ByteString {
    return this.tree.resolve("/", fromText(this.workingDirectory), true).path;
  }

  add(path: string, bytes: Uint8Array): void {
    const absolute = fromText(path.startsWith("/") ? path : `${this.workingDirectory}/${path}`);
    const head = String.fromCharCode(...bytes.subarray(0, 4));
    const mode = EXECUTABLE_STARTS.some((start) => head.startsWith(start)) ? 0o755 : 0o644;
    try {
      this.folder(parentOf(absolute));
      const entry = this.tree.resolve("/", absolute, false);
      if (isDirectory(entry.status)) fail("EISDIR");
      if (this.tree.mounts.has(entry.path)) fail("EROFS");
      const { memory, inner } = this.makeFolders(parentOf(entry.path));
      const file = memory.open(join(inner, nameOf(entry.path)), O_CREAT | O_WRONLY, mode);
      if (file.write?.(bytes, 0) !== bytes.length) fail("ENOSPC");
      file.close?.();
    } catch (error) {
      throw refusal("files", path, error);
    }
  }

  read(path: string): Uint8Array {
    if (typeof path !== "string") throw new ElfhostError("USAGE", "readFile: expected a path");
    try {
      const { mount, inner, status } = existing(this.tree.resolve(this.start, fromText(path), true));
      if (typeOf(status) !== S_IFREG) fail(isDirectory(status) ? "EISDIR" : "EINVAL");
      const { fileSystem } = mount;
      const memory = fileSystem instanceof Layers ? fileSystem.memory : fileSystem;
      if (!(memory instanceof MemoryFileSystem)) return fail("ENOENT");
      const file = memory.open(inner, O_RDONLY, 0);
      const bytes = file.read?.(status.size, 0) ?? fail("EINVAL");
      file.close?.();
      return bytes;
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      throw ["ENOENT", "ENOTDIR"].includes(error.code)
        ? new ElfhostError("FILE_NOT_FOUND", `${printable(path)} not found among the files in memory`)
        : new ElfhostError("FILE_UNREADABLE", `cannot read ${printable(path)}: ${error.code}`);
    }
  }

  /** Makes a folder and those above it, through whatever links the sysroot has on the way. */
  private folder(path: ByteString): void {
    let at: ByteString = "/";
    for (const name of components(path)) {
      const entry = this.tree.resolve(at, name, true);
      if (entry.status === undefined) this.makeFolders(entry.path);
      else if (!isDirectory(entry.status)) fail("ENOTDIR");
      at = entry.path;
    }
  }

  /** Gives a folder, whose path is free of links, a place in memory. */
  private makeFolders(path: ByteString): { memory: MemoryFileSystem; inner: ByteString } {
    if (KERNEL_FOLDERS.some((it) => isWithin(path, it)) && !isWithin(path, "/dev/shm")) fail("EROFS");
    let place = path;
    while (!this.tree.mounts.has(place)) place = parentOf(place);
    const memory = this.memoryAt(place);
    let inner: ByteString = "/";
    for (const name of components(path.slice(place.length)))
      if (memory.status((inner = join(inner, name))) === undefined) memory.makeDirectory(inner, 0o755);
    return { memory, inner };
  }

  private memoryAt(place: ByteString): MemoryFileSystem {
    const { fileSystem, writable } = this.tree.mounts.get(place) ?? fail("ENOENT");
    if (fileSystem instanceof MemoryFileSystem) return fileSystem;
    if (fileSystem instanceof Layers) return fileSystem.memory;
    // The guest could not tell which of its files are going to last.
    if (writable) fail("EROFS");
    const layers = new Layers(fileSystem, this.newMemory());
    this.tree.mounts.set(place, { path: place, fileSystem: layers, writable: true });
    return layers.memory;
  }

  private newMemory(): MemoryFileSystem {
    return new MemoryFileSystem({
      device: FIRST_DEVICE + this.devices++,
      capacity: this.options.maxMemory ?? DEFAULT_CAPACITY,
      privileged: false,
      now: () => this.now(),
    });
  }
}
