import fs from "node:fs";
import { architectures as supported } from "../../src/arch/index.js";
import { architecture as riscv32 } from "../../src/arch/riscv/riscv32.js";
import { systemCalls } from "../../src/linux/calls/index.js";
import { proxyKernelCalls } from "../../src/linux/calls/system/proxy-kernel.js";
import { errorNumbers } from "../../src/linux/basics/errno.js";
import { signalNumbers } from "../../src/linux/signals/numbers.js";
import { architectures } from "../support/component-kit.js";
import { compile, describeWith, projectPath, targets } from "../support/toolchain.js";

const linuxCalls = Object.keys(systemCalls).filter((call) => !(call in proxyKernelCalls));

/** The C type of each layout. glibc's own `struct sigaction` is not the kernel's, so that one is left out. */
// prettier-ignore
const cTypes = {
  timespec: "struct timespec", timeval: "struct timeval", iovec: "struct iovec", stat: "struct stat",
  statfs: "struct statfs", rlimit: "struct rlimit", rusage: "struct rusage", sysinfo: "struct sysinfo",
  sigevent: "struct sigevent", signalStack: "stack_t", flock: "struct flock", utimbuf: "struct utimbuf",
};
const headers =
  "errno fcntl signal sys/resource sys/stat sys/statfs sys/syscall sys/sysinfo sys/time sys/uio utime";

for (const { name, linux } of architectures) {
  describeWith(targets[name].tools, `the ${name} Linux ABI`, () => {
    test("has the numbers and sizes of the toolchain's headers", () => {
      const equal = (expression: string, value: number) =>
        `_Static_assert(${expression} == ${value}, "${expression}");`;
      const code = [
        ...headers.split(" ").map((header) => `#include <${header}.h>`),
        ...Object.entries({ ...errorNumbers, ...signalNumbers }).map(([constant, value]) =>
          equal(constant, value),
        ),
        ...Object.entries(cTypes).map(([key, type]) => equal(`sizeof(${type})`, linux.structures[key].size)),
        // The headers may be older than a call.
        ...linux.callNames.flatMap((call, number) => [
          `#ifdef __NR_${call}`,
          equal(`__NR_${call}`, number),
          "#endif",
        ]),
      ].join("\n");
      expect(() => compile({ code, flags: ["-c"] }, targets[name])).not.toThrow();
    });
  });
}

test("the tests know every architecture that Debian has a libc for", () => {
  const names = supported.names.filter((name) => name !== "riscv32");
  expect(architectures.map(({ name }) => name)).toEqual(names);
  expect(Object.keys(targets)).toEqual(names);
});

test("every system call has a number on some architecture", () => {
  const numbered = new Set([...architectures, riscv32].flatMap(({ linux }) => linux.callNames));
  expect(linuxCalls.filter((call) => !numbered.has(call))).toEqual([]);
});

test("the manual's table lists exactly the system calls that are implemented", () => {
  const table = fs
    .readFileSync(projectPath("docs/linux.md"), "utf8")
    .split("## System calls")[1]
    .split("\n## ")[0];
  const listed = [...table.matchAll(/^\|[^|]+\| (`[^|]+)\|/gm)].flatMap(([, calls]) => calls.match(/\w+/g));
  expect(listed.sort()).toEqual(linuxCalls.filter((call) => !call.endsWith("xattr")).sort());
});
