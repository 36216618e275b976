/* A plug-in that runs a collector, with its threads, from start to end. */
#include "test.h"

void use_a_collector(void);

void use_a_collector(void) {
    start(BRICKYARD_STACK_CONSERVATIVE, NULL, NULL);
    brickyard_handle *kept = root(new_cell(7));
    collect(BRICKYARD_GEN0);
    CHECK(((cell *)brickyard_handle_get(m, kept))->value == 7);
    brickyard_handle_free(kept);
    finish();
}
