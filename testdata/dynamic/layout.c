// Is linked in several odd ways, each under its own NAME. It has no code, so its segments can share a page.
#define JOIN_(a, b) a##b
#define JOIN(a, b) JOIN_(a, b)

extern const char __ehdr_start[] __attribute__((visibility("hidden")));
static const char constant[] = "constant";
static char variable[] = "variable";
static char zeroed[5000];

const char *JOIN(NAME, _parts)[] = {__ehdr_start, constant, variable, zeroed};
