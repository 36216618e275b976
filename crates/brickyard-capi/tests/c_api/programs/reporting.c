/* Statistics, pause events, the log and snapshots tell of the same pauses. */
#include "test.h"

#include "files.h"

static uint64_t heard, total_ns;

static void listen(const brickyard_pause *pause, void *data) {
    CHECK(data == &heard && pause->index == ++heard && !strcmp(pause->reason, "requested"));
    CHECK(pause->generation == heard - 1 && pause->time_to_stop_ns <= pause->duration_ns);
    const uint64_t *after = pause->generation_after_bytes;
    CHECK(after[0] + after[1] + after[2] == 24);
    total_ns += pause->duration_ns;
}

int main(void) {
    CHECK(!strcmp(brickyard_version(), BRICKYARD_VERSION));
    OK(brickyard_log_open("gc.jsonl"));
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    root(new_cell(0));
    OK(brickyard_set_pause_listener(gc, listen, &heard));
    collect(BRICKYARD_GEN0);
    collect(BRICKYARD_GEN1);
    collect(BRICKYARD_FULL);
    brickyard_statistics all = statistics();
    CHECK(heard == 3 && all.pauses == 3 && all.total_pause_ns == total_ns);
    CHECK(all.collections[0] == 1 && all.collections[1] == 1 && all.collections[2] == 1);
    CHECK(all.live_bytes == 24 && all.heap_limit_bytes == 64 << 20 && all.heaps == 2 && all.mutators == 1);

    /* A program built against an older header has a shorter structure. */
    all.pauses = 77;
    OK(brickyard_get_statistics(gc, &all, offsetof(brickyard_statistics, pauses)));
    CHECK(all.pauses == 77);

    OK(brickyard_set_pause_listener(gc, NULL, NULL));
    OK(brickyard_trim(gc));
    OK(brickyard_log_close());
    CHECK(heard == 3 && count_lines_with("gc.jsonl", "\"kind\":\"pause\"") == 4);
    CHECK(brickyard_log_close() == BRICKYARD_INVALID);

    OK(brickyard_write_snapshot(gc, "heap.heapsnapshot"));
    CHECK(count_lines_with("heap.heapsnapshot", "\"cell\"") == 1);
    finish();
}
