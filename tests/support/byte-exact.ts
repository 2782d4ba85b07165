// Compares `link --dump` with the real loader's memory, as docs/byte-exact.md defines it. Whether a byte is excused
// follows from readelf and from the reference alone: the linker under test has no say.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./paths.js";
import { readDefinitions, readRelocations } from "./readelf.js";
import { loadForReal, type RealObject, type Subject } from "./real-loader.js";
import { runElfhost, wordBytesOf } from "./toolchain.js";

const CHUNK = 4096;
const RESERVED_GOT_WORDS = { riscv64: 2, "x86-64": 3, i386: 3 };
/** The libraries whose IFUNC resolvers ask what CPU they are on. Any other resolver must give the same result. */
const CPU_DEPENDENT = ["libc.so.6", "libm.so.6"];

const hex = (value: number | bigint) => `0x${value.toString(16)}`;
const within = (address: number, start: number, size: number) => address >= start && address < start + size;

function once<T>(make: () => T) {
  let value: T;
  return () => (value ??= make());
}

/** An object with what readelf says of it. */
function withFacts(object: RealObject) {
  const loads = object.segments.filter(({ type }) => type === "LOAD");
  const relocations = readRelocations(object.path);
  return {
    ...object,
    loads,
    definitions: once(() => readDefinitions(object.path)),
    relocations,
    relocationAt: (place: number) => relocations.find((relocation) => relocation.place === place),
    file: once(() => readFileSync(object.path)),
    /** The segment that a pointer points into. */
    holding: (pointer: bigint) =>
      loads.find(({ address, memorySize }) => within(Number(pointer) - object.bias, address, memorySize)),
  };
}

type Facts = ReturnType<typeof withFacts>;

/** An aligned word in which the two memories differ. `place` is its link-time address. */
interface Word {
  object: Facts;
  place: number;
  real: bigint;
  ours: bigint;
}

export class Comparison {
  /** Those that are compared: all but the real loader's own image. */
  readonly objects: Facts[];
  /** What `link --json` printed. */
  readonly report;
  /** What `link --dump` wrote, by name. */
  readonly images: Map<string, Buffer>;
  readonly loader: Facts;
  private readonly target;
  private readonly wordBytes: number;

  constructor(subject: Subject) {
    const all = loadForReal(subject).map(withFacts);
    this.objects = all.filter(({ isLoader }) => !isLoader);
    this.loader = all.find(({ isLoader }) => isLoader);
    this.target = subject.target;
    this.wordBytes = wordBytesOf(subject.target);

    const folder = scratchFolder();
    const { status, stdout, stderr } = runElfhost(
      [
        ...["link", "--json", "--dump", folder],
        ...(subject.sysroot ? ["-L", subject.sysroot] : []),
        ...Object.entries(subject.env ?? {}).flatMap(([name, value]) => ["-E", `${name}=${value}`]),
        ...all.flatMap(({ name, bias }) => ["--base", `${name}=${hex(bias)}`]),
        subject.program,
      ],
      { cwd: subject.cwd },
    );
    if (status !== 0) throw new Error(`elfhost link ended with status ${status}\n${stderr}`);
    this.report = JSON.parse(stdout);
    this.images = new Map(
      this.objects.map(({ name }) => [
        name,
        readFileSync(join(folder, `${name.replaceAll("/", "%2F")}.img`)),
      ]),
    );
  }

  /** `differences` describes each word that differs without an excuse. `excused` counts the bytes that have one. */
  compare() {
    const differences: string[] = [];
    const excused: Record<string, number> = {};
    for (const object of this.objects) {
      const { length } = this.images.get(object.name);
      if (length !== object.image.length)
        differences.push(`${object.name}: ${length} bytes, not ${object.image.length}`);
      for (const [word, count] of this.differingWords(object)) {
        const excuse = this.excuseFor(word);
        if (excuse) excused[excuse] = (excused[excuse] ?? 0) + count;
        else differences.push(describeWord(word));
      }
    }
    const sum = (count: (object: Facts) => number) =>
      this.objects.reduce((total, object) => total + count(object), 0);
    return {
      objects: this.objects.length,
      relocations: sum((object) => object.relocations.length),
      bytes: sum(({ loads }) => loads.reduce((total, { memorySize }) => total + memorySize, 0)),
      excused,
      differences,
    };
  }

