// Writes x86-64 objects that hold one kind of relocation and no libc. A link editor would take minutes over them.
//
// Each object has an array of words and one of cells, and cell n holds n. Once linked, word n points at cell n: the
// object's own for a relative kind, and else that of the next object, through a symbol of its own.

export const CELLS = 0x1000;
export const isSymbolic = (kind) => kind === "GLOB_DAT" || kind === "JUMP_SLOT";

const PAGE = 0x1000;
const ENTRY = 0x200;
const INTERPRETER = { at: 0x280, path: "/lib64/ld-linux-x86-64.so.2\0" };
const [HEADER_BYTES, SEGMENT_BYTES, SYMBOL_BYTES, RELA_BYTES] = [64, 56, 24, 24];
const [ET_DYN, EM_X86_64, GLOBAL_OBJECT, GLOBAL_FUNC, DF_BIND_NOW] = [3, 62, 0x11, 0x12, 8];
const R_X86_64 = { GLOB_DAT: 6, JUMP_SLOT: 7, RELATIVE: 8 };
const PT = { LOAD: 1, DYNAMIC: 2, INTERP: 3, PHDR: 6, GNU_STACK: 0x6474e551 };
const [R, RW, RX] = [4, 6, 5];
// prettier-ignore
const DT = {
  NULL: 0, NEEDED: 1, PLTRELSZ: 2, STRTAB: 5, SYMTAB: 6, RELA: 7, RELASZ: 8, RELAENT: 9, STRSZ: 10, SYMENT: 11,
  PLTREL: 20, JMPREL: 23, RUNPATH: 29, FLAGS: 30, RELRSZ: 35, RELR: 36, RELRENT: 37, GNU_HASH: 0x6ffffef5,
  RELACOUNT: 0x6ffffff9,
};
const BLOOM_SHIFT = 26;

const alignUp = (value, alignment) => Math.ceil(value / alignment) * alignment;
const bytesOf = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);
const u32 = (value) => [...bytesOf(Uint32Array.of(value))];
const u64s = (values) => bytesOf(BigUint64Array.from(values, BigInt));
const symbolName = (object, n) => `object${object}_symbol${n}`;

function gnuHash(name) {
  let hash = 5381;
  for (let at = 0; at < name.length; at++) hash = (hash * 33 + name.charCodeAt(at)) >>> 0;
  return hash;
}

/** `DT_GNU_HASH` for `names`, and the order in which it needs them in the symbol table, from `first`. */
function hashTable(names, first) {
  const hashes = Uint32Array.from(names, gnuHash);
  const buckets = new Uint32Array((names.length >> 1) | 1);
  const bucketOf = (n) => hashes[n] % buckets.length;
  const order = Uint32Array.from(names.keys()).sort((a, b) => bucketOf(a) - bucketOf(b));
  const bloomWords = 2 ** Math.ceil(Math.log2(names.length / 4 + 1));
  const bloom = new Uint8Array(8 * bloomWords);
  const chains = order.map((n, at) => {
    const hash = hashes[n];
    for (const bit of [hash & 63, (hash >>> BLOOM_SHIFT) & 63])
      bloom[8 * ((hash >>> 6) % bloomWords) + (bit >> 3)] |= 1 << (bit & 7);
    buckets[bucketOf(n)] ||= first + at;
    return (hash & ~1) | Number(at + 1 === order.length || bucketOf(order[at + 1]) !== bucketOf(n));
  });
  const header = Uint32Array.of(buckets.length, first, bloomWords, BLOOM_SHIFT);
  return { order, bytes: Buffer.concat([header, bloom, buckets, chains].map(bytesOf)) };
}

/** `DT_RELR` for `count` words in a row: the first one's address, and then bitmaps of 63. */
function packedRelocations(words, count) {
  const entries = [words];
  for (let left = count - 1; left > 0; left -= 63) entries.push((2n << BigInt(Math.min(left, 63))) - 1n);
  return u64s(entries);
}

/** Exits with 0 if each word points at a cell that holds its index. */
// prettier-ignore
const entryCode = (words, count) => Buffer.from([
  0x48, 0x8d, 0x35, ...u32(words - (ENTRY + 7)), //       lea  words(%rip), %rsi
  0x31, 0xc9,                                    //       xor  %ecx, %ecx
  0xbf, ...u32(1),                               //       mov  $1, %edi
  0x48, 0x8b, 0x04, 0xce,                        // next: mov  (%rsi,%rcx,8), %rax
  0x39, 0x08,                                    //       cmp  %ecx, (%rax)
  0x75, 0x0c,                                    //       jne  exit
  0xff, 0xc1,                                    //       inc  %ecx
  0x81, 0xf9, ...u32(count),                     //       cmp  $count, %ecx
  0x72, 0xee,                                    //       jb   next
  0x31, 0xff,                                    //       xor  %edi, %edi
  0xb8, ...u32(60),                              // exit: mov  $SYS_exit, %eax
  0x0f, 0x05,                                    //       syscall
]);

