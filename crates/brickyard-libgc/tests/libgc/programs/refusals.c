/* Does what the argument names, none of which may return. */
#include "test.h"

int main(int count, char **arguments) {
    const char *what = arguments[count - 1];
    GC_INIT();
    if (!strcmp(what, "GC_clear_mark_bit")) GC_clear_mark_bit(list_of(1));
    if (!strcmp(what, "GC_set_pages_executable")) GC_set_pages_executable(1);
    if (!strcmp(what, "GC_push_all")) GC_push_all(&what, &what + 1);
    if (!strcmp(what, "GC_free")) GC_free(&what);
    if (!strcmp(what, "displacement")) GC_register_displacement(1 << 20);
    if (!strcmp(what, "kind")) CHECK(GC_generic_malloc(8, 40));
}
