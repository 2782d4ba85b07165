import { type ByteString, toText } from "../../linux/basics/byte-string.js";
import { fail } from "../../linux/basics/errno.js";
import {
  type FileSystem,
  plainStatus,
  S_IFDIR,
  S_IFREG,
  type FileStatus,
  W_OK,
} from "../../linux/files/file-system.js";
import type { RomModule, RomSource } from "../../parent/boot.js";

const DEVICE = 0xf200_0000n;

/** Shows providers as one folder, for a guest's own loader. It lists nothing, as a provider has no list. */
export function romFolder(providers: readonly RomSource[]): FileSystem {
  const inodes = new Map<ByteString, number>();
  const find = (path: ByteString): RomModule | undefined =>
    providers.reduce<RomModule | undefined>(
      (found, it) => found ?? it.open(toText(path.slice(1))),
      undefined,
    );
  const statusOf = (path: ByteString, mode: number, size = 0): FileStatus => {
    const inode = inodes.get(path) ?? inodes.size + 1;
    inodes.set(path, inode);
    return { ...plainStatus(mode, inode), device: DEVICE, size };
  };
  const status = (path: ByteString): FileStatus | undefined => {
    if (path === "/") return statusOf(path, S_IFDIR | 0o555);
    const module = find(path);
    return module && statusOf(path, S_IFREG | 0o555, module.dataspace.length);
  };
  return {
    status,
    readLink: () => fail("EINVAL"),
    list: () => [],
    checkAccess: (_, wanted) => void (wanted & W_OK && fail("EROFS")),
    open(path) {
      const { dataspace } = find(path) ?? fail("ENOENT");
      return {
        seekable: true,
        status: () => statusOf(path, S_IFREG | 0o555, dataspace.length),
        read(length, position) {
          const start = Math.min(position, dataspace.length);
          return dataspace.view(start, Math.min(length, dataspace.length - start));
        },
      };
    },
  };
}
