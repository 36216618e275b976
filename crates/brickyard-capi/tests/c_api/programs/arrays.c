/* The inline path for arrays gives what the library's does, and leaves to it what it cannot do. */
#include "test.h"

static void every_length_gives_a_zeroed_array_of_the_same_size(size_t head, size_t item, size_t align) {
    const brickyard_layout *layout = brickyard_array_layout(gc, "array", head, NULL, item, NULL, align);
    CHECK(layout);
    for (size_t length = 0; length < 6000; length += 1 + length / 16) {
        size_t size = brickyard_object_size(m, brickyard_alloc_array(m, layout, length));
        unsigned char *array = brickyard_alloc_array_inline(m, layout, length);
        CHECK(array && (uintptr_t)array % align == 0 && *(size_t *)array == length);
        CHECK(brickyard_object_size(m, array) == size && size >= head + length * item);
        for (size_t byte = 8; byte < size; byte++) CHECK(array[byte] == 0);
        memset(array + 8, 0xff, size - 8);
    }
    collect(BRICKYARD_GEN0);
}

static void small_ones_make_no_call(void) {
    int calls = 0;
    for (int i = 0; i < 1000; i++) {
        /* Any call would replace this status. */
        CHECK(!brickyard_alloc(m, NULL) && brickyard_alloc_array_inline(m, vector_layout, i % 4));
        calls += brickyard_last_status() == BRICKYARD_OK;
    }
    CHECK(calls < 20);
}

static void their_items_are_traced(void) {
    brickyard_handle *last = root(NULL);
    for (size_t length = 1; length <= 200; length++) {
        vector *next = brickyard_alloc_array_inline(m, vector_layout, length);
        next->items[length - 1] = brickyard_handle_get(m, last);
        OK(brickyard_handle_set(m, last, next));
    }
    collect_in_every_way();
    vector *at = brickyard_handle_get(m, last);
    for (size_t length = 200; length >= 1; at = at->items[--length]) CHECK(at->length == length);
    CHECK(!at);
}

static void what_cannot_be_is_refused(void) {
    const brickyard_layout *vast = brickyard_array_layout(gc, "vast", 8, NULL, (size_t)1 << 40, NULL, 8);
    size_t wrapping[] = {SIZE_MAX, (size_t)1 << 61, ((size_t)1 << 61) + 1, (size_t)1 << 24};
    for (size_t i = 0; i < COUNT(wrapping); i++) {
        CHECK(!brickyard_alloc_array_inline(m, i < 3 ? vector_layout : vast, wrapping[i]));
        CHECK(brickyard_last_status() == BRICKYARD_OUT_OF_MEMORY);
    }
    CHECK(!brickyard_alloc_array_inline(m, cell_layout, 1) && brickyard_last_status() == BRICKYARD_INVALID);
}

int main(void) {
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    size_t shapes[][3] = {{8, 1, 1}, {8, 8, 8}, {13, 3, 1}, {24, 0, 8}, {16, 16, 16}, {40000, 1, 8}};
    for (size_t i = 0; i < COUNT(shapes); i++)
        every_length_gives_a_zeroed_array_of_the_same_size(shapes[i][0], shapes[i][1], shapes[i][2]);
    small_ones_make_no_call();
    their_items_are_traced();
    what_cannot_be_is_refused();
    finish();
}
