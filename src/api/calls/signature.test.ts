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
  ["long double f()", "the unsupported type 'long double'", "a float or a double"],
  ["double cabs(double complex z);", "the unsupported type 'double complex'", "a float or a double"],
  ["void f(unsigned __int128)", "the unsupported type 'unsigned __int128'", "up to 64 bits"],
  ["char *inet_ntoa(struct in_addr in);", "'struct in_addr' by value", "by a pointer"],
  ["div_t div(int, int);", "'div_t' by value", "by a pointer"],
  ["uLong crc32(uLong crc);", "unknown type 'uLong'", "the type that it stands for"],
  ["void f(ElfW(Addr))", "unknown type 'ElfW'", "the type that it stands for"],
  ["void f(short long)", "unknown type 'short long'", "the type that it stands for"],
  ["void f(string s)", "unknown type 'string'", "write str"],
  ["void f(uint16 x)", "unknown type 'uint16'", "write u16"],
  ["int f(int) __attribute__((ms_abi));", "the unsupported attribute 'ms_abi'", ""],
  ["f64 pow", "no parameters in brackets", ""],
  ["int f(int", "an early end", ""],
  ["int f(int /* x)", "a comment without an end", ""],
  ["int f(int &x)", "unexpected '&'", ""],
  ["int f(int); int g(int);", "unexpected 'int'", ""],
  ["int f(void, int)", "'void' as a parameter", ""],
  ["void f(i32,)", "an empty parameter", ""],
  ["void f(i32 a b)", "unexpected 'b'", ""],
  ["void f(str, ... i32)", "no comma after '...'", ""],
  ["void f(str, ..., ...)", "a second '...'", ""],
  [`int f(${"int (*)(".repeat(40)}`, "brackets more than 32 deep", ""],
  [`int f(${"int, ".repeat(4000)}int)`, "more than 16384 characters", ""],
])("case %# is refused", (text, message, hint) => {
  expect.assertions(2);
  try {
    parseSignature(text);
  } catch (error) {
    expect(error).toMatchObject({ code: "USAGE", message: expect.stringContaining(message) });
    expect(Object.fromEntries(error.details).hint ?? "").toContain(hint);
  }
});
