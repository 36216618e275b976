/* Misuse gives a code and a message that names the cause. */
#include "test.h"

#define FAILS(call, status, cause) \
    ((void)(call), CHECK(brickyard_last_status() == BRICKYARD_##status && strstr(brickyard_last_message(), cause)))

static void bad_settings(void) {
    const char *settings[][3] = {{"heap_limit", "lots", "lots"}, {"colour", "red", "colour"}, {"heaps", "0", "heaps"}};
    for (size_t i = 0; i < COUNT(settings); i++) {
        brickyard_builder *builder = brickyard_builder_new();
        OK(brickyard_builder_set(builder, settings[i][0], settings[i][1]));
        FAILS(CHECK(!brickyard_create(builder)), INVALID, settings[i][2]);
        FAILS(brickyard_builder_set(builder, NULL, "1"), INVALID, "`name` is null");
        FAILS(brickyard_builder_set(builder, "heaps", "\xff"), INVALID, "`value` is not UTF-8");
        brickyard_builder_free(builder);
    }
}

static void bad_layouts(void) {
    brickyard_references odd = {.offsets = (size_t[]){4}, .count = 1}, none = {.count = 1};
    brickyard_references far = {.offsets = (size_t[]){SIZE_MAX - 7}, .count = 1}, newer = {.reserved = {0, 1}};
    FAILS(CHECK(!brickyard_record_layout(gc, "x", 16, 24, NULL)), INVALID, "power of two");
    FAILS(brickyard_record_layout(gc, "x", SIZE_MAX, 8, NULL), INVALID, "at most 1 TiB");
    FAILS(brickyard_record_layout(gc, "x", 16, 8, &odd), INVALID, "offset 4");
    FAILS(brickyard_record_layout(gc, "x", 16, 8, &far), INVALID, "beyond the end");
    FAILS(brickyard_record_layout(gc, "x", 16, 8, &none), INVALID, "`offsets` is null");
    FAILS(brickyard_record_layout(gc, "x", 16, 8, &newer), INVALID, "`reserved` is not zero");
    FAILS(brickyard_record_layout(gc, NULL, 16, 8, NULL), INVALID, "`name` is null");
    FAILS(brickyard_array_layout(gc, "x", 0, NULL, 8, NULL, 8), INVALID, "length");
}

static void bad_arguments(void) {
    cell *some = new_cell(0);
    FAILS(brickyard_alloc(m, NULL), INVALID, "`layout` is null");
    FAILS(brickyard_alloc_array(m, cell_layout, 3), INVALID, "record");
    FAILS(brickyard_alloc_untyped(m, 8, 99), INVALID, "`scan` cannot be 99");
    FAILS(brickyard_collect(gc, -1), INVALID, "`collection` cannot be -1");
    FAILS(brickyard_store(m, NULL, some), INVALID, "`slot` is null");
    FAILS(brickyard_store(m, (char *)some + 1, some), INVALID, "aligned");
    FAILS(brickyard_handle_get(m, NULL), INVALID, "`handle` is null");
    FAILS(brickyard_identity_hash(m, NULL), INVALID, "`object` is null");
    FAILS(brickyard_weak_target(m, some), INVALID, "not a weak reference");
    FAILS(brickyard_add_finalizer(m, some, NULL, NULL), INVALID, "`finalizer` is null");
    FAILS(brickyard_roots_callback(gc, NULL, NULL), INVALID, "`list` is null");
    FAILS(brickyard_roots_range(gc, NULL, 8), INVALID, "null");
    FAILS(brickyard_roots_slots(gc, &some, SIZE_MAX), INVALID, "beyond all memory");
    FAILS(brickyard_fiber_new(gc, &some, SIZE_MAX), INVALID, "beyond all memory");
    FAILS(brickyard_add_segment(gc, some, 24), INVALID, "overlaps the heap");
    FAILS(brickyard_get_statistics(gc, NULL, 8), INVALID, "`statistics` is null");
    FAILS(brickyard_log_open("missing/gc.jsonl"), IO, "missing/gc.jsonl");
    FAILS(brickyard_write_snapshot(gc, "missing/heap"), IO, "missing/heap");
    FAILS(brickyard_finish_fork(gc), INVALID, "prepare_fork");
    OK(brickyard_poll(m));
    CHECK(!*brickyard_last_message());
}

static void *unattached(void *unused) {
    FAILS(CHECK(!brickyard_alloc(m, cell_layout)), NOT_ATTACHED, "another thread's");
    FAILS(brickyard_detach(m), NOT_ATTACHED, "another thread's");
    FAILS(brickyard_poll(NULL), NOT_ATTACHED, "null");
    FAILS(brickyard_current_mutator(gc), NOT_ATTACHED, "not attached");
    return unused;
}

static void wrong_states(void) {
    pthread_t thread;
    FAILS(brickyard_enter(m), INVALID, "inside the heap already");
    FAILS(brickyard_attach(gc, BRICKYARD_STACK_NEVER), INVALID, "already");
    OK(brickyard_leave(m));
    CHECK(!pthread_create(&thread, NULL, unattached, NULL) && !pthread_join(thread, NULL));
    OK(brickyard_last_status());
    FAILS(brickyard_alloc(m, cell_layout), INVALID, "outside the heap");
    FAILS(brickyard_leave(m), INVALID, "outside the heap");
    OK(brickyard_enter(m));
}

static void crossed_collectors(void) {
    brickyard_handle *handle = root(NULL);
    brickyard_collector *other = brickyard_create(NULL);
    FAILS(brickyard_collect(other, BRICKYARD_GEN0), INSIDE_HEAP, "inside a heap");
    brickyard_mutator *second = brickyard_attach(other, BRICKYARD_STACK_NEVER);
    FAILS(brickyard_alloc(second, cell_layout), INVALID, "another collector");
    FAILS(brickyard_handle_get(second, handle), INVALID, "another collector");
    brickyard_destroy(other);
    CHECK(brickyard_alloc_untyped(second, 8, BRICKYARD_SCAN_NEVER));
    OK(brickyard_detach(second));
}

static void running_out(void) {
    FAILS(brickyard_alloc_array(m, vector_layout, SIZE_MAX), OUT_OF_MEMORY, "out of memory");
    FAILS(brickyard_alloc_untyped(m, SIZE_MAX, BRICKYARD_SCAN_NEVER), OUT_OF_MEMORY, "out of memory");
    brickyard_handle *list = root(NULL);
    size_t count = 0;
    for (vector *new; (new = brickyard_alloc_array(m, vector_layout, 100)); count++) {
        new->items[0] = brickyard_handle_get(m, list);
        OK(brickyard_handle_set(m, list, new));
    }
    CHECK(brickyard_last_status() == BRICKYARD_OUT_OF_MEMORY && count * 816 > 2 << 20);
    brickyard_handle_free(list);
    CHECK(brickyard_alloc_array(m, vector_layout, 100000));
}

int main(void) {
    bad_settings();
    start(BRICKYARD_STACK_NEVER, "heap_limit", "4M");
    bad_layouts();
    bad_arguments();
    wrong_states();
    crossed_collectors();
    running_out();
    finish();
    FAILS(brickyard_poll(m), NOT_ATTACHED, "detached");
}
