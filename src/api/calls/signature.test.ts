import { parseSignature } from "./signature.js";

test.each([
  ["f64 pow(f64, f64)", { name: "pow", result: "f64", parameters: ["f64", "f64"], fixedCount: 2 }],
  [" void  ( void ) ", { name: undefined, result: "void", parameters: [] }],
  [
    "ptr memcpy@GLIBC_2.14(ptr to,ptr from,u64 n)",
    { name: "memcpy@GLIBC_2.14", parameters: ["ptr", "ptr", "u64"] },
  ],
  ["i32 printf(str, ..., i32, f64)", { parameters: ["str", "i32", "f64"], fixedCount: 1 }],
])("%s is understood", (text, expected) => {
  expect(parseSignature(text)).toMatchObject(expected);
});

test.each([
  ["int abs(int)", "unknown type 'int'", "write i32"],
  ["u64 strlen(const char *s)", "unknown type 'const char *'", "write str"],
  ["void free(void *)", "unknown type 'void *'", "write ptr"],
  ["void f(unsigned long)", "unknown type 'unsigned long'", "write u64"],
  ["void f(uint16_t x)", "unknown type 'uint16_t'", "write u16"],
  ["long double f()", "unknown type 'long double'", undefined],
  ["f64 pow", "not one pair of brackets", undefined],
  ["void f(i32,)", "an empty parameter", undefined],
  ["void f(i32 a b)", "unexpected 'b'", undefined],
  ["void f(str, ... i32)", "no comma after '...'", undefined],
])("%s is refused", (text, message, hint) => {
  expect.assertions(2);
  try {
    parseSignature(text);
  } catch (error) {
    expect(error).toMatchObject({ code: "USAGE", message: expect.stringContaining(message) });
    expect(Object.fromEntries(error.details).hint).toBe(hint);
  }
});
