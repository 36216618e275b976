/* Of a million words, exactly those that point into an object keep it, and it does not move. */
#include "test.h"

enum { OBJECTS = 1400, AIMED = 4000, WORDS = 1000000 + 3 * AIMED };

static uintptr_t words[WORDS], nearby[WORDS];
static void *objects[OBJECTS], *weak[OBJECTS];
static struct { uintptr_t start, end; bool is_spared; } extents[OBJECTS];

static void *allocate(size_t i) {
    if (i % 499 == 0) return brickyard_alloc_untyped(m, 300000, BRICKYARD_SCAN_CONSERVATIVE);
    switch (i % 4) {
    case 0: return brickyard_alloc_untyped(m, i, BRICKYARD_SCAN_NEVER);
    case 1: return brickyard_alloc_fixed(m, cell_layout, 0);
    case 2: return brickyard_alloc_array(m, vector_layout, i % 700);
    default: return new_cell(i);
    }
}

static int compare(const void *a, const void *b) {
    return (*(const uintptr_t *)a > *(const uintptr_t *)b) - (*(const uintptr_t *)a < *(const uintptr_t *)b);
}

/* Sorts the words that could hit an object into `nearby`, and counts them. */
static size_t gather_nearby(void) {
    const brickyard_mutator_head *head = (const brickyard_mutator_head *)m;
    size_t count = 0;
    for (size_t w = 0; w < WORDS; w++)
        if (words[w] - head->heap_start < head->heap_size) nearby[count++] = words[w];
    qsort(nearby, count, sizeof *nearby, compare);
    return count;
}

static bool is_hit(size_t i, size_t count) {
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (nearby[middle] < extents[i].start) low = middle + 1;
        else high = middle;
    }
    return low < count && nearby[low] < extents[i].end;
}

int main(void) {
    start(BRICKYARD_STACK_NEVER, "gen0_size", "16M");
    const brickyard_mutator_head *head = (const brickyard_mutator_head *)m;
    uint64_t seed = 1;
    for (size_t w = 3 * AIMED; w < WORDS; w++) {
        uint64_t word = random_word(&seed);
        words[w] = w % 100 ? word >> w % 3 * 8 : head->heap_start + word % head->heap_size;
    }
    CHECK(brickyard_roots_range(gc, words, sizeof words));
    CHECK(brickyard_roots_slots(gc, objects, OBJECTS) && brickyard_roots_slots(gc, weak, OBJECTS));

    const int collections[] = {BRICKYARD_GEN0, BRICKYARD_GEN1, BRICKYARD_FULL};
    for (size_t round = 0; round < COUNT(collections); round++) {
        for (size_t i = 0; i < OBJECTS; i++) {
            CHECK(objects[i] = allocate(i));
            CHECK(weak[i] = brickyard_weak(m, objects[i], BRICKYARD_WEAK_SHORT));
        }
        uintptr_t *aimed = words + round * AIMED, *next = aimed;
        for (size_t i = 0; i < OBJECTS; i++) {
            uintptr_t start = (uintptr_t)objects[i], end = start + brickyard_object_size(m, objects[i]);
            extents[i].start = start, extents[i].end = end;
            /* A fixed object may be born in an old block. */
            extents[i].is_spared = collections[round] != BRICKYARD_FULL && brickyard_generation(m, objects[i]) == 2;
            uintptr_t aims[] = {start, start + (end - start) / 2 - 1, end - 1, end, start - 1, start - 8, 0};
            *next++ = aims[i % COUNT(aims)];
        }
        /* Space that has been handed to this thread, and space that has not. */
        uintptr_t cursor = *(const brickyard_word *)(head->state + BRICKYARD_CURSOR_OFFSET);
        for (size_t n = 0; n < 200; n++) *next++ = cursor + n * n * 5;

        size_t count = gather_nearby(), kept = 0;
        memset(objects, 0, sizeof objects);
        collect(collections[round]);
        for (size_t i = 0; i < OBJECTS; i++) {
            uintptr_t expected = is_hit(i, count) || extents[i].is_spared ? extents[i].start : 0;
            CHECK((uintptr_t)brickyard_weak_target(m, weak[i]) == expected);
            kept += expected != 0;
        }
        CHECK(kept >= OBJECTS * 3 / 7 && kept < OBJECTS * 6 / 7);

        /* From now on, words point at the dead and at the gaps that they left. */
        for (size_t i = 0; i < OBJECTS; i++)
            if (!is_hit(i, count)) *next++ = extents[i].start + i % 2 * 8;
        collect(BRICKYARD_BACKGROUND);
    }
    memset(words, 0, sizeof words);
    memset(weak, 0, sizeof weak);
    collect(BRICKYARD_FULL);
    CHECK(statistics().live_bytes == 0);
    finish();
}
