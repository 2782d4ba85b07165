import { RomDataspace } from "../../memory/dataspace.js";
import { configuredFolders } from "./ld-so-conf.js";

function foldersOf(files) {
  return configuredFolders({
    open: (path) =>
      files[path] && { path, dataspace: new RomDataspace(new TextEncoder().encode(files[path])) },
    list: (folder) =>
      Object.keys(files)
        .filter((path) => path.startsWith(`${folder}/`))
        .map((path) => path.slice(folder.length + 1)),
    folderOf: (path) => path.replace(/\/[^/]*$/, ""),
  });
}

test("included files are read in sorted order, where their line stands", () => {
  expect(
    foldersOf({
      "/etc/ld.so.conf": "/first/ # a comment\n\ninclude\tld.so.conf.d/*.conf /extra/?.list\n  /last=libc6\n",
      "/etc/ld.so.conf.d/b.conf": "/b",
      "/etc/ld.so.conf.d/a.conf": "/a\nhwcap 0 nosegneg",
      "/etc/ld.so.conf.d/.hidden.conf": "/hidden",
      "/etc/ld.so.conf.d/c.conf.old": "/old",
      "/extra/x.list": "/x",
      "/extra/xx.list": "/xx",
    }),
  ).toEqual(["/first", "/a", "/b", "/x", "/last"]);
});

test("a file that includes itself is read once, and a missing one lists nothing", () => {
  expect(foldersOf({ "/etc/ld.so.conf": "include /etc/ld.so.conf absent\n/a" })).toEqual(["/a"]);
  expect(foldersOf({})).toEqual([]);
});
