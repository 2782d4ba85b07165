import fs from "node:fs";
import { architectures as supported } from "../../src/arch/index.js";
import { systemCalls } from "../../src/linux/calls/index.js";
import { proxyKernelCalls } from "../../src/linux/calls/system/proxy-kernel.js";
import { errorNumbers } from "../../src/linux/basics/errno.js";
import { signalNumbers } from "../../src/linux/signals/numbers.js";
import { allTargets, compile, describeWith, projectPath } from "../support/toolchain.js";

const linuxCalls = Object.keys(systemCalls).filter((call) => !(call in proxyKernelCalls));

/** The C type of each layout. glibc's own `struct sigaction` is not the kernel's, so that one is left out. */
// prettier-ignore
const cTypes = {
  timespec: "struct timespec", timeval: "struct timeval", iovec: "struct iovec", stat: "struct stat",
  statfs: "struct statfs", rlimit: "struct rlimit", rusage: "struct rusage", sysinfo: "struct sysinfo",
  sigevent: "struct sigevent", signalStack: "stack_t", flock: "struct flock", utimbuf: "struct utimbuf",
  flock64: "struct flock64", epollEvent: "struct epoll_event", msghdr: "struct msghdr", cmsghdr: "struct cmsghdr",
};
const headers =
  "errno fcntl signal sys/epoll sys/resource sys/socket sys/stat sys/statfs sys/syscall sys/sysinfo sys/time sys/uio utime";

for (const target of allTargets) {
  describeWith(target.tools, `the ${target.name} Linux ABI`, () => {
    test("has the numbers and sizes of the toolchain's headers", async () => {
      const { linux } = await supported.named(target.name);
      // On i386 glibc's `struct stat` is none of the kernel's, and its `struct stat64` is.
      const { stat64, fstatfs64 } = linux.callVariants ?? {};
      const sizes = Object.entries(cTypes).map(([key, type]) =>
        key === "stat" && stat64 ? ["struct stat64", stat64.structures.stat] : [type, linux.structures[key]],
      );
      if (fstatfs64) sizes.push(["struct statfs64", fstatfs64.structures.statfs]);
      const equal = (expression: string, value: number) =>
        `_Static_assert(${expression} == ${value}, "${expression}");`;
      const code = [
        ...headers.split(" ").map((header) => `#include <${header}.h>`),
        ...Object.entries({ ...errorNumbers, ...signalNumbers }).map(([constant, value]) =>
          equal(constant, value),
        ),
        ...sizes.map(([type, { size }]) => equal(`sizeof(${type})`, size)),
        // The headers may be older than a call.
        ...linux.callNames.flatMap((call, number) => [
          `#ifdef __NR_${call}`,
          equal(`__NR_${call}`, number),
          "#endif",
        ]),
      ].join("\n");
      expect(() => compile({ code, flags: ["-c", "-D_GNU_SOURCE"] }, target)).not.toThrow();
    });
  });
}

test("the tests know every architecture that Debian has a libc for", () => {
  const names = supported.names.filter((name) => name !== "riscv32");
  expect(allTargets.map(({ name }) => name)).toEqual(names);
});

test("every system call has a number on some architecture", async () => {
  const architectures = await Promise.all(supported.names.map((name) => supported.named(name)));
  const numbered = new Set(architectures.flatMap(({ linux }) => linux.callNames));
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
