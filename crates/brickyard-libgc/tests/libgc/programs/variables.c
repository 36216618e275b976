/* The executable has its own copies of these, which the library must use. */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
#include "test.h"

int main(void) {
    GC_all_interior_pointers = 0;
    GC_INIT();
    char *object = GC_malloc(16);
    CHECK(GC_size(object) == 16 && GC_stackbottom > (char *)&object);
    CHECK((char *)GC_least_plausible_heap_addr <= object);
    CHECK((char *)GC_greatest_plausible_heap_addr > object);
    GC_word before = GC_gc_no;
    GC_dont_gc = 1;
    GC_gcollect();
    CHECK(GC_gc_no == before);
    GC_dont_gc = 0;
    GC_gcollect();
    CHECK(GC_gc_no == before + 1 && GC_get_version() >> 8 == 0x802);
}