  /** Each with the number of its bytes that differ. */
  private differingWords(object: Facts) {
    const { image: real, start } = object;
    const ours = this.images.get(object.name);
    const counts = new Map<number, number>();
    for (const { address, memorySize } of object.loads) {
      const end = address - start + memorySize;
      for (let from = address - start; from < end; from += CHUNK) {
        const to = Math.min(from + CHUNK, end);
        if (real.subarray(from, to).equals(ours.subarray(from, to))) continue;
        for (let at = from; at < to; at++) {
          const word = at - (at % this.wordBytes);
          if (real[at] !== ours[at]) counts.set(word, (counts.get(word) ?? 0) + 1);
        }
      }
    }
    return [...counts].map(([at, count]): [Word, number] => [
      { object, place: start + at, real: this.wordAt(real, at), ours: this.wordAt(ours, at) },
      count,
    ]);
  }

  private excuseFor(word: Word) {
    const { object, place } = word;
    const dynamic = object.segments.find(({ type }) => type === "DYNAMIC");
    if (within(place, dynamic.address, dynamic.memorySize)) return "PT_DYNAMIC";
    const [pltGot] = object.tags("PLTGOT");
    if (within(place, Number(pltGot), this.wordBytes * RESERVED_GOT_WORDS[this.target.name]))
      return "DT_PLTGOT";
    // The loader is pinned too, so pointers to its variables agree. Some of its functions have stand-ins.
    if (this.loader.holding(word.real)?.permissions.includes("x") && word.ours !== 0n) return "loader";
    if (this.isCpuDependent(word)) return "IFUNC";
    if (this.isWrittenAtStartUp(object, place)) return "libc's variables";
    return this.excuseForCopy(word);
  }

  /** Our CPU may get another function, but it is one of the same library's, and not the resolver. */
  private isCpuDependent({ object, place, ours }: Word) {
    const relocation = object.relocationAt(place);
    if (relocation === undefined) return false;
    const definer = relocation.symbol
      ? this.firstDefinition(relocation.symbol, this.objects)?.object
      : object;
    if (!CPU_DEPENDENT.includes(definer?.name)) return false;
    const resolvers = relocation.kind.endsWith("_IRELATIVE")
      ? [this.target.name === "i386" ? Number(this.wordInFile(object, place)) : relocation.addend]
      : definer
          .definitions()
          .filter(({ name, type }) => name === relocation.symbol && type === "IFUNC")
          .map(({ value }) => value);
    const isCode = definer.holding(ours)?.permissions.includes("x");
    return resolvers.length > 0 && isCode && !resolvers.includes(Number(ours) - definer.bias);
  }

  /** A word of libc's that no relocation names, and that the reference has changed from what the file holds. */
  private isWrittenAtStartUp(object: Facts, place: number) {
    if (object.name !== "libc.so.6" || object.relocationAt(place)) return false;
    const load = object.holding(BigInt(object.bias + place));
    if (!load?.permissions.includes("w")) return false;
    return this.wordAt(object.image, place - object.start) !== this.wordInFile(object, place);
  }

  private wordInFile(object: Facts, place: number) {
    const { offset, address, fileSize } = object.holding(BigInt(object.bias + place));
    return this.wordAt(object.file(), offset + place - address, offset + fileSize);
  }

  /** A program's copy of a variable has the excuse of its original. */
  private excuseForCopy({ object, place }: Word) {
    for (const { kind, symbol, place: start } of object.relocations) {
      if (!kind.endsWith("_COPY")) continue;
      const original = this.firstDefinition(symbol, [...this.objects.slice(1), this.loader]);
      if (!original || !within(place, start, original.size)) continue;
      if (original.object === this.loader) return "loader";
      if (this.isWrittenAtStartUp(original.object, original.value + place - start)) return "libc's variables";
    }
    return undefined;
  }

  private wordAt(bytes: Buffer, offset: number, end = bytes.length) {
    const word = Buffer.alloc(8);
    if (offset < end) bytes.copy(word, 0, offset, Math.min(offset + this.wordBytes, end));
    return word.readBigUInt64LE();
  }

  private firstDefinition(symbol: string, scope: Facts[]) {
    for (const object of scope) {
      const definition = object.definitions().find(({ name }) => name === symbol);
      if (definition) return { object, ...definition };
    }
    return undefined;
  }
}

function describeWord({ object, place, real, ours }: Word) {
  const { kind, symbol } = object.relocationAt(place) ?? {};
  const note = kind ? ` (${[kind, symbol].join(" ").trim()})` : "";
  return `${object.name}+${hex(place)}${note}: ${hex(ours)}, not ${hex(real)}`;
}
