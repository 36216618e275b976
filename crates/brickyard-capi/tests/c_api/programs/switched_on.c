/* The variables switch outputs on with no call in the program, and the outputs leave no thread. */
#include "test.h"

#include "files.h"

static void a_child_has_files_of_its_own(void) {
    char path[64];
    pid_t child = fork_prepared();
    if (!child) {
        collect(BRICKYARD_GEN0);
        exit(0);
    }
    await_success(child);
    CHECK(pauses_of(with_pid(path, "gc-%d.jsonl", child), child) == 1);
    CHECK(count_lines_with(with_pid(path, "trace.%d.json", child), "\"gc.pause\"") == 1);
    CHECK(count_lines_with(with_pid(path, "%d.prom", child), "brickyard_pause_seconds_count 3\n"));
}

static void several_collectors_share_the_metrics(const char *metrics) {
    brickyard_collector *second = brickyard_create(NULL);
    EVENTUALLY(count_lines_with(metrics, "collector=\"2\""));
    CHECK(count_lines_with(metrics, "# TYPE brickyard_pauses_total counter") == 1);
    CHECK(count_lines_with(metrics, "brickyard_pause_seconds_count{collector=\"1\"} 2\n"));
    CHECK(count_lines_with(metrics, "brickyard_pauses_total{collector=\"2\",reason=\"fork\"} 0\n"));
    brickyard_destroy(second);
}

static void the_first_out_of_memory_leaves_a_snapshot(void) {
    CHECK(access("oom.heapsnapshot", F_OK));
    const brickyard_layout *words = brickyard_array_layout(gc, "words", 8, NULL, 8, NULL, 8);
    int count = 0;
    for (void *block; (block = brickyard_alloc_array(m, words, 1 << 17)); count++) root(block);
    CHECK(brickyard_last_status() == BRICKYARD_OUT_OF_MEMORY);
    /* Beside the objects, it has a root and a node for the handles. */
    CHECK(count_lines_with("oom.heapsnapshot", with_pid((char[64]){0}, "\"node_count\":%d,", count + 2)));
    CHECK(!unlink("oom.heapsnapshot"));
    CHECK(!brickyard_alloc_array(m, words, 1 << 22) && access("oom.heapsnapshot", F_OK));
}

int main(void) {
    char log[64], metrics[64];
    with_pid(log, "gc-%d.jsonl", getpid());
    with_pid(metrics, "%d.prom", getpid());
    setenv("BRICKYARD_LOG", "gc-%p.jsonl", 1);
    setenv("BRICKYARD_TRACE", "trace.json", 1);
    setenv("BRICKYARD_METRICS", "%p.prom", 1);
    setenv("BRICKYARD_OOM_SNAPSHOT", "oom.heapsnapshot", 1);

    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    collect(BRICKYARD_GEN0);
    EVENTUALLY(count_lines_with(metrics, "brickyard_pause_seconds_count 1\n"));
    a_child_has_files_of_its_own();
    several_collectors_share_the_metrics(metrics);
    the_first_out_of_memory_leaves_a_snapshot();
    int pauses = (int)statistics().pauses;
    finish();
    EVENTUALLY(count_threads() == 1);
    CHECK(pauses_of(log, getpid()) >= pauses && count_lines_with("trace.json", "]\n") == 1);

    /* A later collector goes on in the same files. */
    pauses = pauses_of(log, getpid());
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    collect(BRICKYARD_GEN0);
    finish();
    CHECK(count_lines_with("trace.json", "\"gc.pause\"") == pauses + 1);
    CHECK(count_lines_with("trace.json", "]\n") == 1);

    /* A bad path is told on standard error, and costs the program nothing else. */
    CHECK(freopen("errors", "w", stderr));
    setenv("BRICKYARD_TRACE", "missing/trace.json", 1);
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    collect(BRICKYARD_GEN0);
    finish();
    CHECK(count_lines_with("errors", "BRICKYARD_TRACE: cannot write missing/trace.json: No such file"));
    CHECK(pauses_of(log, getpid()) == pauses + 2);
}
