// Loaded with dlopen.
int plugged(int value) {
  return value + 1;
}
