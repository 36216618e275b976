/* Threads share a weak table with no lock, while collections of every kind run. */
#include "test.h"

#define THREADS 3
#define BUCKETS 4
#define KEYS 40
#define ROUNDS 1500

static void *table_root;

static void **bucket(brickyard_mutator *own, const void *key) {
    return &((vector *)table_root)->items[brickyard_identity_hash(own, key) % BUCKETS];
}

static cell *numbered(brickyard_mutator *own, uint64_t value) {
    cell *new = brickyard_alloc_inline(own, cell_layout);
    CHECK(new);
    new->value = value;
    return new;
}

static size_t entries(void) {
    size_t count = 0;
    for (int i = 0; i < BUCKETS; i++) {
        void *entry = brickyard_chain_first(m, &((vector *)table_root)->items[i]);
        for (; entry; entry = brickyard_chain_next(m, entry)) count++;
    }
    return count;
}

/* A key's number is always that of its value. */
static void *use_table(void *roots) {
    cell **keys = roots;
    uint64_t random = (uintptr_t)roots;
    brickyard_mutator *own = brickyard_attach(gc, BRICKYARD_STACK_NEVER);
    for (uint64_t round = 1; round <= ROUNDS; round++) {
        cell **key = &keys[round <= KEYS ? round - 1 : random_word(&random) % KEYS];
        if (*key && round % 3 == 0) {
            cell *value = numbered(own, round);
            void *entry = brickyard_chain_find(own, bucket(own, *key), *key);
            cell *old = brickyard_ephemeron_swap_value(own, entry, value);
            CHECK(old && old->value == (*key)->value);
            (*key)->value = round;
            continue;
        }
        if (*key && round % 3 == 1) {
            OK(brickyard_ephemeron_clear(own, brickyard_chain_find(own, bucket(own, *key), *key)));
            CHECK(!brickyard_chain_find(own, bucket(own, *key), *key));
        }
        *key = numbered(own, round);
        cell *value = numbered(own, round);
        value->next = *key;
        void *entry = brickyard_ephemeron(own, *key, value);
        OK(brickyard_chain_push(own, bucket(own, *key), entry));
        if (round % 100 == 1) OK(brickyard_collect(gc, (int)(round / 100 % 4)));
    }
    OK(brickyard_detach(own));
    return NULL;
}

int main(void) {
    static cell *keys[THREADS][KEYS];
    pthread_t threads[THREADS];
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    CHECK(brickyard_roots_slots(gc, &table_root, 1) && brickyard_roots_slots(gc, keys, THREADS * KEYS));
    table_root = brickyard_alloc_array(m, vector_layout, BUCKETS);
    OK(brickyard_leave(m));
    for (int i = 0; i < THREADS; i++) CHECK(!pthread_create(&threads[i], NULL, use_table, keys[i]));
    for (int i = 0; i < THREADS; i++) CHECK(!pthread_join(threads[i], NULL));
    OK(brickyard_enter(m));
    collect(BRICKYARD_FULL);
    CHECK(entries() == THREADS * KEYS);
    memset(keys, 0, sizeof keys);
    collect(BRICKYARD_BACKGROUND);
    CHECK(entries() == 0 && !((vector *)table_root)->items[0]);

    CHECK(!brickyard_chain_first(m, &table_root) && brickyard_last_status() == BRICKYARD_INVALID);
    CHECK(strstr(brickyard_last_message(), "neither null nor an ephemeron"));
    finish();
}
