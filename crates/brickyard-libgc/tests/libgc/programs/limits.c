/* With no argument, the bound comes from the environment. */
#include "test.h"
#include <setjmp.h>

enum { BOUND = 16 << 20 };
static void *chunks[1 << 16];
static size_t refused;
static int warnings;
static jmp_buf escape;

static void *refuse(size_t bytes) { return refused = bytes, NULL; }
static void *jump(size_t bytes) { (void)bytes, longjmp(escape, 1); }
static void warn(char *format, GC_word argument) { (void)format, (void)argument, warnings++; }
static int say_stop(void) { return 1; }

/* How many bytes fit. They are let go of again. */
APART size_t fill(size_t size) {
    size_t count = 0;
    while ((chunks[count] = GC_malloc(size))) CHECK(++count < sizeof chunks / sizeof *chunks);
    memset(chunks, 0, sizeof chunks);
    return count * size;
}

int main(int count, char **arguments) {
    (void)arguments;
    GC_INIT();
    if (count > 1) GC_set_max_heap_size(BOUND);
    GC_set_oom_fn(refuse);
    GC_set_warn_proc(warn);
    for (size_t size = 1000; size < 2000000; size *= 30) {
        size_t fitted = fill(size);
        CHECK(fitted > BOUND / 2 && fitted <= BOUND && refused >= size && warnings > 0);
        CHECK(GC_get_heap_size() <= BOUND + BOUND / 8);
        GC_gcollect();
    }
    for (int i = 0; i < 500; i++) CHECK(GC_malloc_atomic(100000));
    CHECK(!GC_expand_hp(2 * BOUND) && !GC_malloc(2 * BOUND));
    for (volatile size_t size = SIZE_MAX; size > SIZE_MAX - 64; size--) CHECK(!GC_malloc(size));

    GC_set_oom_fn(jump);
    if (!setjmp(escape)) CHECK(GC_malloc(2 * BOUND) && !"the hook has returned");
    GC_set_max_heap_size(0);
    CHECK(GC_malloc(2 * BOUND) && !GC_try_to_collect(say_stop));

    GC_gcollect();
    GC_word collections = GC_get_gc_no();
    CHECK(GC_expand_hp(64 << 20) && GC_get_heap_size() >= 64 << 20);
    list_of(100000);
    CHECK(GC_get_gc_no() == collections);
}
