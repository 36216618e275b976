// The header compiles as C++, and its functions have C linkage.
#include <brickyard.h>

int main() {
    brickyard_collector *gc = brickyard_create(nullptr);
    const size_t offsets[] = {0};
    const brickyard_references references = {offsets, 1, nullptr, nullptr, {}};
    const brickyard_layout *layout = brickyard_record_layout(gc, "box", 8, 8, &references);
    brickyard_mutator *m = brickyard_attach(gc, BRICKYARD_STACK_CONSERVATIVE);
    auto box = static_cast<void **>(brickyard_alloc_inline(m, layout));
    brickyard_store_inline(m, box, box);
    bool ok = brickyard_collect(gc, BRICKYARD_FULL) == BRICKYARD_OK && *box == box;
    brickyard_detach(m);
    brickyard_destroy(gc);
    return ok ? 0 : 1;
}
