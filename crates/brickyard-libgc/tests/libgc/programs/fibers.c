/* A thread that is stopped on a small stack, and collects on it. With an argument, we are not told of it. */
#include "test.h"
#include <sys/mman.h>
#include <ucontext.h>

enum { STACK = 64 << 10 };
static atomic_int stage;
static int tells;
static ucontext_t *contexts;
static struct GC_stack_base native, fiber;
static void **left_at;
static GC_push_other_roots_proc push_others;

static void push_left_stack(void) {
    if (left_at) GC_push_all_eager(left_at, native.mem_base);
    push_others();
}

static void run_fiber(void) {
    if (tells) GC_set_stackbottom(NULL, &fiber), GC_alloc_unlock();
    Node *on_fiber = list_of(100);
    for (stage = 1; stage == 1;) continue;
    churn();
    CHECK(is_list_of(on_fiber, 100));
    if (tells) GC_alloc_lock(), GC_set_stackbottom(NULL, &native);
}

static char *mapped(size_t bytes) {
    return mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

static void *run_thread(void *volatile above) {
    Node *volatile on_thread = list_of(200);
    char *stack = above ? above : mapped(STACK);
    CHECK(GC_get_my_stackbottom(&native) && !getcontext(&contexts[1]));
    fiber.mem_base = stack + STACK;
    contexts[1].uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK};
    contexts[1].uc_link = &contexts[0];
    makecontext(&contexts[1], run_fiber, 0);
    if (tells) GC_alloc_lock(), left_at = (void **)&on_thread;
    CHECK(!swapcontext(&contexts[0], &contexts[1]));
    if (tells) left_at = NULL, GC_alloc_unlock();
    CHECK(is_list_of(on_thread, 200));
    return NULL;
}

int main(int count, char **arguments) {
    tells = count == 1;
    GC_INIT();
    contexts = calloc(2, sizeof *contexts);
    push_others = GC_get_push_other_roots();
    GC_set_push_other_roots(push_left_stack);
    pthread_t thread;
    pthread_attr_t attributes;
    char *above = NULL;
    CHECK(!pthread_attr_init(&attributes));
    if (!tells && !strcmp(arguments[1], "above")) {
        /* One mapping has both stacks. */
        char *both = mapped(5 * STACK);
        CHECK(!pthread_attr_setstack(&attributes, both, 4 * STACK));
        above = both + 4 * STACK;
    }
    CHECK(!pthread_create(&thread, &attributes, run_thread, above));
    while (stage == 0) list_of(100);
    churn(), churn();
    stage = 2;
    CHECK(!pthread_join(thread, NULL));
}
