/* What the test programs share. They use libgc's own headers, and pass on libgc too. */
#define _GNU_SOURCE
#define GC_THREADS
#include <gc/gc.h>
#include <gc/gc_mark.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CHECK(condition)                                                   \
    do {                                                                   \
        if (!(condition)) {                                                \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition); \
            _exit(1);                                                      \
        }                                                                  \
    } while (0)
#define APART __attribute__((noinline, unused)) static

/* A stray word may keep any object, so what should die is made this often, and MOST of them must. */
enum { MANY = 200, MOST = 180 };

typedef struct Node {
    struct Node *next;
    uintptr_t value;
} Node;

APART Node *list_of(uintptr_t length) {
    Node *list = NULL;
    for (uintptr_t value = 1; value <= length; value++) {
        Node *node = GC_MALLOC(sizeof *node);
        CHECK(node && !node->next && !node->value);
        *node = (Node){list, value};
        list = node;
    }
    return list;
}

APART int is_list_of(const Node *list, uintptr_t length) {
    for (; length; length--, list = list->next)
        if (!list || list->value != length) return 0;
    return !list;
}

/* Collects, and writes over what was reclaimed. */
APART void churn(void) {
    GC_gcollect();
    for (int i = 0; i < 20000; i++) {
        size_t size = 8 + 8 * (size_t)(i % 8);
        memset(i / 8 % 2 ? GC_MALLOC(size) : GC_MALLOC_ATOMIC(size), 0x5A, size);
    }
}

/* Tells which of MANY objects have died, without keeping them. */
typedef struct {
    GC_hidden_pointer *links;
} Watch;

APART Watch new_watch(void) { return (Watch){calloc(MANY, sizeof(GC_hidden_pointer))}; }

APART void *watched(Watch watch, int index, void *object) {
    watch.links[index] = GC_HIDE_POINTER(object);
    CHECK(GC_general_register_disappearing_link((void **)&watch.links[index], object) == GC_SUCCESS);
    return object;
}

APART int deaths(Watch watch) {
    int count = 0;
    GC_gcollect();
    for (int i = 0; i < MANY; i++) count += !watch.links[i];
    return count;
}
