import { join } from "node:path";
import * as readelf from "../../tests/support/readelf.js";
import { describeWith, riscv64, scratchFolder } from "../../tests/support/toolchain.js";
import { DT, EM, ET, PF, PT, STT } from "./constants.js";
import { oneBucketHash, packHeaders, packStrings, packSymbols, packWords, segmentAt } from "./encode.js";
import { ELF32, ELF64 } from "./layout.js";

describeWith(riscv64.tools, "readelf", () => {
  test.each([
    ["ELF32", ELF32, 0xfedc_ba98],
    ["ELF64", ELF64, 0x7654_fedc_ba98],
  ])("reads back an image in %s", (name, layout, high) => {
    const [strings, hash, symbols, dynamic, size] = [0x100, 0x140, 0x180, 0x200, 0x300];
    const names = packStrings("", "code", "data");
    const definitions = [
      { name: names.offsets[1], type: STT.FUNC, value: high, size: 3 },
      { name: names.offsets[2], type: STT.OBJECT, value: 0x280, size: 300 },
    ];
    const tags = packWords(
      [
        DT.STRTAB,
        strings,
        DT.STRSZ,
        names.bytes.length,
        DT.HASH,
        hash,
        DT.SYMTAB,
        symbols,
        DT.SYMENT,
        layout.symbol.bytes,
        DT.NULL,
        0,
      ],
      layout.wordBytes,
    );
    const image = new Uint8Array(size);
    image.set(
      packHeaders(layout, { type: ET.DYN, machine: EM.RISCV, flags: 1, entry: high }, [
        { ...segmentAt(PT.LOAD, PF.R | PF.X, 0, size, 0x1000), memorySize: high },
        segmentAt(PT.DYNAMIC, PF.R | PF.W, dynamic, tags.length, 4),
      ]),
    );
    image.set(names.bytes, strings);
    image.set(oneBucketHash(3), hash);
    image.set(packSymbols(layout, definitions), symbols);
    image.set(tags, dynamic);
    const path = join(scratchFolder({ image }), "image");

    expect(readelf.readHeader(path)).toMatchObject({
      Class: name,
      Type: "DYN (Shared object file)",
      Machine: "RISC-V",
      Flags: "0x1, RVC, soft-float ABI",
      "Entry point address": `0x${high.toString(16)}`,
    });
    expect(readelf.readSegments(path)).toEqual([
      {
        type: "LOAD",
        permissions: "r-x",
        offset: 0,
        address: 0,
        fileSize: size,
        memorySize: high,
        alignment: 0x1000,
      },
      expect.objectContaining({ type: "DYNAMIC", permissions: "rw-", offset: dynamic, address: dynamic }),
    ]);
    expect(readelf.readDefinitions(path)).toEqual([
      { name: "code", type: "FUNC", value: high, size: 3 },
      { name: "data", type: "OBJECT", value: 0x280, size: 300 },
    ]);
  });
});
