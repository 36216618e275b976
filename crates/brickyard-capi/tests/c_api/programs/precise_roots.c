/* Slots, callbacks, handles, pins, segments and visitors follow objects that move. */
#include "test.h"

static cell *global;
static char *interior;
static uintptr_t ambiguous;

static void list_roots(brickyard_visitor *visitor, void *data) {
    OK(brickyard_visit_slot(visitor, data));
    OK(brickyard_visit_slot(visitor, data));
    OK(brickyard_visit_interior(visitor, &interior));
    OK(brickyard_visit_ambiguous(visitor, (void *)ambiguous));
}

static void a_slot_that_is_registered_twice_is_relocated_once(void) {
    brickyard_roots *all[] = {brickyard_roots_slots(gc, &global, 1), brickyard_roots_slots(gc, &global, 1),
                              brickyard_roots_callback(gc, list_roots, &global)};
    /* Survivors before it, so that a second relocation would land on one of them. */
    for (uint64_t i = 0; i < 1000; i++) {
        cell *new = new_cell(i);
        new->next = global;
        global = new;
    }
    cell *before = global;
    interior = (char *)global + 13;
    uint32_t hash = brickyard_identity_hash(m, global);
    brickyard_handle *inside = brickyard_handle_new(m, interior, BRICKYARD_HANDLE_INTERIOR);
    CHECK(brickyard_generation(m, global) == 0);
    collect_in_every_way();
    CHECK(global != before && global->value == 999 && global->next->value == 998);
    CHECK(interior == (char *)global + 13 && brickyard_handle_get(m, inside) == interior);
    CHECK(brickyard_identity_hash(m, global) == hash && brickyard_generation(m, global) == 2);
    CHECK(brickyard_find_object(m, interior) == global && !brickyard_find_object(m, &global));

    brickyard_handle *weak = watch(new_cell(5));
    ambiguous = (uintptr_t)watched(weak);
    collect_in_every_way();
    CHECK((uintptr_t)watched(weak) == ambiguous);

    brickyard_handle_set(m, inside, NULL);
    for (size_t i = 0; i < COUNT(all); i++) brickyard_roots_free(all[i]);
    collect(BRICKYARD_FULL);
    CHECK(!watched(weak) && statistics().live_bytes < 100);
}

static void an_object_stays_in_place_until_its_last_pin_goes(void) {
    cell *pinned = new_cell(6);
    brickyard_handle *first = brickyard_handle_new(m, pinned, BRICKYARD_HANDLE_PINNED);
    brickyard_handle *second = brickyard_handle_new(m, pinned, BRICKYARD_HANDLE_PINNED);
    brickyard_handle *weak = watch(pinned);
    brickyard_handle_free(first);
    collect_in_every_way();
    CHECK(watched(weak) == pinned && pinned->value == 6);
    brickyard_handle_free(second);
    collect(BRICKYARD_FULL);
    CHECK(!watched(weak));
}

static void an_immortal_object_keeps_its_target(void) {
    static struct { uint64_t header; cell payload; } image;
    image.header = brickyard_layout_header(cell_layout);
    OK(brickyard_add_segment(gc, &image, sizeof image));
    brickyard_store_inline(m, &image.payload.next, new_cell(7));
    collect_in_every_way();
    CHECK(image.payload.next->value == 7);
    CHECK(brickyard_find_object(m, &image.payload.value) == &image.payload);
}

static void visit_if_odd(void *part, brickyard_visitor *visitor, void *data) {
    cell *holder = part;
    CHECK(data == &global && brickyard_visit_ambiguous(visitor, part) == BRICKYARD_INVALID);
    if (holder->value % 2) OK(brickyard_visit_slot(visitor, &holder->next));
}

static void a_visitor_decides_what_is_a_reference(void) {
    brickyard_references references = {.visit = visit_if_odd, .data = &global};
    const brickyard_layout *layout = brickyard_record_layout(gc, "union", sizeof(cell), 8, &references);
    for (uint64_t tag = 0; tag < 2; tag++) {
        brickyard_handle *target = root(new_cell(8)), *weak = watch(brickyard_handle_get(m, target));
        cell *holder = brickyard_alloc(m, layout);
        *holder = (cell){brickyard_handle_get(m, target), tag};
        brickyard_handle *kept = root(holder);
        brickyard_handle_free(target);
        collect_in_every_way();
        holder = brickyard_handle_get(m, kept);
        CHECK(tag ? watched(weak) == holder->next && holder->next->value == 8 : !watched(weak));
    }
}

int main(void) {
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    a_slot_that_is_registered_twice_is_relocated_once();
    an_object_stays_in_place_until_its_last_pin_goes();
    an_immortal_object_keeps_its_target();
    a_visitor_decides_what_is_a_reference();
    finish();
}
