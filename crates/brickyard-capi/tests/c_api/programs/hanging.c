/* A process that is killed while it hangs in a pause leaves the culprit's name, and a trace. */
#include "test.h"

#include "files.h"

#include <signal.h>

static void *block_inside_the_heap(void *parent) {
    pthread_setname_np(pthread_self(), "culprit");
    CHECK(brickyard_attach(gc, BRICKYARD_STACK_NEVER));
    CHECK(write(*(int *)parent, "", 1) == 1);
    for (;;) pause();
    return NULL;
}

int main(void) {
    pid_t child = fork();
    if (!child) {
        alarm(300);
        setenv("BRICKYARD_LOG", "gc.jsonl", 1);
        setenv("BRICKYARD_TRACE", "trace.json", 1);
        start(BRICKYARD_STACK_NEVER, "slow_stop_warning", "5ms");
        collect(BRICKYARD_GEN0);
        int is_inside[2];
        pthread_t thread;
        CHECK(!pipe(is_inside) && !pthread_create(&thread, NULL, block_inside_the_heap, &is_inside[1]));
        CHECK(read(is_inside[0], (char[1]){0}, 1) == 1);
        collect(BRICKYARD_GEN0);
        _exit(1);
    }
    EVENTUALLY(count_lines_with("gc.jsonl", "\"thread\":\"culprit (") &&
               count_lines_with("trace.json", "\"gc.slow_stop\""));
    CHECK(!kill(child, SIGKILL) && waitpid(child, NULL, 0) == child);
    CHECK(pauses_of("gc.jsonl", child) == 1 && count_lines_with("gc.jsonl", "\"kind\":\"slow_stop\""));
    CHECK(count_lines_with("trace.json", "[{") == 1 && count_lines_with("trace.json", "\"gc.pause\"") == 1);
}
