/* Sorting: records through libc's qsort and a comparator, then integers by quicksort and by heapsort. */
#include "kernel.h"

enum { RECORDS = 20000, NUMBERS = 60000, SHORT_RUN = 12 };

typedef struct {
    uint32_t group, serial;
    uint64_t amount;
} Record;

static Record records[RECORDS];
static int by_quicksort[NUMBERS], by_heapsort[NUMBERS];

static int compare_records(const void *left, const void *right)
{
    const Record *a = left, *b = right;
    if (a->group != b->group)
        return a->group < b->group ? -1 : 1;
    return (a->amount > b->amount) - (a->amount < b->amount);
}

static void swap(int *a, int *b)
{
    int kept = *a;
    *a = *b;
    *b = kept;
}

static void quicksort(int *items, int count)
{
    while (count > SHORT_RUN) {
        int pivot = items[count / 2], low = 0, high = count - 1;
        while (low <= high) {
            while (items[low] < pivot)
                low++;
            while (items[high] > pivot)
                high--;
            if (low <= high)
                swap(&items[low++], &items[high--]);
        }
        quicksort(items, high + 1);
        items += low;
        count -= low;
    }
    for (int i = 1; i < count; i++)
        for (int j = i; j > 0 && items[j - 1] > items[j]; j--)
            swap(&items[j - 1], &items[j]);
}

static void sift_down(int *items, int parent, int count)
{
    for (int child; (child = 2 * parent + 1) < count; parent = child) {
        if (child + 1 < count && items[child + 1] > items[child])
            child++;
        if (items[parent] >= items[child])
            return;
        swap(&items[parent], &items[child]);
    }
}

static void heap_sort(int *items, int count)
{
    for (int i = count / 2; i-- > 0;)
        sift_down(items, i, count);
    while (--count > 0) {
        swap(&items[0], &items[count]);
        sift_down(items, 0, count);
    }
}

static uint64_t run_round(void)
{
    for (int i = 0; i < RECORDS; i++) {
        records[i].group = random_below(100);
        records[i].serial = i;
        records[i].amount = random_word();
    }
    for (int i = 0; i < NUMBERS; i++)
        by_quicksort[i] = by_heapsort[i] = random_below(1 << 30);
    qsort(records, RECORDS, sizeof *records, compare_records);
    quicksort(by_quicksort, NUMBERS);
    heap_sort(by_heapsort, NUMBERS);
    require(memcmp(by_quicksort, by_heapsort, sizeof by_heapsort) == 0, "both sorts agree");
    uint64_t sum = 0;
    for (int i = 0; i < RECORDS; i++)
        sum = sum * 31 + records[i].serial + by_quicksort[i];
    return sum;
}
