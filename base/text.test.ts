import { decodeText, encodeText, hex, printable } from "./text.js";

test("hex pads with zeros and never cuts", () => {
  expect([hex(0), hex(255, 4), hex(0x12345, 2)]).toEqual(["0x0", "0x00ff", "0x12345"]);
});

test("hex is exact at the top of the address space", () => {
  expect([hex(2n ** 64n - 1n), hex(2 ** 64 - 4096)]).toEqual(["0xffffffffffffffff", "0xfffffffffffff000"]);
});

test.each([
  ["a terminal sequence", "\x1b[2J", "\\x1b[2J"],
  ["line ends and NUL", "a\r\n\0", "a\\x0d\\x0a\\x00"],
  ["DEL and the C1 controls", "\x7f\x9b", "\\x7f\\x9b"],
  ["direction overrides", "\u202eos.bil\u2066", "\\u202eos.bil\\u2066"],
  ["line and paragraph separators", "\u2028\u2029", "\\u2028\\u2029"],
  ["half a surrogate pair", "\ud83d", "\\ud83d"],
  ["a byte that is not UTF-8", "\udcff", "\\xff"],
])("printable escapes %s", (_, text, escaped) => {
  expect(printable(text)).toBe(escaped);
});

test("printable leaves the text of any script alone", () => {
  const text = "lib größe 库 مكتبة 🙂.so";
  expect(printable(text)).toBe(text);
});

// The expected text is Python's, from `bytes.decode("utf-8", "surrogateescape")`.
test.each([
  ["61ffc320", "a\udcff\udcc3 "],
  ["efbbbfefbfbd80", "\ufeff\ufffd\udc80"],
  ["eda080c080", "\udced\udca0\udc80\udcc0\udc80"],
  ["f09f9280f09f92", "\u{1f480}\udcf0\udc9f\udc92"],
])("the bytes %s come back from their text", (digits, text) => {
  expect(decodeText(Buffer.from(digits, "hex"))).toBe(text);
  expect(Buffer.from(encodeText(text)).toString("hex")).toBe(digits);
});
