import { ElfhostError } from "./errors.js";

test.each([
  ["LIMIT_REACHED", 124],
  ["USAGE", 125],
  ["NOT_IMPLEMENTED", 125],
  ["UNSUPPORTED_HOST", 125],
  ["NOT_ELF", 126],
  ["DAMAGED_ELF", 126],
  ["FILE_NOT_FOUND", 127],
  ["LIBRARY_NOT_FOUND", 127],
  ["SYMBOL_NOT_FOUND", 127],
])("%s ends the command line with status %i", (code, status) => {
  expect(new ElfhostError(code, "").exitStatus).toBe(status);
});

test("an error keeps its details apart from its message", () => {
  const error = new ElfhostError("ROM_DENIED", "libz.so.1 not found", [["hint", "pass --rom DIR"]]);
  expect(String(error)).toBe("ElfhostError: libz.so.1 not found");
  expect(error).toMatchObject({ code: "ROM_DENIED", details: [["hint", "pass --rom DIR"]] });
});
