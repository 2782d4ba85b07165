import { findCommand } from "../../scripts/tools.js";
import { contentOf, repeatableFolder } from "../support/folders.js";
import { describeWith, Random, runElfhost, runReference, x86_64 } from "../support/toolchain.js";

const script = `
  fib() { a=0 b=1; for i in 1 2 3 4 5 6 7 8 9 10; do c=$((a + b)) a=$b b=$c; done; echo $a; }; fib
  path=/a/b/c.tar.gz; echo \${path##*/} \${path%%.*} \${#path} $((1 << 40 | 7 % 4))
  case $path in *.gz) echo zipped;; esac
  while read -r word number; do last="$number $word"; done < words; echo "$last"
  printf '%5.2f|%-6s|%x\\n' 3.14159 ab 255 > made; read line < made; echo "$line" >&2
  read first; echo "input $first"; cd tree && echo * */*; [ -d sub -a ! -e none ] && umask
  trap 'echo bye' EXIT; exit 3`;

const commands = [
  ["sh", "-c", script],
  [
    "awk",
    '{ s += $2; n[substr($1, 1, 1)]++ } END { printf "%d %.6f %g %d\\n", s, sqrt(s), sin(s) ^ 2, n["a"] }',
    "words",
  ],
  ["sed", "-E", "s/([a-f]+)([0-9])/\\2<\\1>/g; 3,5d; y/ab/AB/", "words"],
  ["sed", "-i", "s/a/b/", "tree/one"],
  ["sort", "-k2,2n", "-k1r", "words"],
  ["grep", "-rnE", "^[0-9]a|one", "words", "tree/one"],
  ["gzip", "-9", "-c", "words"],
  ["bzip2", "-c", "words"],
  ["sha256sum", "words", "missing"],
  ["sha512sum", "-"],
  ["find", "tree", "-type", "l", "-o", "-name", "t*o", "-size", "-2"],
  ["ls", "-lR", "tree"],
  ["stat", "-c", "%n %s %a %F %h %Y", "words", "tree/link"],
  ["tar", "-cf", "-", "tree/sub", "tree/link", "words"],
  ["cp", "-a", "tree", "copy"],
  ["mv", "tree/one", "tree/sub"],
  ["rm", "-r", "tree"],
  ["dc", "-e", "2 200 ^ p 30 k 2 v p"],
  ["printf", "%e %08.3f %s\\n", "1e300", "-2.5", "word"],
  ["date", "-u", "-d", "@1234567890"],
  ["dd", "bs=1000", "skip=1", "count=2", "conv=swab", "status=none"],
  ["cat", "words", "-"],
  ["od", "-A", "x", "-t", "f8", "-N", "64", "words"],
  ["diff", "-u", "tree/one", "tree/sub/two"],
];

describeWith(["x86-64-busybox", "qemu-x86_64"], "Debian's busybox-static", () => {
  const random = new Random(3);
  const words = Array.from(
    { length: 2000 },
    () => `${random.u64().toString(16)} ${random.u64() % 1000n}\n`,
  ).join("");

  const files = { words, "tree/one": "a one\nsame\n", "tree/sub/two": "a two\nsame\n" };

  test.each(commands.map((args) => [args[0], args]))(
    "%s gives a native run's output, status and files",
    (_, args) => {
      const busybox = findCommand("busybox");
      const observe = (run) => {
        const cwd = repeatableFolder(files, { "tree/link": "sub/two" });
        const outcome = run({ cwd, stdin: words, encoding: "latin1", env: { TZ: "UTC" }, target: x86_64 });
        return { ...outcome, files: contentOf(cwd) };
      };
      const expected = observe((options) => runReference(busybox, args, options));
      expect(expected.stderr).not.toMatch(/applet not found|Usage:/);
      // The host's root has the names of users and groups.
      expect(observe((options) => runElfhost(["run", "-L", "/", busybox, ...args], options))).toEqual(
        expected,
      );
    },
  );
});
