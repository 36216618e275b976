/* What the workloads share: parameters, allocation, the generator and the stall clock. */
#ifndef PEER_H
#define PEER_H

#include "collector.h"

#include <stdint.h>

typedef struct {
    uint64_t threads, size, ops, seed;
} Params;

/* One thread's generator and stall clock. It lives on that thread's stack. */
typedef struct {
    uint64_t index, state, last, longest, stalled;
    void *shared;
} Worker;

typedef uint64_t Body(const Params *, Worker *);

/* Runs the body on each thread and adds up the results. */
uint64_t parallel(const Params *p, Body *body, void *shared);
void start_clock(Worker *w);
void end_batch(Worker *w);

uint64_t trees(const Params *p), gcbench(const Params *p), cache(const Params *p);
uint64_t ring(const Params *p), splay(const Params *p), queue(const Params *p);

/* Zeroed. Never null: running out of memory ends the process. */
#define NEW(type) ((type *)ALLOC(sizeof(type)))

static inline uint64_t next(Worker *w) {
    uint64_t z = w->state += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

#endif
