/* gcbench through brickyard.h: precise layouts, conservative stacks. Usage: gcbench THREADS SIZE OPS */
#define _POSIX_C_SOURCE 200809L
#include <brickyard.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { LENGTH = 500000, MOST_THREADS = 256 };

typedef struct Node {
    struct Node *left, *right;
    int32_t i, j;
} Node;

typedef struct {
    Node *tree;
} Holder;

typedef struct {
    size_t length;
    double items[];
} Doubles;

static brickyard_collector *gc;
static const brickyard_layout *node_layout, *holder_layout, *doubles_layout;
static uint64_t size, ops;

static _Noreturn void fail(const char *cause) {
    fprintf(stderr, "%s\n", cause);
    _exit(1);
}

static inline void *checked(const void *result) {
    if (!result) fail(brickyard_last_message());
    return (void *)result;
}

static inline Node *new_node(brickyard_mutator *m) {
    return checked(brickyard_alloc_inline(m, node_layout));
}

static uint64_t nodes(uint64_t depth) { return (UINT64_C(2) << depth) - 1; }

static Node *bottom_up(brickyard_mutator *m, uint64_t depth) {
    if (depth == 0) return new_node(m);
    Node *left = bottom_up(m, depth - 1), *right = bottom_up(m, depth - 1), *node = new_node(m);
    node->left = left;
    node->right = right;
    return node;
}

static void populate(brickyard_mutator *m, Node *node, uint64_t depth) {
    if (depth == 0) return;
    brickyard_store_inline(m, &node->left, new_node(m));
    brickyard_store_inline(m, &node->right, new_node(m));
    populate(m, node->left, depth - 1);
    populate(m, node->right, depth - 1);
}

static Node *top_down(brickyard_mutator *m, uint64_t depth) {
    Node *root = new_node(m);
    populate(m, root, depth);
    return root;
}

static uint64_t count_nodes(brickyard_mutator *m, const Node *node) {
    if (!node->left) return 1;
    brickyard_poll_inline(m);
    return 1 + count_nodes(m, node->left) + count_nodes(m, node->right);
}

static void *run_thread(void *result) {
    brickyard_mutator *m = checked(brickyard_attach(gc, BRICKYARD_STACK_CONSERVATIVE));
    uint64_t sum = 0;
    for (uint64_t op = 0; op < ops; op++) {
        sum += count_nodes(m, bottom_up(m, size + 2));
        Node *kept = top_down(m, size);
        Doubles *array = checked(brickyard_alloc_array(m, doubles_layout, LENGTH));
        for (int k = 0; k < LENGTH; k++) array->items[k] = k;
        Holder *latest = checked(brickyard_alloc(m, holder_layout));
        for (uint64_t d = 4; d <= size; d += 2) {
            uint64_t n = 2 * nodes(size + 2) / nodes(d);
            for (uint64_t i = 0; i < n; i++) brickyard_store_inline(m, &latest->tree, top_down(m, d));
            sum += count_nodes(m, latest->tree);
            for (uint64_t i = 0; i < n; i++) brickyard_store_inline(m, &latest->tree, bottom_up(m, d));
            sum += count_nodes(m, latest->tree);
        }
        sum += count_nodes(m, kept) + (uint64_t)array->items[1000];
        brickyard_keep_alive(array);
        brickyard_keep_alive(latest);
    }
    *(uint64_t *)result = sum;
    brickyard_detach(m);
    return NULL;
}

static double milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static void start_collector(void) {
    brickyard_builder *builder = brickyard_builder_new();
    brickyard_builder_from_env(builder);
    gc = checked(brickyard_create(builder));
    brickyard_builder_free(builder);
    const size_t offsets[] = {offsetof(Node, left), offsetof(Node, right)};
    brickyard_references two = {.offsets = offsets, .count = 2}, one = {.offsets = offsets, .count = 1};
    node_layout = checked(brickyard_record_layout(gc, "Node", sizeof(Node), 8, &two));
    holder_layout = checked(brickyard_record_layout(gc, "Holder", sizeof(Holder), 8, &one));
    doubles_layout =
        checked(brickyard_array_layout(gc, "Doubles", sizeof(Doubles), NULL, sizeof(double), NULL, 8));
}

int main(int argc, char **argv) {
    if (argc != 4) fail("usage: gcbench THREADS SIZE OPS");
    uint64_t count = strtoull(argv[1], NULL, 10), sums[MOST_THREADS], checksum = 0;
    size = strtoull(argv[2], NULL, 10), ops = strtoull(argv[3], NULL, 10);
    if (count < 1 || count > MOST_THREADS || size > 40) fail("THREADS is 1 to 256, and SIZE at most 40");
    start_collector();

    double start = milliseconds();
    pthread_t threads[MOST_THREADS];
    for (uint64_t t = 0; t < count; t++)
        if (pthread_create(&threads[t], NULL, run_thread, &sums[t])) fail("cannot start a thread");
    for (uint64_t t = 0; t < count; t++) {
        pthread_join(threads[t], NULL);
        checksum += sums[t];
    }
    double wall = milliseconds() - start;

    brickyard_statistics all;
    brickyard_get_statistics(gc, &all, sizeof all);
    printf("{\"workload\":\"gcbench\",\"threads\":%" PRIu64 ",\"checksum\":\"%" PRIu64 "\",\"wall_ms\":%.3f,"
           "\"pauses\":%" PRIu64 ",\"total_pause_ms\":%.3f}\n",
           count, checksum, wall, all.pauses, all.total_pause_ns / 1e6);
    brickyard_destroy(gc);
}
