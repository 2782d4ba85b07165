// Replaces malloc, for libc too.
#include <stddef.h>
#include <string.h>

static _Alignas(16) char arena[1 << 20];
static size_t used;

int is_ours(const void *block) { return (size_t)((const char *)block - arena) < sizeof arena; }

void *malloc(size_t size) {
  size_t *block = (size_t *)(arena + used);
  if (size > sizeof arena - used - 32) return 0;
  used += 16 + (size + 15) / 16 * 16;
  *block = size;
  return block + 2;
}

void *calloc(size_t count, size_t size) { return malloc(count * size); }

void free(void *block) {
  if (block && !is_ours(block)) __builtin_trap();
}

void *realloc(void *old, size_t size) {
  void *block = malloc(size);
  size_t kept = old ? ((size_t *)old)[-2] : 0;
  return block && kept ? memcpy(block, old, kept < size ? kept : size) : block;
}
