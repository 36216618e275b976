/* With an argument, interior pointers are off. */
#include "test.h"

static char *in_data[MANY];

/* How many objects of `size` die if each is held only at `offset`, from `holders`. */
APART int deaths_when_held(char *volatile *holders, size_t size, size_t offset) {
    Watch watch = new_watch();
    for (int i = 0; i < MANY; i++) holders[i] = (char *)watched(watch, i, GC_malloc(size)) + offset;
    int count = deaths(watch);
    for (int i = 0; i < MANY; i++) holders[i] = NULL;
    return count;
}

int main(int count, char **arguments) {
    (void)arguments;
    int is_on = count == 1;
    GC_set_all_interior_pointers(is_on);
    GC_INIT();
    char *on_stack[MANY], **in_heap = GC_malloc(sizeof in_data);
    for (size_t size = 64; size < 200000; size *= 12) {
        CHECK(deaths_when_held(on_stack, size, size - 3) == 0);
        CHECK(deaths_when_held(in_heap, size, 0) == 0);
        if (is_on) {
            CHECK(deaths_when_held(in_heap, size, size) == 0);
            CHECK(deaths_when_held(in_data, size, size) == 0);
        } else {
            CHECK(deaths_when_held(in_heap, size, 24) >= MOST);
            CHECK(deaths_when_held(in_data, size, 24) >= MOST);
        }
    }
    GC_register_displacement(3);
    CHECK(deaths_when_held(in_heap, 64, 3) == 0 && deaths_when_held(in_data, 64, 3) == 0);
    CHECK(GC_size(GC_malloc(32)) == (is_on ? 48 : 32));
}
