/* Short vectors and strings of varying length, a few of which stay alive for a while. */
#include "harness.h"

#ifdef FIRST_RELEASE
#define brickyard_alloc_array_inline brickyard_alloc_array
#endif

#define KEPT 256

typedef struct vector {
    size_t length;
    void *items[];
} vector;

static const brickyard_layout *vector_layout, *string_layout;

static void allocate(brickyard_mutator *m, roots *r, size_t count) {
    CHECK(r->at[0] = brickyard_alloc_array(m, vector_layout, KEPT));
    for (size_t i = 0; i < count; i += 2) {
        size_t mixed = i * 0x9e3779b97f4a7c15u, letters = mixed >> 59, items = 1 + (mixed >> 40 & 7);
        CHECK(r->at[1] = brickyard_alloc_array_inline(m, string_layout, letters));
        vector *made = brickyard_alloc_array_inline(m, vector_layout, items);
        CHECK(made && made->length == items && *(size_t *)r->at[1] == letters);
        made->items[items - 1] = r->at[1];
        if (i % 64 == 0) brickyard_store_inline(m, &((vector *)r->at[0])->items[i / 64 % KEPT], made);
    }
}

int main(int argc, char **argv) {
    check_usage(argc, argv, "short");
    double began = now_ms();
    start(true);
    brickyard_references one = {.offsets = (size_t[]){0}, .count = 1};
    CHECK(vector_layout = brickyard_array_layout(gc, "vector", 8, NULL, 8, &one, 8));
    CHECK(string_layout = brickyard_array_layout(gc, "string", 8, NULL, 1, NULL, 1));
    run_threads(allocate, strtoul(argv[2], NULL, 10), strtoul(argv[3], NULL, 10));
    return report(began);
}
