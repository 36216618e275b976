/* A thread holds the lock of `malloc` whenever it is stopped. No collection may wait for that. */
#include "test.h"
#include <sched.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void __libc_free(void *);

static atomic_int is_stopped, stops;

static void wait_for_restart(void) {
    while (is_stopped) sched_yield();
}

void *malloc(size_t size) { return wait_for_restart(), __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return wait_for_restart(), __libc_calloc(count, size); }
void *realloc(void *block, size_t size) { return wait_for_restart(), __libc_realloc(block, size); }
void free(void *block) { wait_for_restart(), __libc_free(block); }

static void on_event(GC_EventType event) {
    if (event == GC_EVENT_POST_STOP_WORLD) stops += is_stopped = 1;
    if (event == GC_EVENT_PRE_START_WORLD) is_stopped = 0;
}

static void finalize(void *object, void *data) { (void)object, (void)data; }

static void *work(void *unused) {
    Node *lists[64];
    for (int i = 0; i < 64; i++) lists[i] = list_of(2000);
    for (int round = 0; round < 10; round++) {
        GC_register_finalizer(list_of(50000), finalize, NULL, NULL, NULL);
        GC_gcollect();
    }
    for (int i = 0; i < 64; i++) CHECK(is_list_of(lists[i], 2000));
    return unused;
}

int main(void) {
    GC_INIT();
    GC_set_on_collection_event(on_event);
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) CHECK(!pthread_create(&threads[i], NULL, work, NULL));
    for (int i = 0; i < 3; i++) CHECK(!pthread_join(threads[i], NULL));
    CHECK(stops >= 30);
}
