/* An object whose only reference is in a callee-saved register survives, where it is. */
#include "test.h"

/* Each routine puts ~disguised in its register, calls `work` and returns the register, disguised. */
typedef uintptr_t holder(uintptr_t disguised, void (*work)(void));
#if defined(__x86_64__)
#define REGISTERS(each) each(rbx) each(rbp) each(r12) each(r13) each(r14) each(r15)
#define DEFINE(r)                                                                                  \
    holder hold_in_##r;                                                                            \
    __asm__(".pushsection .text; .globl hold_in_" #r "; hold_in_" #r ": push %" #r "; mov %rdi, %" #r \
            "; not %" #r "; call *%rsi; mov %" #r ", %rax; not %rax; pop %" #r "; ret; .popsection");
#else
#define REGISTERS(each) each(x19) each(x20) each(x21) each(x22) each(x23) each(x24) each(x25) each(x26) each(x27) each(x28)
#define DEFINE(r)                                                                                  \
    holder hold_in_##r;                                                                            \
    __asm__(".pushsection .text; .balign 4; .globl hold_in_" #r "; hold_in_" #r ": stp " #r        \
            ", x30, [sp, #-16]!; mvn " #r ", x0; blr x1; mvn x0, " #r "; ldp " #r                  \
            ", x30, [sp], #16; ret; .popsection");
#endif
#define LIST(r) hold_in_##r,
REGISTERS(DEFINE)

static brickyard_handle *weak;

static NOINLINE uintptr_t disguised_cell(void) {
    cell *new = new_cell(42);
    weak = watch(new);
    return ~(uintptr_t)new;
}

static NOINLINE bool is_at(uintptr_t disguised) {
    cell *found = watched(weak);
    return (uintptr_t)found == ~disguised && found->value == 42;
}

static void *collect_elsewhere(void *unused) {
    collect_in_every_way();
    return unused;
}

static void block_while_another_thread_collects(void) {
    pthread_t thread;
    OK(brickyard_leave(m));
    CHECK(!pthread_create(&thread, NULL, collect_elsewhere, NULL) && !pthread_join(thread, NULL));
    OK(brickyard_enter(m));
}

/* Nothing but the inline allocation's result refers to the cell, and it is used only at an offset. */
static NOINLINE void the_compilers_own_choice_of_register_is_enough(void) {
    cell *new = brickyard_alloc_inline(m, cell_layout);
    new->value = 7;
    collect_in_every_way();
    CHECK(*(volatile uint64_t *)&new->value == 7);
}

int main(void) {
    holder *holders[] = {REGISTERS(LIST)};
    start(BRICKYARD_STACK_CONSERVATIVE, NULL, NULL);
    for (size_t i = 0; i < 2 * COUNT(holders); i++) {
        uintptr_t disguised = disguised_cell();
        scrub_stack();
        holders[i / 2](disguised, i % 2 ? collect_in_every_way : block_while_another_thread_collects);
        CHECK(is_at(disguised));

        /* The control: without the register, it dies. */
        scrub_stack();
        collect(BRICKYARD_FULL);
        CHECK(!watched(weak));
    }
    new_cell(0);
    the_compilers_own_choice_of_register_is_enough();
    finish();
}
