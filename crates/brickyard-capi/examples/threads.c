/* Threads that replace the lists in a shared table: precise layouts, conservative stacks. */
#include <brickyard.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { THREADS = 4, LISTS = 256, LENGTH = 100, ROUNDS = 20 };

struct node { struct node *next; long value; };
struct table { size_t length; struct node *lists[]; };

static brickyard_collector *gc;
static const brickyard_layout *node_layout;
static brickyard_handle *shared;

static void *checked(const void *result) {
    if (result) return (void *)result;
    fprintf(stderr, "%s\n", brickyard_last_message());
    exit(1);
}

static void *work(void *first) {
    brickyard_mutator *m = checked(brickyard_attach(gc, BRICKYARD_STACK_CONSERVATIVE));
    struct table *table = brickyard_handle_get(m, shared);
    for (long round = 1; round <= ROUNDS; round++) {
        for (size_t i = (size_t)first; i < table->length; i += THREADS) {
            struct node *list = NULL;
            for (int n = 0; n < LENGTH; n++) {
                struct node *node = checked(brickyard_alloc_inline(m, node_layout));
                *node = (struct node){list, round}; /* A new object needs no barrier. */
                list = node;
            }
            brickyard_store_inline(m, &table->lists[i], list);
        }
    }
    brickyard_detach(m);
    return NULL;
}

int main(void) {
    brickyard_builder *builder = brickyard_builder_new();
    brickyard_builder_set(builder, "heap_limit", "16M");
    brickyard_builder_from_env(builder);
    gc = checked(brickyard_create(builder));
    brickyard_builder_free(builder);

    brickyard_references next = {.offsets = (size_t[]){offsetof(struct node, next)}, .count = 1};
    brickyard_references item = {.offsets = (size_t[]){0}, .count = 1};
    node_layout = checked(brickyard_record_layout(gc, "node", sizeof(struct node), 8, &next));
    const brickyard_layout *table_layout = checked(brickyard_array_layout(
        gc, "table", offsetof(struct table, lists), NULL, sizeof(struct node *), &item, 8));

    /* This thread's stack is not scanned, so it reaches the table through the handle. */
    brickyard_mutator *m = checked(brickyard_attach(gc, BRICKYARD_STACK_NEVER));
    struct table *table = checked(brickyard_alloc_array(m, table_layout, LISTS));
    shared = brickyard_handle_new(m, table, BRICKYARD_HANDLE_STRONG);

    brickyard_leave(m); /* Joining blocks, and no pause should wait for that. */
    pthread_t threads[THREADS];
    for (size_t t = 0; t < THREADS; t++)
        if (pthread_create(&threads[t], NULL, work, (void *)t)) return 1;
    for (size_t t = 0; t < THREADS; t++) pthread_join(threads[t], NULL);
    brickyard_enter(m);

    long sum = 0;
    table = brickyard_handle_get(m, shared);
    for (size_t i = 0; i < table->length; i++)
        for (struct node *node = table->lists[i]; node; node = node->next) sum += node->value;
    printf("%ld\n", sum);
    brickyard_handle_free(shared);
    brickyard_detach(m);
    brickyard_destroy(gc);
}
