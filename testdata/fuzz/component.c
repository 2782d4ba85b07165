// A component that crashes in its library, which is this file too.
#ifdef LIBRARY
int count = 1, *counts[] = {&count};
int fetch(int *from) { return *counts[0] + *from; }
#else
extern int count;
int fetch(int *from);

void construct(void *env) __asm__("_ZN9Component9constructERN6Genode3EnvE");
void construct(void *env) { count = fetch(&count) + fetch(0); }
#endif
