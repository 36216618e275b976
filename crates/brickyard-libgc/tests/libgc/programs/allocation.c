#include "test.h"
#include <errno.h>
#include <gc/gc_inline.h>

APART int is_filled(const char *bytes, size_t size, char with) {
    while (size && bytes[size - 1] == with) size--;
    return !size;
}

APART void every_size(void) {
    for (size_t size = 0; size < 3000000; size += 1 + size / 7) {
        char *object = GC_malloc(size), *leaf = GC_malloc_atomic(size);
        CHECK((uintptr_t)object % 16 == 0 && (uintptr_t)leaf % 16 == 0);
        CHECK(GC_size(object) > size && is_filled(object, size, 0));
        CHECK(GC_base(object + size) == object && GC_base(leaf + size / 2) == leaf);
        CHECK(GC_is_heap_ptr(object) && GC_get_kind_and_size(leaf, NULL) == GC_I_PTRFREE);
        memset(object, 1, size);
        if (size % 2) GC_free(object);
    }
    int local = 0;
    CHECK(!GC_base(&local) && !GC_base(NULL) && !GC_is_heap_ptr(&local));
}

APART void resizing(void) {
    char *object = GC_realloc(NULL, 1);
    size_t size = 1;
    *object = 7;
    for (size_t next = 2; next < 1000000; size = next, next += 1 + next / 3) {
        object = GC_realloc(object, next);
        CHECK(is_filled(object, size, 7) && is_filled(object + size, next - size, 0));
        memset(object, 7, next);
    }
    object = GC_realloc(GC_realloc(object, size - 100), size);
    CHECK(is_filled(object, size - 100, 7) && is_filled(object + size - 100, 100, 0));
    CHECK(!GC_realloc(object, 0));
    CHECK(GC_get_kind_and_size(GC_realloc(GC_malloc_atomic(8), 5000), NULL) == GC_I_PTRFREE);
}

APART void freed_memory_is_used_again(void) {
    GC_disable();
    GC_word collections = GC_get_gc_no();
    size_t before = GC_get_heap_size();
    for (int round = 0; round < 300; round++)
        for (size_t size = 8; size < 400000; size *= 3) {
            char *object = GC_malloc(size);
            CHECK(!object[0] && !object[size / 2] && !object[size - 1]);
            object[0] = object[size / 2] = object[size - 1] = 1;
            GC_free(object);
        }
    GC_gcollect();
    CHECK(GC_get_gc_no() == collections && GC_get_heap_size() < before + (8 << 20));
    GC_enable();
}

APART void uncollectable_objects(void) {
    Watch held = new_watch();
    GC_hidden_pointer *holders = calloc(MANY, sizeof *holders);
    for (int i = 0; i < MANY; i++) {
        void **holder = GC_realloc(GC_malloc_uncollectable(8), 100);
        *holder = watched(held, i, list_of(3));
        holders[i] = GC_HIDE_POINTER(holder);
    }
    GC_hidden_pointer text = GC_HIDE_POINTER(strcpy(GC_malloc_atomic_uncollectable(16), "kept"));
    churn();
    CHECK(deaths(held) == 0 && !strcmp(GC_REVEAL_POINTER(text), "kept"));
    for (int i = 0; i < MANY; i++) {
        CHECK(is_list_of(*(Node **)GC_REVEAL_POINTER(holders[i]), 3));
        GC_free(GC_REVEAL_POINTER(holders[i]));
    }
    CHECK(deaths(held) >= MOST);
}

APART void free_lists(void) {
    void *list = GC_malloc_many(24);
    int count = 0;
    churn();
    for (; list; list = GC_NEXT(list), count++)
        CHECK(GC_size(list) > 24 && is_filled((char *)list + 8, 16, 0));
    CHECK(count > 0);

    static void *lists[GC_TINY_FREELISTS];
    Node *made = NULL;
    for (uintptr_t value = 1; value <= 100000; value++) {
        Node *node;
        GC_MALLOC_WORDS(node, 4, lists);
        *node = (Node){made, value};
        made = node;
        if (value % 30000 == 0) churn();
    }
    CHECK(is_list_of(made, 100000));
}

APART void odds_and_ends(void) {
    for (size_t align = 8; align <= 4096; align *= 2) {
        void *object;
        CHECK(!GC_posix_memalign(&object, align, 100) && (uintptr_t)object % align == 0);
        CHECK(is_filled(object, 100, 0));
    }
    void *object;
    CHECK(GC_posix_memalign(&object, 24, 1) == EINVAL);
    CHECK(!strcmp(GC_strdup("text"), "text") && !strcmp(GC_strndup("text", 2), "te"));
    CHECK(!GC_strdup(NULL));
    size_t before = GC_get_total_bytes();
    list_of(100000);
    CHECK(GC_get_total_bytes() - before >= 3000000 && GC_get_total_bytes() - before <= 3400000);
    CHECK(GC_get_free_bytes() <= GC_get_heap_size());
}

int main(void) {
    every_size();
    resizing();
    freed_memory_is_used_again();
    uncollectable_objects();
    free_lists();
    odds_and_ends();
}
