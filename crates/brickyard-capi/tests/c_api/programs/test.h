/* What the test programs share: a verified collector, the main thread's mutator and one layout. */
#define _GNU_SOURCE
#include <brickyard.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
#define OK(call) CHECK((call) == BRICKYARD_OK)
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define NOINLINE __attribute__((noinline))

typedef struct cell {
    struct cell *next;
    uint64_t value;
} cell;

static brickyard_collector *gc;
static brickyard_mutator *m;
static const brickyard_layout *cell_layout, *vector_layout;

typedef struct {
    size_t length;
    void *items[];
} vector;

static inline void fail(const char *file, int line, const char *condition) {
    fprintf(stderr, "%s:%d: not true: %s (last message: \"%s\")\n", file, line, condition,
            brickyard_last_message());
    _exit(1);
}

/* `name` and `value` are one more setting, or NULL. */
static inline void start(int stack_scan, const char *name, const char *value) {
    brickyard_builder *builder = brickyard_builder_new();
    OK(brickyard_builder_set(builder, "heaps", "2"));
    OK(brickyard_builder_set(builder, "heap_limit", "64M"));
    OK(brickyard_builder_set(builder, "verify", "true"));
    OK(brickyard_builder_set(builder, "finalizer_thread", "false"));
    if (name) OK(brickyard_builder_set(builder, name, value));
    CHECK(gc = brickyard_create(builder));
    brickyard_builder_free(builder);
    brickyard_references first = {.offsets = (size_t[]){0}, .count = 1};
    CHECK(cell_layout = brickyard_record_layout(gc, "cell", sizeof(cell), 8, &first));
    CHECK(vector_layout = brickyard_array_layout(gc, "vector", 8, NULL, 8, &first, 8));
    CHECK(m = brickyard_attach(gc, stack_scan));
}

static inline void finish(void) {
    OK(brickyard_detach(m));
    brickyard_destroy(gc);
}

/* It follows some garbage, so that compaction has a reason to move it. */
static inline cell *new_cell(uint64_t value) {
    CHECK(brickyard_alloc(m, cell_layout));
    cell *new = brickyard_alloc_inline(m, cell_layout);
    CHECK(new && !new->next && !new->value);
    new->value = value;
    return new;
}

static inline brickyard_handle *root(const void *object) {
    return brickyard_handle_new(m, object, BRICKYARD_HANDLE_STRONG);
}

static inline brickyard_handle *watch(const void *object) {
    return root(brickyard_weak(m, object, BRICKYARD_WEAK_SHORT));
}

static inline cell *watched(const brickyard_handle *weak) {
    cell *target = brickyard_weak_target(m, brickyard_handle_get(m, weak));
    OK(brickyard_last_status());
    return target;
}

static inline void collect(int collection) {
    OK(brickyard_collect(gc, collection));
    OK(brickyard_wait_for_background(gc));
}

static inline void collect_in_every_way(void) {
    collect(BRICKYARD_GEN0);
    collect(BRICKYARD_GEN1);
    collect(BRICKYARD_BACKGROUND);
    collect(BRICKYARD_FULL);
}

static inline brickyard_statistics statistics(void) {
    brickyard_statistics all;
    OK(brickyard_get_statistics(gc, &all, sizeof all));
    return all;
}

/* Clears the stack below the caller, where calls that have returned leave stale references. */
static NOINLINE __attribute__((unused)) void scrub_stack(void) {
    char dead[32 << 10];
    memset(dead, 0, sizeof dead);
    brickyard_keep_alive(dead);
}

static inline uint64_t random_word(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return *state ^ *state >> 32;
}
