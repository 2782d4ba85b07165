// timer RUNS [NAME=VALUE…] /PROGRAM [ARG…]: runs a program with just those variables, and prints the seconds of each
// run. Node's own way of starting a process would add milliseconds.
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
  char **variables = calloc(argc, sizeof *variables), **command = argv + 2;
  for (int count = 0; *command && **command != '/'; count++) variables[count] = *command++;
  if (argc < 3 || !*command) return 2;

  posix_spawn_file_actions_t quiet;
  posix_spawn_file_actions_init(&quiet);
  posix_spawn_file_actions_addopen(&quiet, 1, "/dev/null", O_WRONLY, 0);
  for (int runs = atoi(argv[1]); runs > 0; runs--) {
    pid_t child;
    int status;
    double start = now();
    if (posix_spawn(&child, *command, &quiet, NULL, command, variables) != 0) return 1;
    if (waitpid(child, &status, 0) < 0 || status != 0) return 1;
    printf("%.6f\n", now() - start);
  }
}
