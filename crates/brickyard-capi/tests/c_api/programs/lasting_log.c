/* The log through a fork, an exit that does not close it, reopening, and a full disk. */
#include "test.h"

#include "files.h"

#include <sys/resource.h>
#include <sys/stat.h>

static void pause_times(int times) {
    while (times--) collect(BRICKYARD_GEN0);
}

/* It is registered before the library's own, and so runs after that. */
static void pause_at_exit(void) {
    if (m) pause_times(1);
}

static void limit_files_to(rlim_t bytes) {
    struct rlimit limit;
    CHECK(!getrlimit(RLIMIT_FSIZE, &limit));
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    CHECK(!setrlimit(RLIMIT_FSIZE, &limit));
}

static void children_log_and_exit_without_closing(void) {
    OK(brickyard_log_open("shared.jsonl"));
    CHECK(brickyard_log_open("other.jsonl") == BRICKYARD_INVALID);
    pid_t children[8];
    for (size_t i = 0; i < COUNT(children); i++) {
        pause_times(2);
        if (!(children[i] = fork_prepared())) {
            pause_times(5);
            exit(0);
        }
    }
    for (size_t i = 0; i < COUNT(children); i++) {
        await_success(children[i]);
        CHECK(pauses_of("shared.jsonl", children[i]) == 5 + 1);
    }
    OK(brickyard_log_close());
    CHECK(pauses_of("shared.jsonl", getpid()) == 3 * COUNT(children));
}

static void a_closed_log_opens_again(void) {
    for (int round = 1; round <= 3; round++) {
        pause_times(1);
        OK(brickyard_log_open("again.jsonl"));
        pause_times(2);
        OK(brickyard_log_close());
        CHECK(pauses_of("again.jsonl", getpid()) == 2 * round);
    }
}

static void writing_resumes_and_says_what_was_lost(void) {
    /* Outside the heap, this thread has no stalls to add to the count. */
    OK(brickyard_leave(m));
    OK(brickyard_log_open("full.jsonl"));
    pause_times(1);
    EVENTUALLY(count_lines_with("full.jsonl", "}\n") >= 1);
    struct stat file;
    CHECK(!stat("full.jsonl", &file));
    /* Room for a part of any record. */
    limit_files_to(file.st_size + 20);
    pause_times(7);
    /* The end of a collector waits until its records have been dealt with. */
    finish();
    limit_files_to(RLIM_INFINITY);
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    pause_times(2);
    CHECK(brickyard_log_close() == BRICKYARD_IO && strstr(brickyard_last_message(), "lost 7 records"));
    CHECK(pauses_of("full.jsonl", getpid()) == 3 && count_lines_with("full.jsonl", "\"records\":7}") == 1);
    CHECK(count_lines_with("full.jsonl", "}\n") == count_lines_with("full.jsonl", "\n"));
}

int main(void) {
    atexit(pause_at_exit);
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    children_log_and_exit_without_closing();
    a_closed_log_opens_again();
    writing_resumes_and_says_what_was_lost();
    finish();
    m = NULL;
}
