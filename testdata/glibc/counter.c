// A library with thread-local data. With PADDING, there is too much of it for the static block.
#ifndef PADDING
#define PADDING 1
#endif

__thread int counter = 7;
__thread char zeros[PADDING];

int count(void) { return counter++ + 100 * zeros[PADDING - 1]++; }
