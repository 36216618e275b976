/* Threads that are stopped at the worst moments. The argument is the path of the plug-in. */
#include "test.h"
#include <errno.h>
#include <signal.h>
#include <time.h>

enum { COLLECTIONS = 60 };
static atomic_int is_over, started;
static const char *plug_in;
static int wake_up[2];
static FILE *sink;

static void allocate(void) { CHECK(is_list_of(list_of(3000), 3000)); }
static void spin(void) { atomic_signal_fence(memory_order_seq_cst); }
static void print(void) { fprintf(sink, "%f", 1.5); }
static void load(void) { CHECK(!dlclose(dlopen(plug_in, RTLD_NOW))); }

static void use_malloc(void) {
    void *volatile block = malloc(5000);
    free(block);
}

static void keep_errno(void) {
    errno = EDOM;
    for (int i = 0; i < 1000; i++) spin();
    CHECK(errno == EDOM);
}

static void resize(void) {
    char *text = GC_strdup("text");
    for (size_t size = 8; size < 20000; size *= 2) text = GC_realloc(text, size);
    CHECK(!strcmp(text, "text"));
    GC_free(text);
}

static void *check_argument(void *list) {
    CHECK(is_list_of(list, 10));
    return list_of(20);
}

static void come_and_go(void) {
    pthread_t thread;
    void *result;
    CHECK(!pthread_create(&thread, NULL, check_argument, list_of(10)));
    allocate();
    CHECK(!pthread_join(thread, &result) && is_list_of(result, 20));
}

static void *allocate_actively(void *unused) { return allocate(), unused; }

static void *sleep_undisturbed(void *unused) {
    CHECK(!nanosleep(&(struct timespec){0, 200000}, NULL));
    return GC_call_with_gc_active(allocate_actively, unused);
}

static void block(void) { GC_do_blocking(sleep_undisturbed, NULL); }

static void read_on(void) {
    char byte;
    CHECK(read(wake_up[0], &byte, 1) == 1);
}

static void (*const TASKS[])(void) = {allocate, allocate, spin,   print,       load,  use_malloc,
                                      keep_errno, resize, block, come_and_go, read_on};
enum { THREADS = sizeof TASKS / sizeof *TASKS };

static void *work(void *task) {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    Node *own = list_of(500);
    started++;
    do TASKS[(uintptr_t)task]();
    while (!is_over);
    return own;
}

static void *wait_for_good(void *unused) {
    for (started++; pause();) continue;
    return unused;
}

static void *wait_blocked(void *unused) { return GC_do_blocking(wait_for_good, unused); }
static void *leave(void *unused) { (void)unused, pthread_exit(list_of(30)); }

int main(int count, char **arguments) {
    GC_INIT();
    plug_in = arguments[count - 1];
    CHECK(!pipe(wake_up) && (sink = fopen("/dev/null", "w")));
    pthread_t threads[THREADS];
    void *result;
    for (uintptr_t i = 0; i < THREADS; i++) CHECK(!pthread_create(&threads[i], NULL, work, (void *)i));
    while (started < THREADS) allocate();
    for (int i = 0; i < COLLECTIONS; i++) GC_gcollect(), allocate();
    is_over = 1;
    CHECK(write(wake_up[1], "", 1) == 1);
    for (int i = 0; i < THREADS; i++) {
        churn();
        CHECK(!pthread_join(threads[i], &result) && is_list_of(result, 500));
    }

    CHECK(!pthread_create(&threads[0], NULL, leave, NULL));
    CHECK(!pthread_create(&threads[1], NULL, wait_for_good, NULL));
    CHECK(!pthread_create(&threads[2], NULL, wait_blocked, NULL));
    while (started < THREADS + 2) allocate();
    for (int i = 1; i < 3; i++) CHECK(!pthread_cancel(threads[i]) && !pthread_join(threads[i], NULL));
    churn();
    CHECK(!pthread_join(threads[0], &result) && is_list_of(result, 30));
}
