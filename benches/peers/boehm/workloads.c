/* Every workload but splay. */
#include "peer.h"

#include <string.h>

typedef struct Tree {
    struct Tree *left, *right;
} Tree;

static Tree *build_tree(uint64_t depth) {
    if (depth == 0) return NEW(Tree);
    Tree *left = build_tree(depth - 1), *right = build_tree(depth - 1), *tree = NEW(Tree);
    *tree = (Tree){left, right};
    return tree;
}

static uint64_t count_tree(const Tree *tree) {
    POLL();
    return tree->left ? 1 + count_tree(tree->left) + count_tree(tree->right) : 1;
}

static uint64_t trees_thread(const Params *p, Worker *w) {
    uint64_t sum = 0;
    for (uint64_t op = 0; op < p->ops; op++)
        for (uint64_t d = 4; d <= p->size; d += 4)
            for (uint64_t i = w->index; i < UINT64_C(1) << (p->size - d + 4); i += p->threads)
                sum += count_tree(build_tree(d));
    return sum;
}

uint64_t trees(const Params *p) {
    Tree *long_lived = build_tree(p->size);
    uint64_t sum = parallel(p, trees_thread, NULL);
    return sum + count_tree(long_lived);
}

typedef struct Node {
    struct Node *left, *right;
    int32_t i, j;
} Node;

typedef struct {
    Node *tree;
} Holder;

static uint64_t nodes(uint64_t depth) { return (UINT64_C(2) << depth) - 1; }

static Node *bottom_up(uint64_t depth) {
    if (depth == 0) return NEW(Node);
    Node *left = bottom_up(depth - 1), *right = bottom_up(depth - 1), *node = NEW(Node);
    node->left = left;
    node->right = right;
    return node;
}

static void populate(Node *node, uint64_t depth) {
    if (depth == 0) return;
    STORE(node->left, NEW(Node));
    STORE(node->right, NEW(Node));
    populate(node->left, depth - 1);
    populate(node->right, depth - 1);
}

static Node *top_down(uint64_t depth) {
    Node *root = NEW(Node);
    populate(root, depth);
    return root;
}

static uint64_t count_nodes(const Node *node) {
    POLL();
    return node->left ? 1 + count_nodes(node->left) + count_nodes(node->right) : 1;
}

static uint64_t gcbench_thread(const Params *p, Worker *w) {
    (void)w;
    enum { LENGTH = 500000 };
    uint64_t sum = 0;
    for (uint64_t op = 0; op < p->ops; op++) {
        sum += count_nodes(bottom_up(p->size + 2));
        Node *kept = top_down(p->size);
        double *array = ALLOC_BYTES(LENGTH * sizeof *array);
        for (int k = 0; k < LENGTH; k++) array[k] = k;
        Holder *latest = NEW(Holder);
        for (uint64_t d = 4; d <= p->size; d += 2) {
            uint64_t n = 2 * nodes(p->size + 2) / nodes(d);
            for (uint64_t i = 0; i < n; i++) STORE(latest->tree, top_down(d));
            sum += count_nodes(latest->tree);
            for (uint64_t i = 0; i < n; i++) STORE(latest->tree, bottom_up(d));
            sum += count_nodes(latest->tree);
        }
        sum += count_nodes(kept) + (uint64_t)array[1000];
        /* Otherwise the compiler may drop the stores that fill these two. */
        KEEP_ALIVE(array);
        KEEP_ALIVE(latest);
    }
    return sum;
}

uint64_t gcbench(const Params *p) { return parallel(p, gcbench_thread, NULL); }

typedef struct {
    uint32_t length;
    uint8_t data[];
} Bytes;

typedef struct {
    uint64_t key;
    Bytes *payload;
} Entry;

typedef struct Cell {
    struct Cell *next;
    Entry *entry;
    uint64_t value;
} Cell;

static Entry *new_entry(uint64_t r) {
    uint32_t length = 16 + r % 241;
    Bytes *payload = ALLOC_BYTES(sizeof *payload + length);
    payload->length = length;
    memset(payload->data, r >> 8 & 255, length);
    Entry *entry = NEW(Entry);
    *entry = (Entry){r, payload};
    return entry;
}

static uint64_t cache_thread(const Params *p, Worker *w) {
    Entry **table = w->shared;
    uint64_t n = p->size / p->threads, sum = 0;
    for (uint64_t k = 0; k < n; k++) STORE(table[k * p->threads + w->index], new_entry(next(w)));
    start_clock(w);
    for (uint64_t i = 0; i < p->ops; i++) {
        uint64_t r = next(w), slot = r % n * p->threads + w->index;
        Entry *entry = table[slot];
        Cell *list = NULL;
        for (uint64_t k = 0; k < 8; k++) {
            Cell *cell = NEW(Cell);
            *cell = (Cell){list, entry, r + k};
            list = cell;
        }
        for (; list; list = list->next) sum += list->value + list->entry->key;
        sum += entry->payload->length + entry->payload->data[entry->payload->length - 1];
        if ((r >> 32) % 4 == 0) STORE(table[slot], new_entry(next(w)));
        if (i % 32 == 31) end_batch(w);
    }
    for (uint64_t k = 0; k < n; k++, POLL()) sum += table[k * p->threads + w->index]->key;
    return sum;
}

uint64_t cache(const Params *p) { return parallel(p, cache_thread, ALLOC(p->size * sizeof(Entry *))); }

static uint64_t ring_thread(const Params *p, Worker *w) {
    enum { LENGTH = 1024 };
    uint8_t **slots = ALLOC(p->size * sizeof *slots);
    uint64_t sum = 0;
    start_clock(w);
    for (uint64_t i = 0; i < p->ops; i++) {
        uint8_t **slot = &slots[i % p->size];
        if (*slot) sum += (*slot)[0] + (*slot)[LENGTH - 1];
        STORE(*slot, memset(ALLOC_BYTES(LENGTH), next(w) & 255, LENGTH));
        if (i % 16 == 15) end_batch(w);
    }
    return sum;
}

uint64_t ring(const Params *p) { return parallel(p, ring_thread, NULL); }

typedef struct Link {
    struct Link *next;
    uint64_t value;
} Link;

static Link *new_link(Worker *w) {
    Link *link = NEW(Link);
    link->value = next(w);
    return link;
}

static uint64_t queue_thread(const Params *p, Worker *w) {
    Link *head = new_link(w), *tail = head;
    for (uint64_t i = 1; i < p->size; i++) {
        STORE(tail->next, new_link(w));
        tail = tail->next;
    }
    uint64_t sum = 0;
    start_clock(w);
    for (uint64_t i = 0; i < p->ops; i++) {
        STORE(tail->next, new_link(w));
        tail = tail->next;
        sum += head->value;
        head = head->next;
        if (i % 256 == 255) end_batch(w);
    }
    for (; head; head = head->next, POLL()) sum += head->value;
    return sum;
}

uint64_t queue(const Params *p) { return parallel(p, queue_thread, NULL); }
