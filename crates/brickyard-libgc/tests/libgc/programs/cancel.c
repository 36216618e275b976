/* A thread that is cancelled while it is stopped in a system call ends once it has been restarted. */
#include "test.h"
#include <sched.h>
#include <sys/syscall.h>

static atomic_long task;
static atomic_int clean_ups;

static void clean_up(void *unused) { (void)unused, clean_ups++; }

static void *wait_for_good(void *unused) {
    pthread_cleanup_push(clean_up, NULL);
    for (task = syscall(SYS_gettid); pause();) continue;
    pthread_cleanup_pop(0);
    return unused;
}

static int is_asleep(void) {
    char path[64], state = 0;
    snprintf(path, sizeof path, "/proc/self/task/%ld/stat", (long)task);
    FILE *file = fopen(path, "r");
    CHECK(file && fscanf(file, "%*d %*s %c", &state) == 1 && !fclose(file));
    return state == 'S';
}

int main(void) {
    GC_INIT();
    for (int round = 1; round <= 20; round++) {
        pthread_t thread;
        void *result;
        task = 0;
        CHECK(!pthread_create(&thread, NULL, wait_for_good, NULL));
        while (!task || !is_asleep()) sched_yield();
        GC_stop_world_external();
        CHECK(!pthread_cancel(thread));
        usleep(1000);
        CHECK(clean_ups == round - 1);
        GC_start_world_external();
        CHECK(!pthread_join(thread, &result) && result == PTHREAD_CANCELED && clean_ups == round);
        churn();
    }
}
