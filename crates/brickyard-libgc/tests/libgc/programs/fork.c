#include "test.h"
#include <sys/wait.h>

static atomic_int is_over;

static void *allocate(void *unused) {
    do CHECK(is_list_of(list_of(5000), 5000));
    while (!is_over);
    return unused;
}

static void *fork_often(void *unused) {
    Node *kept = list_of(20000);
    for (int round = 0; round < 8; round++) {
        pid_t child = fork();
        if (child == 0) {
            pthread_t thread;
            CHECK(!pthread_create(&thread, NULL, allocate, NULL));
            churn(), churn();
            is_over = 1;
            CHECK(!pthread_join(thread, NULL) && is_list_of(kept, 20000));
            _exit(0);
        }
        int status;
        CHECK(waitpid(child, &status, 0) == child && status == 0);
    }
    return unused;
}

int main(void) {
    GC_set_handle_fork(1);
    GC_INIT();
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) CHECK(!pthread_create(&threads[i], NULL, i ? allocate : fork_often, NULL));
    fork_often(NULL);
    CHECK(!pthread_join(threads[0], NULL));
    is_over = 1;
    CHECK(!pthread_join(threads[1], NULL) && !pthread_join(threads[2], NULL));
}
