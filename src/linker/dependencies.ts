import { ElfhostError } from "../../base/errors.js";
import { ET } from "../elf/constants.js";
import { ElfFile } from "../elf/file.js";
import { LoadedObject } from "./object.js";
import type { RomModule, RomService } from "./rom.js";

/**
 * Finds everything that a program needs, each object once, in lookup order: the program, what is preloaded, and
 * then the needs of each in turn, breadth first. The linker's own image comes where it is first needed, or last.
 */
export function findObjects(
  program: LoadedObject,
  preload: readonly string[],
  linkerImage: LoadedObject,
  roms: RomService,
): LoadedObject[] {
  const order = new Set([program]);
  const byName = new Map<string, LoadedObject>();
  const byPath = new Map<string, LoadedObject>();

  function remember(name: string, object: LoadedObject): LoadedObject {
    for (const key of [name, object.dynamic.soname ?? name]) if (!byName.has(key)) byName.set(key, object);
    byPath.set(object.file.path, object);
    return object;
  }

  function open(name: string, neededBy: string): LoadedObject {
    const module = roms.session({ name, neededBy, objection: (found) => objection(found, program.file) });
    return remember(name, byPath.get(module.path) ?? openLibrary(name, module));
  }

  function need(name: string, neededBy: string): LoadedObject {
    // A program that was linked against a stand-in for the image may name it by a path.
    const isImage = name.endsWith(`/${linkerImage.name}`);
    const object = isImage ? linkerImage : (byName.get(name) ?? open(name, neededBy));
    order.add(object);
    return object;
  }

  remember(program.name, program);
  remember(linkerImage.name, linkerImage);
  for (const name of preload) need(name, `--preload for ${program.file.label}`);
  // A set's iterator also visits what is added on the way.
  for (const object of order) {
    for (const name of object.dynamic.needed) object.needs.push(need(name, object.file.label));
  }
  return [...order.add(linkerImage)];
}

/** A library for another machine does not end the search, as folders often hold several. */
function objection({ dataspace, path }: RomModule, program: ElfFile): string | undefined {
  const { machineName } = new ElfFile(dataspace, path);
  return machineName === program.machineName
    ? undefined
    : `is ${machineName}, the program is ${program.machineName}`;
}

function openLibrary(name: string, { dataspace, path }: RomModule): LoadedObject {
  const file = new ElfFile(dataspace, path);
  if (file.type !== ET.DYN)
    throw new ElfhostError("UNSUPPORTED_ELF", `${file.label} is not a shared library`);
  return new LoadedObject(name, file);
}
