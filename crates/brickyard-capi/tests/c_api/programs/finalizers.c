/* Finalizers, the keep-alive call, weak references and ephemerons. */
#include "test.h"

#include <semaphore.h>

static uint64_t finalized;

static void add_value(brickyard_mutator *mutator, void *object, void *done) {
    CHECK(mutator == brickyard_current_mutator(gc) && brickyard_alloc(mutator, cell_layout));
    OK(brickyard_collect(gc, BRICKYARD_FULL));
    finalized += ((cell *)object)->next->value;
    if (done) sem_post(done);
}

static NOINLINE cell *finalizable(uint64_t value, sem_t *done) {
    brickyard_handle *neighbour = root(new_cell(value));
    cell *new = new_cell(0);
    new->next = brickyard_handle_get(m, neighbour);
    brickyard_handle_free(neighbour);
    OK(brickyard_add_finalizer(m, new, add_value, done));
    return new;
}

static NOINLINE void a_keep_alive_call_holds_off_the_finalizer(void) {
    cell *owner = finalizable(5, NULL);
    scrub_stack();
    collect_in_every_way();
    CHECK(brickyard_run_finalizers(gc) == 0 && finalized == 0);
    brickyard_keep_alive(owner);
}

static void weak_references_and_ephemerons_are_cleared_in_turn(void) {
    brickyard_handle *key = root(finalizable(10, NULL));
    brickyard_handle *early = watch(brickyard_handle_get(m, key));
    brickyard_handle *late = root(brickyard_weak(m, brickyard_handle_get(m, key), BRICKYARD_WEAK_LONG));
    cell *value = new_cell(11);
    value->next = brickyard_handle_get(m, key);
    brickyard_handle *entry = root(brickyard_ephemeron(m, value->next, value));
    OK(brickyard_declare_external(m, brickyard_handle_get(m, key), 1000));
    collect_in_every_way();
    value = brickyard_ephemeron_value(m, brickyard_handle_get(m, entry));
    CHECK(value->value == 11 && value->next == watched(entry) && watched(early) == watched(late));
    CHECK(statistics().external_bytes == 1000);

    brickyard_handle_free(key);
    collect(BRICKYARD_FULL);
    CHECK(!watched(early) && watched(late) && statistics().finalizer_backlog == 1);
    CHECK(brickyard_run_finalizers(gc) == 1 && finalized == 15);
    collect(BRICKYARD_FULL);
    brickyard_run_finalizers(gc);
    CHECK(!watched(late) && !brickyard_ephemeron_value(m, brickyard_handle_get(m, entry)));
    CHECK(finalized == 15 && statistics().external_bytes == 0);
}

static void the_finalizer_thread_gets_a_mutator(void) {
    static sem_t done;
    sem_init(&done, 0, 0);
    finalizable(100, &done);
    collect(BRICKYARD_GEN0);
    OK(brickyard_leave(m));
    sem_wait(&done);
    CHECK(finalized == 115);
}

int main(void) {
    start(BRICKYARD_STACK_CONSERVATIVE, NULL, NULL);
    a_keep_alive_call_holds_off_the_finalizer();
    scrub_stack();
    collect(BRICKYARD_FULL);
    CHECK(brickyard_run_finalizers(gc) == 1 && finalized == 5);
    finish();

    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    weak_references_and_ephemerons_are_cleared_in_turn();
    finish();

    start(BRICKYARD_STACK_NEVER, "finalizer_thread", "true");
    the_finalizer_thread_gets_a_mutator();
    finish();
}
