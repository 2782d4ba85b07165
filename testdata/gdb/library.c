// A library for gdb to stop in. libc's qsort calls `compare`.
int comparisons;
__thread int per_thread = 77;

int compare(const void *left, const void *right) {
  int difference = *(const int *)left - *(const int *)right;
  comparisons++;
  return difference;
}
