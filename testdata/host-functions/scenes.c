/* Its argument names what to do. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

int answer(void), old_user(void), unused(void);
void *address_in_library(void);
int supplied(int) __attribute__((weak));

static void *allocate_often(void *sum) {
  for (int round = 0; round < 600; round++) {
    int *cell = malloc(4000);
    *cell = round;
    *(long *)sum += *cell;
    free(cell);
  }
  return 0;
}

static int ends[2];
static void *write_late(void *nothing) {
  usleep(2000);
  write(ends[1], "late", 4);
  return nothing;
}

static jmp_buf outside;
static int jump_out(const void *a, const void *b) { longjmp(outside, 1); }

#define SCENE(name) if (!strcmp(argv[1], name))

int main(int argc, char **argv) {
  setbuf(stdout, 0);
  SCENE("addresses") {
    int (*volatile pointer)(const char *) = atoi;
    int (*found)(const char *) = dlsym(RTLD_DEFAULT, "atoi");
    printf("%d %d %d, %d %d\n", atoi("1"), pointer("2"), found("3"), pointer == found, pointer == address_in_library());
  }
  SCENE("dladdr") {
    Dl_info info;
    dladdr(dlsym(RTLD_NEXT, "atoi"), &info);
    printf("%s in %s\n", info.dli_sname, info.dli_fname);
  }
  SCENE("versions") printf("%d %d %d\n", answer(), old_user(), answer());
  SCENE("unused") unused();
  SCENE("weak") printf("%d\n", supplied ? supplied(20) : -1);
  SCENE("strlen") printf("%zu\n", strlen(argv[1]));
  SCENE("getenv") {
    char *first = getenv("A"), *second = getenv("B");
    printf("%s %s %d %d\n", first, second, getenv("A") == first, getenv("C") == 0);
  }
  SCENE("dlopen") {
    for (int round = 0; round < 2; round++) {
      void *plugin = dlopen("libplugin.so", RTLD_LAZY);
      printf("%d\n", ((int (*)(void))dlsym(plugin, "plugin"))());
      dlclose(plugin);
    }
  }
  SCENE("fork") {
    char text[] = "10";
    if (fork() == 0) text[0] = '2';
    else wait(0);
    printf("%d\n", atoi(text));
  }
  SCENE("exec") {
    printf("%d\n", atoi("5"));
    if (argc == 2) execl(argv[0], argv[0], "exec", "again", (char *)0);
  }
  SCENE("vfork") {
    if (vfork() == 0) _exit(atoi("1"));
    int status;
    wait(&status);
    printf("%d %d\n", WEXITSTATUS(status), atoi("2"));
  }
  SCENE("threads") {
    pthread_t threads[3];
    long sums[3] = {0};
    for (int at = 0; at < 3; at++) pthread_create(&threads[at], 0, allocate_often, &sums[at]);
    for (int at = 0; at < 3; at++) pthread_join(threads[at], 0);
    printf("%ld\n", sums[0] + sums[1] + sums[2]);
  }
  SCENE("block") {
    char text[5] = "";
    pthread_t writer;
    pipe(ends);
    pthread_create(&writer, 0, write_late, 0);
    read(ends[0], text, 4);
    puts(text);
  }
  SCENE("longjmp") {
    int pair[2] = {0};
    if (!setjmp(outside)) qsort(pair, 2, sizeof *pair, jump_out);
    puts("landed");
  }
  SCENE("exit") exit(9);
  SCENE("crash") return atoi((char *)(long)argc);
  return 0;
}
