import { fromBytes, toBytes } from "../basics/byte-string.js";
import { LineDiscipline } from "./line-discipline.js";

const [ISIG, ICANON, ECHO] = [0o1, 0o2, 0o10];

/** Types with some local flags cleared. */
function type(cleared: number, keys: string) {
  const result = { reads: [] as string[], echo: "", signals: [] as string[] };
  const discipline = new LineDiscipline(
    (bytes) => (result.echo += String.fromCharCode(...bytes)),
    (name) => result.signals.push(name),
  );
  discipline.configure(discipline.settings.map((byte, index) => (index === 12 ? byte & ~cleared : byte)));
  for (const key of toBytes(keys)) discipline.press(key);
  for (let bytes; (bytes = discipline.read(99));) result.reads.push(fromBytes(bytes));
  return result;
}

// The expected values are those of termios(3).
test.each([
  ["edits lines", 0, "ax\x7fb\rc", { reads: ["ab\n"], echo: "ax\b \bb\nc", signals: [] }],
  ["kills lines and words", ECHO, "x\x15a b \x17c\n", { reads: ["a c\n"], echo: "", signals: [] }],
  ["ends a line, then the input, at Ctrl-D", 0, "a\x04\x04", { reads: ["a", ""], echo: "a", signals: [] }],
  ["drops the input at Ctrl-C", ICANON, "a\x03b", { reads: ["b"], echo: "a^Cb", signals: ["SIGINT"] }],
  [
    "passes every key when raw",
    ISIG | ICANON | ECHO,
    "\x03\x7f",
    { reads: ["\x03\x7f"], echo: "", signals: [] },
  ],
])("a terminal %s", (_, cleared, keys, expected) => expect(type(cleared, keys)).toEqual(expected));
