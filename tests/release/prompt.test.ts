// The commands of docs/prompt.md, in one session by their names and in one by their short forms.
import { describeWith } from "../support/toolchain.js";
import { compilers, elfhost } from "./guests.js";

/** Each command, its short form, its operands, and what it answers. */
const session = [
  ["break", "b", "libprobe.so!bump", /^breakpoint 1 at .*!bump\+0x0\n$/],
  ["break", "b", "twice # a comment", /^breakpoint 2 at .*!twice\+0x0\n$/],
  ["break", "b", "", /^breakpoint 1 .*\nbreakpoint 2 /],
  ["continue", "c", "", /^breakpoint 1\n.*!bump\+0x0/],
  ["watch", "w", "counter", /^watchpoint 3 on write of counter, 4 bytes/],
  ["continue", "c", "", /^watchpoint 3, .*0x5 -> 0x6/],
  ["watch", "w", "read counter 2", /^watchpoint 4 on read of counter, 2 bytes/],
  ["watch", "w", "access counter", /^watchpoint 5 on access of counter/],
  ["delete", "d", "3 4 5", /^deleted 3, 4, 5\n/],
  ["finish", "f", "", /!probe\+[^]*a0 = 0x9\b/],
  ["step", "s", "2", /!probe\+/],
  ["cont", "c", "", /^breakpoint 2\n/],
  ["regs", "r", "", /\ba0 +0x0+9\b/],
  ["regs", "r", "all", /\bfcsr\b/],
  ["print", "p", "$a0+0x10-1", /^0x18 \(24\)/],
  ["print", "p", "libprobe.so", /^0x50000000\b/],
  ["memory", "x", "counter 4", /^ +0x5000\w+ +06 00 00 00 /],
  ["disassemble", "u", "twice 2", /^.*!twice\+0x0.*\n.*addi sp, sp, .*\n.*\n$/],
  ["backtrace", "bt", "", /#0 .*!twice\+0x0.*\n.*#1 .*!probe\+.*\n.*#2 .*!main\+/],
  ["backtrace", "bt", "1", /^(?![^]*#1 ).*#0 /],
  ["step", "s", "", /!twice\+0x2\b/],
  ["next", "n", "2", /!twice\+0x6\b/],
  ["maps", "maps", "", /0x50000000-\w+ r-x .*libprobe\.so\n[^]*\[stack\]/],
  ["got", "got", "", / probe +bound +0x\w+ libprobe\.so!probe\+0x0/],
  ["got", "got", "libprobe.so", / abort +not yet/],
  ["threads", "t", "", /^=> \d+ app .*!twice\+0x6/],
  ["threads", "t", "1000", /!twice\+0x6/],
  ["help", "h", "", /break[^]*quit/],
  ["help", "h", "watch", /^ +watch\b/],
  ["delete", "d", "", /^deleted 1, 2\n/],
  ["continue", "c", "", /ended with status 3/],
  ["quit", "q", "", /^$/],
] as const;

describeWith(compilers, "the prompt", () => {
  test.each([
    ["names", 0],
    ["short forms", 1],
  ])("takes each command by its %s", (_, column) => {
    const lines = session.map((row) => `${row[column]} ${row[2]}`.trim());
    const command = "debug --deterministic --base libprobe.so=0x50000000 app 'bump return 3'";
    const { status, stdout, stderr } = elfhost(command, [], { stdin: `${lines.join("\n")}\nhelp\n` });
    const answers = stderr.split(/^\(elfhost\) .*\n/m).slice(1);
    expect(answers.map((answer, index) => [lines[index], answer])).toEqual(
      session.map((row, index) => [lines[index], expect.stringMatching(row[3])]),
    );
    expect([status, stdout]).toEqual([3, "18\n"]);
  });

  test("steps over a call with next, and ends with 0 at the end of its input", () => {
    const { status, stderr } = elfhost("debug app bump", [], {
      stdin: `break main\ncontinue\n${"next\n".repeat(24)}`,
    });
    const places = stderr.slice(stderr.indexOf("(elfhost) next")).match(/^0x\w+ \S+!\w+/gm);
    expect(stderr).toMatch(/^=> \w+ +jal/m);
    expect(places).toEqual(Array(24).fill(expect.stringMatching(/!main$/)));
    expect(status).toBe(0);
  });
});
