import type { MemoryBudget } from "../../../memory/budget.js";
import type { ByteString } from "../basics/byte-string.js";
import { fail, orNothing } from "../basics/errno.js";
import {
  type DirectoryEntry,
  type FileSystemEditor,
  type FileSystem,
  type FileHandle,
  isDirectory,
  O_ACCMODE,
  O_RDONLY,
  O_TRUNC,
  type FileStatus,
  W_OK,
} from "../files/file-system.js";

/** A layer may have a file, or nothing that we may see, where the other has a directory. */
function statusIn(layer: FileSystem, path: ByteString): FileStatus | undefined {
  return orNothing(() => layer.status(path));
}

/** One tree laid over another, as qemu-user lays its `-L` over the host. The upper one never changes. */
export class OverlayFileSystem implements FileSystem {
  readonly editor: FileSystemEditor | undefined;
  readonly space: FileSystem["space"];

  constructor(
    private readonly upper: FileSystem,
    private readonly lower: FileSystem,
  ) {
    const { editor } = lower;
    const below = (path: ByteString): ByteString => (this.layerOf(path) === lower ? path : fail("EROFS"));
    this.space = lower.space?.bind(lower);
    this.editor = editor && {
      makeDirectory: (path, permissions) => editor.makeDirectory(path, permissions),
      makeFifo: (path, permissions) => editor.makeFifo(path, permissions),
      makeSymbolicLink: (path, target) => editor.makeSymbolicLink(path, target),
      link: (from, to) => editor.link(below(from), to),
      rename: (from, to) => editor.rename(below(from), below(to)),
      remove: (path) => editor.remove(below(path)),
      removeDirectory: (path) => editor.removeDirectory(below(path)),
      change: (path, changes) => editor.change(below(path), changes),
    };
  }

  status(path: ByteString): FileStatus | undefined {
    return this.layerOf(path).status(path);
  }

  readLink(path: ByteString): ByteString {
    return this.layerOf(path).readLink(path);
  }

  list(path: ByteString): DirectoryEntry[] {
    const layers = [this.lower, this.upper].filter((layer) => isDirectory(statusIn(layer, path)));
    const entries = layers.flatMap((layer) => layer.list(path));
    return [...new Map(entries.map((entry) => [entry.name, entry])).values()];
  }

  open(path: ByteString, flags: number, permissions: number): FileHandle {
    const layer = this.layerOf(path);
    if (layer === this.upper && ((flags & O_ACCMODE) !== O_RDONLY || flags & O_TRUNC)) fail("EROFS");
    return layer.open(path, flags, permissions);
  }

  checkAccess(path: ByteString, wanted: number): void {
    const layer = this.layerOf(path);
    if (layer === this.upper && wanted & W_OK) fail("EROFS");
    layer.checkAccess(path, wanted);
  }

  chargeTo(budget: MemoryBudget): void {
    this.lower.chargeTo?.(budget);
    this.upper.chargeTo?.(budget);
  }

  /** A directory that both have is the lower one's, so that `/tmp` stays writable. */
  private layerOf(path: ByteString): FileSystem {
    const above = statusIn(this.upper, path);
    if (above === undefined) return this.lower;
    return isDirectory(above) && isDirectory(statusIn(this.lower, path)) ? this.lower : this.upper;
  }
}
