#define GC_SUSPEND_THREAD_ID pthread_t
#include "test.h"
#include <gc/gc_disclaim.h>
#include <gc/javaxfc.h>

static int finalized, keeps, is_strong, found;
static atomic_long steps;

static void finalize(void *object, void *data) {
    CHECK(is_list_of(*(Node **)object, 3) && data == &finalized);
    finalized++;
}

static int disclaim(void *object) { return keeps && *(uintptr_t *)object == 1; }

APART void disclaiming(void) {
    static const struct GC_finalizer_closure closure = {finalize, &finalized};
    GC_init_finalized_malloc();
    for (int i = 0; i < MANY; i++) *(Node **)GC_finalized_malloc(8, &closure) = list_of(3);
    churn(), churn();
    CHECK(finalized >= MOST && finalized <= MANY);

    int kind = (int)GC_new_kind(GC_new_free_list(), GC_DS_LENGTH, 1, 1);
    GC_register_disclaim_proc(kind, disclaim, keeps = 1);
    Watch held = new_watch();
    /* An odd first word tells libgc that the object is on no free list. */
    for (int i = 0; i < MANY; i++) *(Node *)GC_generic_malloc(16, kind) = (Node){(Node *)1, (uintptr_t)watched(held, i, list_of(1))};
    churn();
    CHECK(deaths(held) == 0);
    keeps = 0;
    churn(), churn();
    CHECK(deaths(held) >= MOST);
}

static GC_ToggleRefStatus toggle(void *object) {
    CHECK(is_list_of(object, 2));
    return is_strong ? GC_TOGGLE_REF_STRONG : GC_TOGGLE_REF_WEAK;
}

APART void toggling(void) {
    Watch watch = new_watch();
    GC_set_toggleref_func(toggle);
    is_strong = 1;
    for (int i = 0; i < MANY; i++) GC_toggleref_add(watched(watch, i, list_of(2)), 0);
    CHECK(deaths(watch) == 0);
    is_strong = 0;
    CHECK(deaths(watch) >= MOST);
    churn(), churn();
}

static void *count_steps(void *unused) {
    Node *own = list_of(100);
    while (steps++ >= 0) continue;
    CHECK(is_list_of(own, 100));
    return unused;
}

APART void suspending(void) {
    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, count_steps, NULL));
    for (int round = 0; round < 3; round++) {
        GC_suspend_thread(thread);
        long before = steps;
        churn();
        CHECK(GC_is_thread_suspended(thread) && steps == before);
        GC_resume_thread(thread);
        while (steps == before) continue;
    }
    steps = INT64_MIN;
    CHECK(!pthread_join(thread, NULL));
}

static void count_large(void *object, size_t size, void *unused) {
    (void)unused;
    found += size >= 1000 && *(int *)object == 77;
}

static void enumerate_at_the_end(GC_EventType event) {
    if (event == GC_EVENT_RECLAIM_END) GC_enumerate_reachable_objects_inner(count_large, NULL);
}

APART void enumerating(void) {
    static int *volatile kept[10];
    for (int i = 0; i < 10; i++) *(kept[i] = GC_malloc_atomic(1000u << i)) = 77;
    GC_gcollect();
    GC_alloc_lock();
    GC_enumerate_reachable_objects_inner(count_large, NULL);
    CHECK(found == 10 && GC_is_marked(kept[0]));
    GC_alloc_unlock();
    found = 0;
    GC_set_on_collection_event(enumerate_at_the_end);
    GC_gcollect();
    GC_set_on_collection_event(NULL);
    CHECK(found == 10);
    GC_reachable_here(kept);
}

int main(void) {
    GC_INIT();
    disclaiming();
    toggling();
    suspending();
    enumerating();
}
