/* When brickyard_destroy returns, no finalizer is running or will, and the threads have ended. */
#include "test.h"
#include <dirent.h>
#include <stdatomic.h>

enum { OBJECTS = 1000 };

static atomic_int begun, ended;

static void finalize_slowly(brickyard_mutator *mutator, void *object, void *unused) {
    (void)unused;
    begun++;
    OK(brickyard_leave(mutator));
    usleep(50000);
    OK(brickyard_enter(mutator));
    CHECK(brickyard_current_mutator(gc) == mutator && brickyard_alloc(mutator, cell_layout));
    CHECK(((cell *)object)->value == 7);
    ended++;
}

static int tasks(void) {
    DIR *folder = opendir("/proc/self/task");
    int count = 0;
    while (readdir(folder)) count++;
    closedir(folder);
    return count;
}

int main(void) {
    for (int detaches_first = 0; detaches_first < 2; detaches_first++) {
        int tasks_before = tasks();
        begun = ended = 0;
        start(BRICKYARD_STACK_NEVER, "finalizer_thread", "true");
        for (int i = 0; i < OBJECTS; i++) OK(brickyard_add_finalizer(m, new_cell(7), finalize_slowly, NULL));
        collect(BRICKYARD_FULL);
        OK(brickyard_leave(m));
        while (!begun) usleep(100);
        if (detaches_first) OK(brickyard_detach(m));
        brickyard_destroy(gc);
        if (!detaches_first) OK(brickyard_detach(m));
        CHECK(ended == begun && ended < OBJECTS && tasks() == tasks_before);
    }
}
