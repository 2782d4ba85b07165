import { shell } from "../linux/limits-kit.js";
import { compileFolder, describeWith, riscv64 } from "../support/toolchain.js";

/** Shows what it is given, and then uses its argument as the name of a file, a library and a program. */
const code = String.raw`
#include <dirent.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(int argc, char **argv) {
    char path[999];
    if (argc == 3) return printf("executed %s\n", argv[0]), fflush(stdout), *(volatile int *)0;
    printf("%s %s %s\n", argv[1], getenv("HOME"), getenv("GIVEN"));
    printf("in %s\n", basename(getcwd(0, 0)));
    sprintf(path, "/tmp/names"), mkdir(path, 0777), sprintf(path, "/tmp/names/%s", argv[1]), fclose(fopen(path, "w"));
    DIR *folder = opendir("/tmp/names");
    for (struct dirent *entry; entry = readdir(folder);) if (entry->d_type == DT_REG) puts(entry->d_name);
    sprintf(path, "/%s/%s.so", argv[1], argv[1]);
    Dl_info info;
    dladdr(dlsym(dlopen(path, RTLD_NOW), "answer"), &info);
    puts(info.dli_fname);
    fflush(stdout);
    if (fork() == 0) execl(argv[0], argv[0], "again", "", NULL);
    wait(NULL);
}`;

describeWith(riscv64.tools, "a name", () => {
  const folder = () =>
    compileFolder([
      {
        name: "program",
        code,
        flags: [
          "-w",
          "-D_GNU_SOURCE",
          "-include",
          "string.h",
          "-include",
          "sys/stat.h",
          "-include",
          "sys/wait.h",
        ],
      },
      { name: "library.so", code: "int answer(void) { return 42; }", flags: ["-shared", "-fPIC"] },
    ]);

  test.each([
    [
      "with spaces and other scripts",
      Buffer.from("é 名").toString("latin1"),
      Buffer.from("é 名").toString("latin1"),
    ],
    ["that is not UTF-8", "a\xff\xc3 b", "a\\xff\\xc3 b"],
  ])("%s reaches the guest, its files, dlopen and exec unchanged", (_, name, shown) => {
    const octal = [...name].map((byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`).join("");
    const script = `n=$(printf '${octal}'); mkdir "$n" "$n/$n.d"; cd "$n"; cp "$1/program" "$n"; cp "$1/library.so" "$n.d/$n.so"
      HOME=$n elfhost run -E "GIVEN=$n" --mount "$n.d:/$n" --rom "$n.d" "./$n" "$n"; elfhost run "$n.missing"`;
    const { status, stdout, stderr } = shell(script, folder());
    expect(stdout.split("\n")).toEqual([
      `${name} ${name} ${name}`,
      `in ${name}`,
      name,
      `/${name}/${name}.so`,
      `executed ./${name}`,
      "",
    ]);
    expect(stderr).toContain(`(${shown}) was killed by SIGSEGV`);
    expect(stderr).toContain(`elfhost: ${shown}.missing not found`);
    expect(status).toBe(127);
  });
});
