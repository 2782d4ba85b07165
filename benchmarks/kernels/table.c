/* malloc and free: a growing, chained hash table with string keys, under inserts, hits and removals. */
#include "kernel.h"

enum { OPERATIONS = 100000 };

typedef struct Entry {
    struct Entry *next;
    uint32_t hash, count;
    char key[];
} Entry;

static Entry **buckets;
static size_t bucket_count, entry_count;

/* FNV-1a. */
static uint32_t hash_of(const char *key)
{
    uint32_t hash = 2166136261;
    while (*key)
        hash = (hash ^ (unsigned char)*key++) * 16777619;
    return hash;
}

static Entry **find(const char *key, uint32_t hash)
{
    Entry **link = &buckets[hash & (bucket_count - 1)];
    while (*link && ((*link)->hash != hash || strcmp((*link)->key, key) != 0))
        link = &(*link)->next;
    return link;
}

static void resize(size_t count)
{
    Entry **larger = calloc(count, sizeof *larger);
    require(larger != NULL, "calloc");
    for (size_t i = 0; i < bucket_count; i++) {
        for (Entry *entry = buckets[i], *next; entry; entry = next) {
            next = entry->next;
            entry->next = larger[entry->hash & (count - 1)];
            larger[entry->hash & (count - 1)] = entry;
        }
    }
    free(buckets);
    buckets = larger;
    bucket_count = count;
}

static uint64_t drain(void)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < bucket_count; i++) {
        for (Entry *entry = buckets[i], *next; entry; entry = next) {
            next = entry->next;
            sum += (uint64_t)entry->hash * entry->count;
            free(entry);
        }
    }
    bucket_count = entry_count = 0;
    return sum;
}

static uint64_t run_round(void)
{
    resize(16);
    for (int i = 0; i < OPERATIONS; i++) {
        char key[32];
        int length = random_name(key);
        if (random_below(2))
            length += random_name(key + length);
        uint32_t hash = hash_of(key);
        Entry **link = find(key, hash), *entry = *link;
        if (!entry) {
            entry = *link = allocate(sizeof *entry + length + 1);
            *entry = (Entry){ .hash = hash, .count = 1 };
            memcpy(entry->key, key, length + 1);
            if (++entry_count > bucket_count)
                resize(2 * bucket_count);
        } else if (random_below(3)) {
            entry->count++;
        } else {
            *link = entry->next;
            free(entry);
            entry_count--;
        }
    }
    return drain();
}
