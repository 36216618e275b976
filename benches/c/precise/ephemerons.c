/* Each thread makes a chain in which every ephemeron's value leads to the key of another, so that only
 * one key is a root. The chain is checked after a full collection, and again once that key has gone.
 *
 *   ordered   the table lists the ephemerons in the chain's order
 *   shuffled  it lists them in an order that has nothing to do with the chain's */
#include "harness.h"

enum { TABLE, KEY, VALUE, ENTRY };

typedef struct vector {
    size_t length;
    void *items[];
} vector;

static const brickyard_layout *vector_layout;

/* Ties the present key to a new one, which takes its place. */
static void *new_link(brickyard_mutator *m, roots *r) {
    box *value = new_record(m, box_layout);
    value->content = r->at[KEY];
    r->at[VALUE] = value;
    r->at[KEY] = new_record(m, leaf_layout);
    void *ephemeron = brickyard_ephemeron(m, r->at[KEY], r->at[VALUE]);
    CHECK(ephemeron);
    r->at[VALUE] = NULL;
    return ephemeron;
}

/* Steps along the chain, unless the ephemeron has been cleared. */
static size_t follow(brickyard_mutator *m, void *ephemeron, void **key) {
    box *value = brickyard_ephemeron_value(m, ephemeron);
    if (!value) return 0;
    CHECK(brickyard_weak_target(m, ephemeron) == *key);
    *key = value->content;
    return 1;
}

static size_t count_listed(brickyard_mutator *m, roots *r) {
    size_t count = 0;
    void *key = r->at[KEY];
#ifdef FIRST_RELEASE
    for (pair *node = r->at[TABLE]; node; node = node->second) count += follow(m, node->first, &key);
#else
    for (void *entry = brickyard_chain_first(m, &r->at[TABLE]); entry; entry = brickyard_chain_next(m, entry))
        count += follow(m, entry, &key);
#endif
    return count;
}

static void make_ordered(brickyard_mutator *m, roots *r, size_t count) {
    r->at[KEY] = new_record(m, leaf_layout);
    for (size_t i = 0; i < count; i++) {
#ifdef FIRST_RELEASE
        r->at[ENTRY] = new_link(m, r);
        pair *node = new_record(m, pair_layout);
        *node = (pair){r->at[ENTRY], r->at[TABLE]};
        r->at[TABLE] = node;
#else
        CHECK(brickyard_chain_push(m, &r->at[TABLE], new_link(m, r)) == BRICKYARD_OK);
#endif
    }
    brickyard_collect(gc, BRICKYARD_FULL);
    CHECK(count_listed(m, r) == count);
    r->at[KEY] = NULL;
    brickyard_collect(gc, BRICKYARD_FULL);
    CHECK(count_listed(m, r) == 0);
}

/* A prime that is larger than any count, so that no two links share a place. */
static void **place_of(roots *r, size_t link) {
    vector *table = r->at[TABLE];
    return &table->items[link * 2654435761u % table->length];
}

static size_t count_placed(brickyard_mutator *m, roots *r, size_t links) {
    size_t count = 0;
    void *key = r->at[KEY];
    while (links-- > 0) count += follow(m, *place_of(r, links), &key);
    return count;
}

static void make_shuffled(brickyard_mutator *m, roots *r, size_t count) {
    CHECK(r->at[TABLE] = brickyard_alloc_array(m, vector_layout, count));
    r->at[KEY] = new_record(m, leaf_layout);
    for (size_t i = 0; i < count; i++) {
        void *ephemeron = new_link(m, r);
        brickyard_store_inline(m, place_of(r, i), ephemeron);
    }
    brickyard_collect(gc, BRICKYARD_FULL);
    CHECK(count_placed(m, r, count) == count);
    r->at[KEY] = NULL;
    brickyard_collect(gc, BRICKYARD_FULL);
    CHECK(count_placed(m, r, count) == 0);
}

int main(int argc, char **argv) {
    check_usage(argc, argv, "ordered|shuffled");
    double began = now_ms();
    start(true);
    brickyard_references one = {.offsets = (size_t[]){0}, .count = 1};
    CHECK(vector_layout = brickyard_array_layout(gc, "vector", 8, NULL, 8, &one, 8));
    run_threads(strcmp(argv[1], "ordered") ? make_shuffled : make_ordered, strtoul(argv[2], NULL, 10),
                strtoul(argv[3], NULL, 10));
    return report(began);
}
