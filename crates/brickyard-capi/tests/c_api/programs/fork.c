/* With the hooks both processes collect. Without them, the panic in the child becomes an error. */
#include "test.h"

#include <sys/wait.h>

static void expect_success(pid_t child) {
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

int main(void) {
    start(BRICKYARD_STACK_CONSERVATIVE, NULL, NULL);
    cell *kept = new_cell(9);
    collect_in_every_way();

    OK(brickyard_prepare_fork(gc));
    pid_t child = fork();
    OK(brickyard_finish_fork(gc));
    brickyard_store_inline(m, &kept->next, new_cell(10));
    collect_in_every_way();
    CHECK(kept->value == 9 && kept->next->value == 10);
    if (!child) _exit(0);
    expect_success(child);

    OK(brickyard_leave(m));
    if (!(child = fork())) {
        CHECK(brickyard_enter(m) == BRICKYARD_FORKED && strstr(brickyard_last_message(), "fork"));
        CHECK(brickyard_collect(gc, BRICKYARD_FULL) == BRICKYARD_FORKED);
        finish();
        _exit(0);
    }
    expect_success(child);
    finish();
}
