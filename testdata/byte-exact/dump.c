// Preloaded under the real loader, and linked with -z initfirst, this runs before any other constructor. It writes
// each object's segments to N.img in the folder argv[1], prints "N BIAS PATH" for it, and ends the process.
//
// It must leave no mark on what it observes. So it needs no library, exports nothing, has no TLS, and calls nothing
// that writes to one of libc's variables.
#define _GNU_SOURCE
#include <fcntl.h>
#include <link.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { PAGE_SIZE = 4096 };

static long check(long result) {
  if (result < 0) syscall(SYS_exit_group, 1);
  return result;
}

static void put(long file, const char *bytes, size_t length) {
  while (length > 0) {
    long done = check(syscall(SYS_write, file, bytes, length));
    bytes += done;
    length -= done;
  }
}

static void print(const char *text) {
  while (*text) put(STDOUT_FILENO, text++, 1);
}

static void to_hex(char *text, int digits, unsigned long value) {
  for (; digits > 0; value /= 16) text[--digits] = "0123456789abcdef"[value % 16];
}

static int dump(struct dl_phdr_info *object, size_t size, void *count) {
  char name[] = "0000.img", bias[] = " 0x0000000000000000 ";
  to_hex(name, 4, (*(int *)count)++);
  to_hex(bias + 3, 16, object->dlpi_addr);
  print(name), print(bias), print(object->dlpi_name), print("\n");

  long file = check(syscall(SYS_openat, AT_FDCWD, name, O_WRONLY | O_CREAT | O_EXCL, 0644));
  const ElfW(Phdr) *first = 0;
  for (const ElfW(Phdr) *load = object->dlpi_phdr; load < object->dlpi_phdr + object->dlpi_phnum; load++) {
    if (load->p_type != PT_LOAD) continue;
    if (!first) first = load;
    check(syscall(SYS_lseek, file, load->p_vaddr - first->p_vaddr / PAGE_SIZE * PAGE_SIZE, SEEK_SET));
    put(file, (const char *)(object->dlpi_addr + load->p_vaddr), load->p_memsz);
  }
  check(syscall(SYS_close, file));
  return 0;
}

__attribute__((constructor)) static void dump_all(int argc, char **argv) {
  int count = 0;
  check(syscall(SYS_chdir, argv[1]));
  dl_iterate_phdr(dump, &count);
  syscall(SYS_exit_group, 0);
}
