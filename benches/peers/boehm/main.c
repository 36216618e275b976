/* The six workloads in C, on the collector that collector.h chooses. Usage: peer WORKLOAD THREADS SIZE OPS SEED */
#include "peer.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct {
    pthread_t thread;
    const Params *params;
    Body *body;
    Worker worker;
    uint64_t sum;
} Job;

COLLECTOR_STATE
static uint64_t longest, stalled;

static uint64_t nanos(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

void start_clock(Worker *w) { w->last = nanos(); }

void end_batch(Worker *w) {
    uint64_t now = nanos(), gap = now - w->last;
    w->last = now;
    if (gap > w->longest) w->longest = gap;
    if (gap > 1000000) w->stalled += gap;
}

static void *run_job(void *argument) {
    Job *job = argument;
    Worker worker = job->worker;
    begin_thread();
    job->sum = job->body(job->params, &worker);
    end_thread();
    job->worker = worker;
    return NULL;
}

uint64_t parallel(const Params *p, Body *body, void *shared) {
    Job jobs[p->threads];
    for (uint64_t t = 0; t < p->threads; t++) {
        Worker worker = {.index = t, .state = p->seed * 1000 + t, .shared = shared};
        jobs[t] = (Job){.params = p, .body = body, .worker = worker};
        if (pthread_create(&jobs[t].thread, NULL, run_job, &jobs[t])) fail("cannot start a thread");
    }
    uint64_t sum = 0;
    for (uint64_t t = 0; t < p->threads; t++) {
        join_thread(jobs[t].thread);
        sum += jobs[t].sum;
        stalled += jobs[t].worker.stalled;
        if (jobs[t].worker.longest > longest) longest = jobs[t].worker.longest;
    }
    return sum;
}

static const struct {
    const char *name;
    uint64_t (*run)(const Params *);
    bool batched;
} workloads[] = {
    {"trees", trees, false}, {"gcbench", gcbench, false}, {"cache", cache, true},
    {"ring", ring, true},    {"splay", splay, true},      {"queue", queue, true},
};

static uint64_t number(const char *text) { return strtoull(text, NULL, 10); }

int main(int argc, char **argv) {
    if (argc != 6) fail("usage: peer WORKLOAD THREADS SIZE OPS SEED");
    Params p = {number(argv[2]), number(argv[3]), number(argv[4]), number(argv[5])};
    size_t chosen = 0;
    while (strcmp(workloads[chosen].name, argv[1]))
        if (++chosen == sizeof workloads / sizeof *workloads) fail("no such workload");

    start_collector();
    uint64_t start = nanos();
    uint64_t checksum = workloads[chosen].run(&p);
    uint64_t wall = nanos() - start;

    printf("{\"workload\":\"%s\",\"threads\":%" PRIu64 ",\"checksum\":\"%" PRIu64 "\",\"wall_ms\":%.3f,",
           argv[1], p.threads, checksum, wall / 1e6);
    if (workloads[chosen].batched)
        printf("\"max_stall_ms\":%.3f,\"stalled_ms\":%.3f}\n", longest / 1e6, stalled / 1e6);
    else
        puts("\"max_stall_ms\":null,\"stalled_ms\":null}");
    return 0;
}
