/* What the benchmarks of the precise API share. With -DFIRST_RELEASE they use only what the first
 * release's header has, so that they can be built against it. */
#include <brickyard.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CHECK(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))
#define MOST_THREADS 64

typedef struct pair {
    void *first, *second;
} pair;

typedef struct box {
    void *content;
} box;

/* A thread's precise roots. */
typedef struct roots {
    void *at[4];
} roots;

/* Does `count` of a benchmark's units. */
typedef void (*thread_work)(brickyard_mutator *m, roots *r, size_t count);

static brickyard_collector *gc;
static const brickyard_layout *pair_layout, *box_layout, *leaf_layout;
static thread_work work;
static size_t count_for_each;

static inline void fail(int line, const char *condition) {
    fprintf(stderr, "line %d: not true: %s (%s)\n", line, condition, brickyard_last_message());
    exit(1);
}

static inline double now_ms(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec * 1e3 + (double)time.tv_nsec / 1e6;
}

static inline void *new_record(brickyard_mutator *m, const brickyard_layout *layout) {
    void *object = brickyard_alloc_inline(m, layout);
    CHECK(object);
    return object;
}

static inline void start(bool finalizer_thread) {
    brickyard_builder *builder = brickyard_builder_new();
    brickyard_builder_set(builder, "finalizer_thread", finalizer_thread ? "true" : "false");
    brickyard_builder_from_env(builder);
    CHECK(gc = brickyard_create(builder));
    brickyard_builder_free(builder);
    brickyard_references one = {.offsets = (size_t[]){0, 8}, .count = 1}, two = one;
    two.count = 2;
    CHECK(pair_layout = brickyard_record_layout(gc, "pair", sizeof(pair), 8, &two));
    CHECK(box_layout = brickyard_record_layout(gc, "box", sizeof(box), 8, &one));
    CHECK(leaf_layout = brickyard_record_layout(gc, "leaf", sizeof(size_t), 8, NULL));
}

static inline void *run_thread(void *unused) {
    roots r = {{NULL}};
    brickyard_mutator *m = brickyard_attach(gc, BRICKYARD_STACK_NEVER);
    brickyard_roots *registered = brickyard_roots_slots(gc, r.at, sizeof r.at / sizeof *r.at);
    CHECK(m && registered);
    work(m, &r, count_for_each);
    brickyard_roots_free(registered);
    brickyard_detach(m);
    return unused;
}

/* Shares `count` units among `threads`, and returns how many that came to. */
static inline size_t run_threads(thread_work each, size_t threads, size_t count) {
    pthread_t all[MOST_THREADS];
    CHECK(threads >= 1 && threads <= MOST_THREADS);
    work = each;
    count_for_each = count / threads;
    for (size_t i = 0; i < threads; i++) CHECK(!pthread_create(&all[i], NULL, run_thread, NULL));
    for (size_t i = 0; i < threads; i++) pthread_join(all[i], NULL);
    return count_for_each * threads;
}

/* Prints the time since `began` and the longest pause, in milliseconds. */
static inline int report(double began) {
    brickyard_statistics statistics;
    double wall = now_ms() - began;
    brickyard_get_statistics(gc, &statistics, sizeof statistics);
    printf("%.1f %.1f\n", wall, (double)statistics.max_pause_ns / 1e6);
    return 0;
}

static inline void check_usage(int argc, char **argv, const char *shapes) {
    if (argc == 4 && strstr(shapes, argv[1])) return;
    fprintf(stderr, "usage: %s %s THREADS COUNT\n", argv[0], shapes);
    exit(2);
}
