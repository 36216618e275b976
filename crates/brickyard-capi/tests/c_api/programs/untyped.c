/* Untyped blocks: their sizes and lives, and the collections that they bring. */
#include "test.h"

enum { MIB = 1 << 20, SLOTS = 2000, THREADS = 3 };

static bool is_zero(const unsigned char *bytes, size_t size) {
    return !bytes[0] && !memcmp(bytes, bytes + 1, size - 1);
}

static void every_size_is_zeroed_aligned_and_found(void) {
    start(BRICKYARD_STACK_CONSERVATIVE, NULL, NULL);
    for (size_t round = 0; round < 2; round++, collect(BRICKYARD_FULL))
        for (size_t size = 0; size < 3400; size += 1 + size / 64)
            for (int scan = 0; scan < 3; scan++) {
                unsigned char *block = brickyard_alloc_untyped_inline(m, size, scan);
                size_t given = brickyard_object_size(m, block);
                CHECK(given >= size && given <= (size <= 512 ? size + 16 : size * 5 / 4));
                CHECK((uintptr_t)block % 16 == 0 && is_zero(block, given));
                CHECK(brickyard_find_object(m, block) == block);
                CHECK(brickyard_find_object(m, block + given - 1) == block);
                uint32_t hash = brickyard_identity_hash(m, block);
                memset(block, 0xEE, given);
                CHECK(brickyard_identity_hash(m, block) == hash && hash >> 24 == 0);
                CHECK(!brickyard_weak_target(m, block) && brickyard_last_status() == BRICKYARD_INVALID);
            }
    CHECK(!brickyard_alloc_untyped_inline(m, 16, 3) && brickyard_last_status() == BRICKYARD_INVALID);
    finish();
}

static cell *push(cell *list, uint64_t value, int scan) {
    cell *new = brickyard_alloc_untyped_inline(m, sizeof *new, scan);
    CHECK(new && !new->next && !new->value);
    *new = (cell){list, value};
    return new;
}

static void a_small_block_has_no_header_and_a_dead_one_stays_dead(int scan) {
    enum { CELLS = 20000 };
    static uintptr_t hidden[CELLS], stale[1];
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    brickyard_handle *list = root(NULL);
    for (size_t i = 0; i < 2 * CELLS; i++) {
        cell *new = push(brickyard_handle_get(m, list), i, scan);
        if (i % 2) OK(brickyard_handle_set(m, list, new));
        else hidden[i / 2] = (uintptr_t)new;
    }
    collect(BRICKYARD_FULL);
    CHECK(statistics().live_bytes == CELLS * sizeof(cell));
    for (size_t i = 0; i < CELLS; i += 97) CHECK(!brickyard_find_object(m, (void *)hidden[i]));

    /* That cell's old words led to the whole list. */
    stale[0] = hidden[CELLS - 1];
    brickyard_roots *roots = brickyard_roots_range(gc, stale, sizeof stale);
    OK(brickyard_handle_set(m, list, ((cell *)brickyard_handle_get(m, list))->next->next->next));
    collect(BRICKYARD_FULL);
    CHECK(statistics().live_bytes == (CELLS - 3) * sizeof(cell));
    brickyard_roots_free(roots);

    uint64_t committed = statistics().committed_bytes;
    for (size_t i = 0; i < CELLS; i++) push(NULL, i, scan);
    CHECK(statistics().committed_bytes <= committed);
    uint64_t expected = 2 * (CELLS - 3) - 1;
    for (cell *at = brickyard_handle_get(m, list); at; at = at->next, expected -= 2) CHECK(at->value == expected);
    brickyard_handle_free(list);
    finish();
}

static void the_collections_follow_what_the_heap_is_made_of(void) {
    start(BRICKYARD_STACK_CONSERVATIVE, "verify", "false");
    cell *kept = NULL;
    for (size_t i = 0; i < 40 * MIB / sizeof(cell); i++) {
        cell *new = push(kept, i, BRICKYARD_SCAN_UNBARRIERED);
        if (i % 32 == 0) kept = new;
    }
    brickyard_statistics unbarriered = statistics();
    CHECK(unbarriered.collections[0] + unbarriered.collections[1] <= 1 && !unbarriered.background_cycles);
    CHECK(unbarriered.collections[2] >= 4 && unbarriered.collections[2] <= 10);

    cell *precise = NULL;
    for (size_t i = 0; i < 8 * MIB / 24; i++) {
        cell *new = brickyard_alloc_inline(m, cell_layout);
        new->next = precise;
        precise = new;
    }
    collect(BRICKYARD_FULL);
    brickyard_statistics before = statistics();
    for (size_t i = 0; i < 80 * MIB / 24; i++) CHECK(brickyard_alloc_inline(m, cell_layout));
    CHECK(statistics().collections[2] == before.collections[2] && statistics().pauses > before.pauses);
    brickyard_keep_alive(kept);
    brickyard_keep_alive(precise);
    finish();
}

