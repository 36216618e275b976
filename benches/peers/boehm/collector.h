/* The Boehm collector or, if SCAN is defined, Brickyard's untyped blocks with that scan. */
#ifndef COLLECTOR_H
#define COLLECTOR_H

#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

static inline _Noreturn void fail(const char *cause) {
    fprintf(stderr, "%s\n", cause);
    _exit(1);
}

#ifndef SCAN

#define GC_THREADS
#include <gc.h>

#define COLLECTOR_STATE
#define ALLOC GC_MALLOC
#define ALLOC_BYTES GC_MALLOC_ATOMIC
#define STORE(place, value) ((place) = (value))
#define POLL() ((void)0)
#define KEEP_ALIVE GC_reachable_here

static inline void *out_of_memory(size_t bytes) {
    (void)bytes;
    fail("out of memory");
}

static inline void start_collector(void) {
    /* Interior pointers in the heap cost a byte of padding, which doubles a 16-byte node. */
    GC_set_all_interior_pointers(0);
    GC_INIT();
    /* By default it gives up at the limit without a last collection. */
    GC_set_max_retries(2);
    GC_set_oom_fn(out_of_memory);
    GC_start_mark_threads();
}

static inline void begin_thread(void) {}
static inline void end_thread(void) {}
static inline void join_thread(pthread_t thread) { pthread_join(thread, NULL); }

#else

#include <brickyard.h>

#define COLLECTOR_STATE               \
    brickyard_collector *collector; \
    _Thread_local brickyard_mutator *mutator;
extern brickyard_collector *collector;
extern _Thread_local brickyard_mutator *mutator;

#define ALLOC(size) checked(brickyard_alloc_untyped_inline(mutator, size, SCAN))
#define ALLOC_BYTES(size) checked(brickyard_alloc_untyped_inline(mutator, size, BRICKYARD_SCAN_NEVER))
#define STORE(place, value)                                                                      \
    do {                                                                                         \
        void *stored = (value);                                                                  \
        if (SCAN == BRICKYARD_SCAN_CONSERVATIVE) brickyard_store_inline(mutator, &(place), stored); \
        else (place) = stored;                                                                   \
    } while (0)
#define POLL() ((void)brickyard_poll_inline(mutator))
#define KEEP_ALIVE brickyard_keep_alive

static inline void *checked(void *result) {
    if (__builtin_expect(!result, 0)) fail(brickyard_last_message());
    return result;
}

static inline void begin_thread(void) {
    mutator = checked(brickyard_attach(collector, BRICKYARD_STACK_CONSERVATIVE));
}

static inline void start_collector(void) {
    brickyard_builder *builder = brickyard_builder_new();
    brickyard_builder_from_env(builder);
    collector = checked(brickyard_create(builder));
    brickyard_builder_free(builder);
    begin_thread();
}

static inline void end_thread(void) { brickyard_detach(mutator); }

static inline void join_thread(pthread_t thread) {
    brickyard_leave(mutator);
    pthread_join(thread, NULL);
    brickyard_enter(mutator);
}

#endif
#endif
