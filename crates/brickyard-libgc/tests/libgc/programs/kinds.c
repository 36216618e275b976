#include "test.h"
#include <gc/gc_gcj.h>
#include <gc/gc_typed.h>

enum { WORDS = 100 };
static void **holders[MANY];
static GC_descr descriptor;
static unsigned kind;
static struct {
    void *type;
    GC_word descriptor;
} table = {NULL, (GC_word)1 << 62 | GC_DS_BITMAP};

static void **typed(void) { return GC_malloc_explicitly_typed(WORDS * 8, descriptor); }
static void **array(void) { return GC_calloc_explicitly_typed(WORDS / 4, 32, descriptor); }
static void **of_kind(void) { return GC_generic_malloc(WORDS * 8, (int)kind); }
static void **with_table(void) { return GC_gcj_malloc(WORDS * 8, &table); }

/* Checks that the objects of `make` hold a pointer in word `strong`, and none in word `weak`. */
APART void check(void **(*make)(void), int strong, int weak) {
    Watch kept = new_watch(), lost = new_watch();
    for (int i = 0; i < MANY; i++) {
        holders[i] = make();
        CHECK(!holders[i][strong] && !holders[i][WORDS - 1]);
        holders[i][strong] = watched(kept, i, list_of(4));
        holders[i][weak] = watched(lost, i, list_of(1));
    }
    churn();
    CHECK(deaths(kept) == 0 && deaths(lost) >= MOST);
    for (int i = 0; i < MANY; i++) CHECK(is_list_of(holders[i][strong], 4));
}

APART void describe(size_t words, size_t pointer) {
    GC_word bitmap[2] = {0};
    GC_set_bit(bitmap, pointer);
    descriptor = GC_make_descriptor(bitmap, words);
}

static struct GC_ms_entry *mark(GC_word *object, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                GC_word word) {
    return GC_MARK_AND_PUSH((void *)object[word], top, limit, (void **)&object[word]);
}

int main(void) {
    GC_INIT();
    describe(3, 0), check(typed, 0, 1);
    describe(10, 7), check(typed, 7, 6);
    describe(WORDS, 61), check(typed, 61, 60);
    describe(WORDS, 90), check(typed, 90, 91);
    describe(4, 2), check(array, 4 * 20 + 2, 4 * 20 + 1);

    kind = GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark), 5), 0, 1);
    check(of_kind, 5, 4);
    CHECK(GC_get_kind_and_size(GC_realloc(of_kind(), 9000), NULL) == (int)kind);
    kind = GC_new_kind(GC_new_free_list(), 24 | GC_DS_LENGTH, 0, 1);
    check(of_kind, 2, 3);

    GC_init_gcj_malloc(0, (void *)(uintptr_t)mark);
    check(with_table, 1, 2);
}