static void most_of_the_limit_can_be_live(size_t size, int scan) {
    start(BRICKYARD_STACK_CONSERVATIVE, "verify", "false");
    cell *kept = NULL, *new;
    size_t bytes = 0;
    for (size_t i = 0; (new = brickyard_alloc_untyped_inline(m, size, scan)); i++) {
        new->next = kept;
        if (i % 3) kept = new, bytes += size;
    }
    CHECK(brickyard_last_status() == BRICKYARD_OUT_OF_MEMORY && bytes >= 48 * MIB);
    brickyard_keep_alive(kept);
    finish();
}

/* A block of any scan and size, or a precise object, that leads to a precise one with the same value. */
static cell *new_pair(brickyard_mutator *own, uint64_t *seed, int usual_scan) {
    uint64_t choice = random_word(seed);
    cell *leaf = brickyard_alloc_inline(own, cell_layout);
    leaf->value = choice;
    size_t size = choice >> 8 & 63 ? 16 + (choice >> 16) % 100 : 16 + (choice >> 16) % 5000;
    int scan = choice % 16 > 1 ? usual_scan : BRICKYARD_SCAN_CONSERVATIVE + (int)(choice % 2);
    cell *new = choice >> 4 & 7 ? brickyard_alloc_untyped_inline(own, size, scan)
                                : brickyard_alloc_inline(own, cell_layout);
    CHECK(new && !new->next && !new->value);
    *new = (cell){leaf, choice};
    return new;
}

static int usual_scan, has_ended;

static void *replace_pairs(void *index) {
    uint64_t seed = (uintptr_t)index;
    brickyard_mutator *own = brickyard_attach(gc, BRICKYARD_STACK_CONSERVATIVE);
    cell **table = brickyard_alloc_untyped(own, SLOTS * sizeof *table, BRICKYARD_SCAN_CONSERVATIVE);
    for (size_t step = 0; step < 10 * SLOTS || !__atomic_load_n(&has_ended, __ATOMIC_RELAXED); step++) {
        cell **slot = &table[random_word(&seed) % SLOTS], *old = *slot, *new = new_pair(own, &seed, usual_scan);
        CHECK(!old || old->next->value == old->value);
        if (old && step % 2) {
            brickyard_store_inline(own, &old->next, new->next);
            old->value = new->value;
        } else {
            brickyard_store_inline(own, slot, new);
        }
    }
    return NULL;
}

static void threads_mix_every_kind_beside_cycles(int scan, const char *name, const char *value) {
    start(BRICKYARD_STACK_CONSERVATIVE, name, value);
    OK(brickyard_leave(m));
    usual_scan = scan, has_ended = 0;
    pthread_t threads[THREADS];
    for (size_t t = 0; t < THREADS; t++) CHECK(!pthread_create(&threads[t], NULL, replace_pairs, (void *)t));
    for (uint64_t cycle = 0, seen = 0; cycle < 4; cycle++) {
        while (statistics().allocated_bytes < seen + MIB) usleep(200);
        collect(BRICKYARD_BACKGROUND);
        seen = statistics().allocated_bytes;
    }
    __atomic_store_n(&has_ended, 1, __ATOMIC_RELAXED);
    for (size_t t = 0; t < THREADS; t++) pthread_join(threads[t], NULL);
    finish();
}

int main(void) {
    every_size_is_zeroed_aligned_and_found();
    the_collections_follow_what_the_heap_is_made_of();
    for (int scan = BRICKYARD_SCAN_CONSERVATIVE; scan <= BRICKYARD_SCAN_UNBARRIERED; scan++) {
        a_small_block_has_no_header_and_a_dead_one_stays_dead(scan);
        most_of_the_limit_can_be_live(scan == BRICKYARD_SCAN_CONSERVATIVE ? 2700 : 208, scan);
        threads_mix_every_kind_beside_cycles(scan, NULL, NULL);
    }
    threads_mix_every_kind_beside_cycles(BRICKYARD_SCAN_CONSERVATIVE, "gen0_size", "512K");
}
