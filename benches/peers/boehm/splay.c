/* The splay workload. */
#include "peer.h"

typedef struct Payload {
    struct Payload *left, *right;
    uint64_t value;
} Payload;

typedef struct Node {
    uint64_t key;
    struct Node *left, *right;
    Payload *payload;
} Node;

static Payload *new_payload(int depth, uint64_t key) {
    Payload *left = depth ? new_payload(depth - 1, key) : NULL;
    Payload *right = depth ? new_payload(depth - 1, key) : NULL;
    Payload *payload = NEW(Payload);
    *payload = (Payload){left, right, key};
    return payload;
}

static uint64_t sum_payload(const Payload *payload) {
    return payload->value + (payload->left ? sum_payload(payload->left) + sum_payload(payload->right) : 0);
}

static Node *new_node(uint64_t key) {
    Payload *payload = new_payload(3, key);
    Node *node = NEW(Node);
    node->key = key;
    node->payload = payload;
    return node;
}

/* Brings the key, or a neighbour of it, to the top, and returns the new top. */
static Node *splay_to(Node *top, uint64_t key) {
    Node *less = NULL, *more = NULL, **less_end = &less, **more_end = &more;
    while (key != top->key) {
        if (key < top->key) {
            Node *child = top->left;
            if (child && key < child->key) {
                STORE(top->left, child->right);
                STORE(child->right, top);
                top = child;
            }
            if (!top->left) break;
            STORE(*more_end, top);
            more_end = &top->left;
            top = top->left;
        } else {
            Node *child = top->right;
            if (child && key > child->key) {
                STORE(top->right, child->left);
                STORE(child->left, top);
                top = child;
            }
            if (!top->right) break;
            STORE(*less_end, top);
            less_end = &top->right;
            top = top->right;
        }
    }
    STORE(*less_end, top->left);
    STORE(*more_end, top->right);
    STORE(top->left, less);
    STORE(top->right, more);
    return top;
}

/* Adds a node with a new key, which becomes the top. */
static Node *insert(Node *top, Worker *w) {
    uint64_t key = next(w);
    if (!top) return new_node(key);
    while ((top = splay_to(top, key))->key == key) key = next(w);
    Node *node = new_node(key);
    if (key > top->key) {
        node->left = top;
        node->right = top->right;
        STORE(top->right, NULL);
    } else {
        node->right = top;
        node->left = top->left;
        STORE(top->left, NULL);
    }
    return node;
}

static uint64_t greatest_below_or_top(const Node *top) {
    uint64_t key = top->key;
    for (const Node *node = top->left; node; node = node->right) key = node->key;
    return key;
}

static Node *without_top(Node *top) {
    if (!top->left) return top->right;
    Node *rest = splay_to(top->left, top->key);
    STORE(rest->right, top->right);
    return rest;
}

static uint64_t sum_keys(const Node *top) {
    uint64_t sum = 0;
    for (; top; top = top->right, POLL()) sum += top->key + sum_keys(top->left);
    return sum;
}

static uint64_t splay_thread(const Params *p, Worker *w) {
    Node *top = NULL;
    for (uint64_t i = 0; i < p->size; i++) top = insert(top, w);
    uint64_t sum = 0;
    start_clock(w);
    for (uint64_t i = 0; i < p->ops; i++) {
        top = insert(top, w);
        top = splay_to(top, greatest_below_or_top(top));
        sum += sum_payload(top->payload);
        top = without_top(top);
        if (i % 8 == 7) end_batch(w);
    }
    return sum + sum_keys(top);
}

uint64_t splay(const Params *p) { return parallel(p, splay_thread, NULL); }
