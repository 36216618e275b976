/* References on suspended stacks survive: a fiber's, and the thread's own while it runs a fiber. */
#include "test.h"

#include <ucontext.h>

enum { STACK_SIZE = 512 << 10 };

static ucontext_t main_context, fiber_context;
static brickyard_fiber *fiber;
static brickyard_handle *on_fiber, *delivered;
static cell *volatile *mailbox;

static void prepare(void (*body)(void)) {
    CHECK(!getcontext(&fiber_context));
    fiber_context.uc_stack = (stack_t){.ss_sp = calloc(1, STACK_SIZE), .ss_size = STACK_SIZE};
    fiber_context.uc_link = &main_context;
    makecontext(&fiber_context, body, 0);
    CHECK(fiber = brickyard_fiber_new(gc, fiber_context.uc_stack.ss_sp, STACK_SIZE));
}

static void resume(void) {
    OK(brickyard_switch_stack(m, fiber));
    CHECK(!swapcontext(&main_context, &fiber_context));
}

static void suspend(void) {
    OK(brickyard_switch_stack(m, NULL));
    CHECK(!swapcontext(&fiber_context, &main_context));
}

static void holds_a_cell(void) {
    cell *mine = new_cell(1), *volatile received = NULL;
    on_fiber = watch(mine);
    mailbox = &received;
    suspend();
    collect_in_every_way();
    CHECK(watched(on_fiber) == mine && mine->value == 1);
    CHECK(watched(delivered) == received && received->value == 2);
    mailbox = NULL;
    suspend();
}

static NOINLINE void deliver(void) {
    *mailbox = new_cell(2);
    delivered = watch(*mailbox);
}

static NOINLINE void both_stacks_keep_their_cells(void) {
    cell *mine = new_cell(3);
    brickyard_handle *on_main = watch(mine);
    prepare(holds_a_cell);
    resume();
    deliver();
    scrub_stack();
    collect_in_every_way();
    resume();
    CHECK(!mailbox && watched(on_main) == mine && mine->value == 3);
}

static void was_not_announced(void) {
    CHECK(brickyard_collect(gc, BRICKYARD_GEN0) == BRICKYARD_INVALID);
    CHECK(strstr(brickyard_last_message(), "stack"));
    /* As for a thread that attached on a fiber. */
    OK(brickyard_switch_stack(m, fiber));
    cell *mine = new_cell(4);
    collect_in_every_way();
    CHECK(mine->value == 4);
    OK(brickyard_switch_stack(m, NULL));
}

int main(void) {
    start(BRICKYARD_STACK_CONSERVATIVE, NULL, NULL);
    both_stacks_keep_their_cells();
    brickyard_fiber_free(fiber);
    free(fiber_context.uc_stack.ss_sp);
    scrub_stack();
    collect(BRICKYARD_FULL);
    CHECK(!watched(on_fiber) && !watched(delivered));

    prepare(was_not_announced);
    CHECK(!swapcontext(&main_context, &fiber_context));
    collect(BRICKYARD_FULL);
    finish();
}
