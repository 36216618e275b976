/* Finalizable objects, timed until the last finalizer has run.
 *
 *   brief    each dies at once, and the finalizer thread runs them
 *   drained  the same with no such thread: the mutators run them now and then
 *   listed   each has a heap object for its data, and all live until their thread drops its list */
#include "harness.h"

#include <unistd.h>

/* Each thread counts the finalizers that it runs on a cache line of its own. */
static struct {
    _Alignas(64) size_t count;
} finalized[MOST_THREADS + 2];
static size_t counting_threads;
static _Thread_local size_t *own_count;

static void count_one(void) {
    if (!own_count)
        own_count = &finalized[__atomic_fetch_add(&counting_threads, 1, __ATOMIC_RELAXED)].count;
    __atomic_store_n(own_count, *own_count + 1, __ATOMIC_RELAXED);
}

static size_t all_counted(void) {
    size_t sum = 0;
    for (size_t i = 0; i < sizeof finalized / sizeof *finalized; i++)
        sum += __atomic_load_n(&finalized[i].count, __ATOMIC_RELAXED);
    return sum;
}

static void check_number(brickyard_mutator *m, void *object, void *number) {
    CHECK(m && *(size_t *)object == (size_t)number);
    count_one();
}

static void make_brief(brickyard_mutator *m, roots *r, size_t count) {
    (void)r;
    for (size_t i = 0; i < count; i++) {
        size_t *object = new_record(m, leaf_layout);
        *object = i;
        CHECK(brickyard_add_finalizer(m, object, check_number, (void *)i) == BRICKYARD_OK);
    }
}

static void make_and_drain(brickyard_mutator *m, roots *r, size_t count) {
    for (size_t made = 0; made < count; made += 10000) {
        make_brief(m, r, count - made < 10000 ? count - made : 10000);
        brickyard_run_finalizers(gc);
    }
}

static void check_data(brickyard_mutator *m, void *object, void *data) {
#ifdef FIRST_RELEASE
    brickyard_handle *handle = data;
    data = brickyard_handle_get(m, handle);
    brickyard_handle_free(handle);
#endif
    CHECK(m && ((pair *)object)->first == data);
    count_one();
}

static void make_list(brickyard_mutator *m, roots *r, size_t count) {
    for (size_t i = 0; i < count; i++) {
        r->at[1] = new_record(m, leaf_layout);
        pair *node = new_record(m, pair_layout);
        *node = (pair){r->at[1], r->at[0]};
        r->at[0] = node;
#ifdef FIRST_RELEASE
        brickyard_handle *data = brickyard_handle_new(m, node->first, BRICKYARD_HANDLE_STRONG);
        CHECK(brickyard_add_finalizer(m, node, check_data, data) == BRICKYARD_OK);
#else
        CHECK(brickyard_add_finalizer_with_data(m, node, check_data, node->first) == BRICKYARD_OK);
#endif
    }
    brickyard_collect(gc, BRICKYARD_FULL);
    r->at[0] = NULL;
    brickyard_collect(gc, BRICKYARD_FULL);
    brickyard_run_finalizers(gc);
}

int main(int argc, char **argv) {
    check_usage(argc, argv, "brief|drained|listed");
    bool is_brief = !strcmp(argv[1], "brief"), is_listed = !strcmp(argv[1], "listed");
    double began = now_ms();
    start(is_brief);
    size_t made = run_threads(is_brief ? make_brief : is_listed ? make_list : make_and_drain,
                              strtoul(argv[2], NULL, 10), strtoul(argv[3], NULL, 10));
    brickyard_collect(gc, BRICKYARD_FULL);
    if (!is_brief) brickyard_run_finalizers(gc);
    while (all_counted() < made) usleep(200);
    CHECK(all_counted() == made);
    return report(began);
}
