/* Threads shuffle cells between old holders of every kind while background cycles run. */
#include "test.h"

enum { THREADS = 3, SLOTS = 3000, CYCLES = 6, LEAST_STEPS = 30000 };

static int has_ended;

static void *shuffle(void *index) {
    uint64_t seed = (uintptr_t)index, expected = 0;
    brickyard_mutator *own = brickyard_attach(gc, BRICKYARD_STACK_CONSERVATIVE);
    vector *precise = brickyard_alloc_array(own, vector_layout, SLOTS);
    void **holders[] = {precise->items,
                        brickyard_alloc_untyped(own, SLOTS * 8, BRICKYARD_SCAN_CONSERVATIVE),
                        brickyard_alloc_untyped(own, SLOTS * 8, BRICKYARD_SCAN_UNBARRIERED)};
    for (int step = 0; step < LEAST_STEPS || !__atomic_load_n(&has_ended, __ATOMIC_RELAXED); step++) {
        size_t from = random_word(&seed) % 3, to = random_word(&seed) % 3;
        void **a = &holders[from][random_word(&seed) % SLOTS], **b = &holders[to][random_word(&seed) % SLOTS];
        cell *first = *a, *second = *b;
        if (step % 4 == 0 && a != b) {
            cell *new = brickyard_alloc_inline(own, cell_layout);
            CHECK(new);
            expected += (new->value = random_word(&seed)) - (first ? first->value : 0);
            first = new;
        }
        if (from == 2) *a = second;
        else brickyard_store_inline(own, a, second);
        if (to == 2) *b = first;
        else brickyard_store_inline(own, b, first);
        OK(brickyard_poll_inline(own));
    }
    for (size_t i = 0; i < 3 * SLOTS; i++) {
        cell *held = holders[i % 3][i / 3];
        expected -= held ? held->value : 0;
    }
    CHECK(expected == 0);
    return NULL; /* Still attached, and inside. */
}

static void the_other_stores_mark_their_cards(void) {
    vector *old = brickyard_alloc_fixed(m, vector_layout, 400);
    collect(BRICKYARD_FULL);
    CHECK(!brickyard_swap(m, &old->items[0], new_cell(1)));
    CHECK(brickyard_compare_exchange(m, &old->items[0], NULL, old) == old->items[0]);
    CHECK(!brickyard_compare_exchange(m, &old->items[50], NULL, new_cell(2)));
    OK(brickyard_store(m, &old->items[100], new_cell(3)));
    OK(brickyard_fill(m, &old->items[150], 100, new_cell(4)));
    OK(brickyard_copy(m, &old->items[220], &old->items[150], 180));
    scrub_stack();
    collect_in_every_way();
    uint64_t sum = 0;
    for (size_t i = 0; i < old->length; i++) sum += old->items[i] ? ((cell *)old->items[i])->value : 0;
    CHECK(sum == 1 + 2 + 3 + 170 * 4);
}

int main(void) {
    start(BRICKYARD_STACK_CONSERVATIVE, "gen0_size", "128K");
    the_other_stores_mark_their_cards();
    OK(brickyard_leave(m));
    pthread_t threads[THREADS];
    for (size_t t = 0; t < THREADS; t++) CHECK(!pthread_create(&threads[t], NULL, shuffle, (void *)t));
    for (uint64_t cycle = 0, seen = 0; cycle < CYCLES; cycle++) {
        while (statistics().allocated_bytes < seen + (256 << 10)) usleep(200);
        collect(BRICKYARD_BACKGROUND);
        seen = statistics().allocated_bytes;
    }
    __atomic_store_n(&has_ended, 1, __ATOMIC_RELAXED);
    for (size_t t = 0; t < THREADS; t++) pthread_join(threads[t], NULL);
    collect(BRICKYARD_FULL);
    CHECK(statistics().mutators == 1 && statistics().background_cycles > CYCLES);
    finish();
}
