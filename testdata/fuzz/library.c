// One of each thing that a linker reads: TLS, an IFUNC, constructors, pointers, and a variable to copy.
int base(void);
extern __thread int shared;
static __thread int own __attribute__((tls_model("initial-exec"))) = 3;
int copied[4] = {1, 2, 3, 4};

static int get(void) { return shared + own++ + base(); }
static void *choose(void) { return get; }
static int chosen(void) __attribute__((ifunc("choose")));
__attribute__((constructor, destructor)) static void both(void) { chosen(); }
void *table[] = {get, choose, 0, get, copied};

int fetch(int *from) { return chosen() + *from; }
