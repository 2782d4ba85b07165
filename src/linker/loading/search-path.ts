// The folders that objects and the environment ask to have searched. The parent adds its own and the system's.

import { LONGEST_PATH } from "../../elf/limits.js";
import type { LinkerAbi } from "../abi.js";
import type { LoadedObject } from "../object.js";

const TOKEN = /\$(?:(ORIGIN|LIB|PLATFORM)(?!\w)|\{(ORIGIN|LIB|PLATFORM)\})/g;

/** Replaces `$ORIGIN`, `$LIB` and `$PLATFORM`. Undefined if the machine has no value for one, or no path holds so many. */
export function expandTokens(text: string, owner: LoadedObject, abi: LinkerAbi): string | undefined {
  const values: Record<string, string | undefined> = { ...abi.pathTokens, ORIGIN: owner.origin };
  let isComplete = true;
  let count = 0;
  const expanded = text.replace(TOKEN, (_, bare?: string, braced?: string) => {
    const value = ++count > LONGEST_PATH ? undefined : values[bare ?? braced ?? ""];
    isComplete &&= value !== undefined;
    return value ?? "";
  });
  return isComplete ? expanded : undefined;
}

/** An object, the one that brought it in, and so on, and then the program. */
export function lineageOf(requester: LoadedObject, program: LoadedObject): LoadedObject[] {
  const lineage = new Set<LoadedObject>();
  for (let object: LoadedObject | undefined = requester; object; object = object.loader) lineage.add(object);
  return [...lineage.add(program)];
}

/** Where to look first for a library that `requester` asks for, in glibc's order. */
export function searchFolders(
  requester: LoadedObject,
  program: LoadedObject,
  ldLibraryPath: string | undefined,
  abi: LinkerAbi,
): string[] {
  const expand = (folder: string, owner: LoadedObject): string[] => {
    const path = expandTokens(folder, owner, abi);
    return path === undefined || path.length >= LONGEST_PATH ? [] : [path];
  };
  // An empty list is none, but an empty entry in a list is the working directory.
  const folders = (list: string | undefined, owner: LoadedObject, separator = /:/): string[] =>
    list ? list.split(separator).flatMap((folder) => expand(folder, owner)) : [];

  // DT_RPATH is inherited from those who brought an object in. DT_RUNPATH is not, and switches DT_RPATH off.
  const inherited = requester.dynamic.has("RUNPATH")
    ? []
    : lineageOf(requester, program).filter(({ dynamic }) => !dynamic.has("RUNPATH"));

  return [
    ...inherited.flatMap((owner) => folders(owner.dynamic.text("RPATH"), owner)),
    ...folders(ldLibraryPath, program, /[:;]/),
    ...folders(requester.dynamic.text("RUNPATH"), requester),
  ];
}
