// Hands each argument to libprobe.so.
int probe(const char *line);

int main(int count, char **arguments) {
  int status = 0;
  for (int index = 1; index < count; index++) status = probe(arguments[index]);
  return status;
}
