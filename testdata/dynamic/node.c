// A library that tells when it starts and ends. NAME says which one it is, and which copy.
int printf(const char *, ...);

__attribute__((constructor)) static void start(void) { printf("start %s\n", NAME); }
__attribute__((destructor)) static void end(void) { printf("end %s\n", NAME); }

const char *first_in_scope(void) { return NAME; }
