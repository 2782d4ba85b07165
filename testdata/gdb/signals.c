// Raises SIGUSR1 twice, counting those that arrive, and then aborts or follows a null pointer.
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

volatile int handled;

void handle(int signal) {
  handled += signal == SIGUSR1;
}

int main(int count, char **arguments) {
  signal(SIGUSR1, handle);
  raise(SIGUSR1);
  raise(SIGUSR1);
  fprintf(stderr, "handled %d\n", handled);
  if (count > 1) abort();
  return *arguments[1];
}