function headers(segments) {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write("\x7fELF\x02\x01\x01", "latin1");
  header.set(bytesOf(Uint16Array.of(ET_DYN, EM_X86_64, 1)), 16);
  header.set(u64s([ENTRY, HEADER_BYTES]), 24);
  header.set(bytesOf(Uint16Array.of(HEADER_BYTES, SEGMENT_BYTES, segments.length)), 52);
  const records = segments.map(([type, flags, at, size]) =>
    u64s([type + flags * 2 ** 32, at, at, at, size, size, type === PT.LOAD ? PAGE : 8]),
  );
  return Buffer.concat([header, ...records]);
}

/** Object 0 is the program, which `needs` the others. The last one has no relocations, and only defines. */
export function syntheticObject({ kind, count, object, isLast, needs }) {
  const [isProgram, places] = [object === 0, isLast ? 0 : count];
  const namesIn = (owner, length) =>
    Array.from({ length: isSymbolic(kind) ? length : 0 }, (_, n) => symbolName(owner, n));
  const imports = namesIn(object + 1, places);
  const exports = namesIn(object, isProgram ? 0 : count);

  const strings = [""];
  let stringBytes = 1;
  const addString = (text) => {
    strings.push(text);
    stringBytes += text.length + 1;
    return stringBytes - text.length - 1;
  };
  const tags = needs.map((name) => [DT.NEEDED, addString(name)]);
  if (isProgram) tags.push([DT.RUNPATH, addString("$ORIGIN")]);

  const hash = hashTable(exports, 1 + imports.length);
  const symbols = new Uint32Array(((1 + imports.length + exports.length) * SYMBOL_BYTES) / 4);
  const info = kind === "JUMP_SLOT" ? GLOBAL_FUNC : GLOBAL_OBJECT;
  let symbol = 0;
  const addSymbol = (name, section, value) =>
    symbols.set([addString(name), info | (section << 16), value], (++symbol * SYMBOL_BYTES) / 4);
  for (const name of imports) addSymbol(name, 0, 0);
  for (const n of hash.order) addSymbol(exports[n], 1, CELLS + 4 * n);

  const pieces = [];
  let end = CELLS;
  const append = (bytes, alignment = 8) => {
    const at = alignUp(end, alignment);
    pieces.push([at, bytes]);
    end = at + bytes.length;
    return at;
  };
  append(bytesOf(new Uint32Array(count).map((_, n) => n)));
  tags.push(
    [DT.GNU_HASH, append(hash.bytes)],
    [DT.SYMTAB, append(bytesOf(symbols))],
    [DT.SYMENT, SYMBOL_BYTES],
  );
  tags.push([DT.STRTAB, append(Buffer.from(`${strings.join("\0")}\0`))], [DT.STRSZ, stringBytes]);

  const words = alignUp(end + 8 + places * RELA_BYTES, PAGE);
  const content = new Uint32Array(2 * places);
  if (places > 0 && kind === "RELR") {
    const table = packedRelocations(words, places);
    for (let n = 0; n < places; n++) content[2 * n] = CELLS + 4 * n;
    tags.push([DT.RELR, append(table)], [DT.RELRSZ, table.length], [DT.RELRENT, 8]);
  } else if (places > 0) {
    const table = new Uint32Array((places * RELA_BYTES) / 4);
    for (let n = 0; n < places; n++) {
      const [target, addend] = isSymbolic(kind) ? [1 + n, 0] : [0, CELLS + 4 * n];
      table.set([words + 8 * n, 0, R_X86_64[kind], target, addend], (n * RELA_BYTES) / 4);
    }
    const at = append(bytesOf(table));
    if (kind === "JUMP_SLOT")
      tags.push([DT.JMPREL, at], [DT.PLTRELSZ, table.byteLength], [DT.PLTREL, DT.RELA]);
    else tags.push([DT.RELA, at], [DT.RELASZ, table.byteLength], [DT.RELAENT, RELA_BYTES]);
    if (kind === "RELATIVE") tags.push([DT.RELACOUNT, places]);
  }

  const segments = [[PT.LOAD, RX, 0, end]];
  end = words;
  append(bytesOf(content));
  const dynamic = append(u64s([...tags.flat(), DT.FLAGS, DF_BIND_NOW, DT.NULL, 0]));
  segments.push(
    [PT.LOAD, RW, words, end - words],
    [PT.DYNAMIC, RW, dynamic, end - dynamic],
    [PT.GNU_STACK, RW, 0, 0],
  );
  if (isProgram) {
    segments.unshift([PT.INTERP, R, INTERPRETER.at, INTERPRETER.path.length]);
    segments.unshift([PT.PHDR, R, HEADER_BYTES, (segments.length + 1) * SEGMENT_BYTES]);
    pieces.push([INTERPRETER.at, Buffer.from(INTERPRETER.path)], [ENTRY, entryCode(words, places)]);
  }
  const file = Buffer.alloc(end);
  for (const [at, bytes] of [[0, headers(segments)], ...pieces]) file.set(bytes, at);
  return file;
}
