/* Finalizers whose data is in the heap, and what a finalizer may do with the mutator that it is lent. */
#include "test.h"

#define OBJECTS 600

static uint64_t sum;
static int calls;

static void add_data(brickyard_mutator *mutator, void *object, void *data) {
    CHECK(mutator == brickyard_current_mutator(gc) && brickyard_alloc(mutator, cell_layout));
    if (calls++ % 200 == 0) OK(brickyard_collect(gc, BRICKYARD_FULL));
    CHECK(((cell *)data)->value == 2 * ((cell *)object)->value);
    sum += ((cell *)data)->value;
}

static void data_lasts_and_holds_still_for_the_call(int collection) {
    brickyard_handle *objects[OBJECTS];
    for (uint64_t i = 0; i < OBJECTS; i++) {
        objects[i] = root(new_cell(i));
        cell *data = new_cell(2 * i);
        OK(brickyard_add_finalizer_with_data(m, brickyard_handle_get(m, objects[i]), add_data, data));
    }
    collect_in_every_way();
    CHECK(brickyard_run_finalizers(gc) == 0);
    for (int i = 0; i < OBJECTS; i++) brickyard_handle_free(objects[i]);
    collect(collection);
    sum = 0;
    CHECK(brickyard_run_finalizers(gc) == OBJECTS && sum == OBJECTS * (OBJECTS - 1));
}

static void expect_itself(brickyard_mutator *mutator, void *object, void *data) {
    CHECK(mutator && ((cell *)object)->value == (uintptr_t)data);
}

static void plain_data_is_neither_kept_nor_changed(void) {
    cell *object = new_cell(0);
    object->value = (uintptr_t)object;
    OK(brickyard_add_finalizer(m, object, expect_itself, object));
    collect(BRICKYARD_GEN0);
    CHECK(brickyard_run_finalizers(gc) == 1);
}

static void walk_out(brickyard_mutator *mutator, void *object, void *detaches) {
    CHECK(object && brickyard_alloc(mutator, cell_layout));
    OK(detaches ? brickyard_detach(mutator) : brickyard_leave(mutator));
    calls++;
}

static void *run_unattached(void *unused) {
    CHECK(brickyard_run_finalizers(gc) == 6 && !brickyard_current_mutator(gc));
    return unused;
}

static void one_that_leaves_or_detaches_does_not_spoil_the_next(void) {
    pthread_t thread;
    for (uintptr_t i = 0; i < 6; i++) OK(brickyard_add_finalizer(m, new_cell(0), walk_out, (void *)(i % 2)));
    collect(BRICKYARD_GEN0);
    calls = 0;
    OK(brickyard_leave(m));
    CHECK(!pthread_create(&thread, NULL, run_unattached, NULL) && !pthread_join(thread, NULL));
    OK(brickyard_enter(m));
    CHECK(calls == 6 && statistics().mutators == 1);
}

int main(void) {
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    data_lasts_and_holds_still_for_the_call(BRICKYARD_BACKGROUND);
    data_lasts_and_holds_still_for_the_call(BRICKYARD_FULL);
    plain_data_is_neither_kept_nor_changed();
    one_that_leaves_or_detaches_does_not_spoil_the_next();
    finish();
}
