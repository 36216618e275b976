/* The argument is the path of the plug-in. */
#include "test.h"
#include <dlfcn.h>

static void *zeroed[MANY], *initialised[MANY] = {zeroed}, *excluded[MANY];
static _Thread_local void *local[MANY];
static void **pushed;
static GC_push_other_roots_proc push_others;

APART Watch fill(void *volatile *holders) {
    Watch watch = new_watch();
    for (int i = 0; i < MANY; i++) holders[i] = watched(watch, i, list_of(2));
    return watch;
}

static void push(void) {
    if (pushed) {
        GC_push_all(pushed, pushed + MANY / 2);
        GC_push_all_eager(pushed + MANY / 2, pushed + MANY);
    }
    push_others();
}

/* Registered with all of its stack, at the end of which the thread-local data lie. */
static void *use_thread_local(void *unused) {
    struct GC_stack_base base;
    CHECK(GC_get_stack_base(&base) == GC_SUCCESS && !GC_thread_is_registered());
    CHECK(GC_register_my_thread(&base) == GC_SUCCESS && GC_register_my_thread(&base) == GC_DUPLICATE);
    CHECK(deaths(fill(local)) == 0);
    GC_unregister_my_thread();
    return unused;
}

#undef pthread_create
#undef pthread_join

int main(int count, char **arguments) {
    GC_INIT();
    CHECK(deaths(fill(zeroed)) == 0 && deaths(fill(initialised)) == 0);
    GC_exclude_static_roots(excluded, excluded + MANY);
    CHECK(deaths(fill(excluded)) >= MOST);

    void **added = calloc(MANY, sizeof *added);
    GC_add_roots(added, added + MANY);
    Watch watch = fill(added);
    CHECK(deaths(watch) == 0);
    GC_remove_roots(added, added + MANY);
    CHECK(deaths(watch) >= MOST);

    push_others = GC_get_push_other_roots();
    GC_set_push_other_roots(push);
    watch = fill(pushed = calloc(MANY, sizeof *pushed));
    CHECK(deaths(watch) == 0);
    pushed = NULL;
    CHECK(deaths(watch) >= MOST);

    void *plug_in = dlopen(arguments[count - 1], RTLD_NOW);
    CHECK(plug_in);
    watch = fill(dlsym(plug_in, "held_by_plug_in"));
    CHECK(deaths(watch) == 0 && !dlclose(plug_in) && deaths(watch) >= MOST);

    pthread_t thread;
    GC_allow_register_threads();
    CHECK(!pthread_create(&thread, NULL, use_thread_local, NULL) && !pthread_join(thread, NULL));
}
