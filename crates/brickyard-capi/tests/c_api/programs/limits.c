/* The limit, with blocks that never move, with finalizers that fall behind and with many weak objects. */
#include "test.h"

#include <stdatomic.h>

enum { KIB = 1 << 10, LIMIT = 16 << 20, MOST_BLOCKS = LIMIT / 2000 };

static void start_limited(const char *finalizer_thread) {
    brickyard_builder *builder = brickyard_builder_new();
    OK(brickyard_builder_set(builder, "heap_limit", "16M"));
    OK(brickyard_builder_set(builder, "finalizer_thread", finalizer_thread));
    CHECK(gc = brickyard_create(builder));
    brickyard_builder_free(builder);
    CHECK(m = brickyard_attach(gc, BRICKYARD_STACK_NEVER));
}

static void blocks_of_any_size_fill_what_others_have_left(void) {
    static struct {
        brickyard_handle *handle;
        unsigned char *bytes;
        size_t size;
    } kept[2 * MOST_BLOCKS];
    const size_t sizes[] = {34 * KIB, 61 * KIB, 85 * KIB, 125 * KIB, 49 * KIB, 260 * KIB, 2049};
    size_t count = 0;
    uint64_t random = 1;
    start_limited("false");
    for (size_t phase = 0; phase < COUNT(sizes); phase++) {
        size_t size = sizes[phase], live = 0, left = 0;
        for (unsigned char *block; (block = brickyard_alloc_untyped(m, size, BRICKYARD_SCAN_NEVER)); count++) {
            CHECK(count < COUNT(kept) && !block[0] && !block[size - 1]);
            kept[count].handle = root(memset(block, (int)(size / KIB), size));
            kept[count].bytes = block;
            kept[count].size = size;
        }
        for (size_t index = 0; index < count; index++) {
            unsigned char *block = kept[index].bytes, expected = (unsigned char)(kept[index].size / KIB);
            CHECK(brickyard_handle_get(m, kept[index].handle) == block);
            CHECK(block[0] == expected && block[kept[index].size - 1] == expected);
            live += kept[index].size;
            if (random_word(&random) % 4 == 0) kept[left++] = kept[index];
            else brickyard_handle_free(kept[index].handle);
        }
        CHECK(live >= LIMIT / 4 * 3 && live < LIMIT);
        count = left;
    }
    while (count) brickyard_handle_free(kept[--count].handle);
    finish();
}

static atomic_size_t finalized;

static void finalize_slowly(brickyard_mutator *mutator, void *object, void *data) {
    (void)mutator, (void)object, (void)data;
    if (++finalized % 16 == 0) usleep(100);
}

static void a_flood_of_finalizers_slows_its_thread(void) {
    start_limited("true");
    for (size_t made = 1; made <= 3 * MOST_BLOCKS; made++) {
        void *block = brickyard_alloc_untyped(m, 2000, BRICKYARD_SCAN_NEVER);
        CHECK(block && made - finalized <= MOST_BLOCKS);
        OK(brickyard_add_finalizer(m, block, finalize_slowly, NULL));
    }
    finish();
}

/* The reads run beside the cycle that clears them. An ephemeron loses its key and its value at once. */
static void many_ephemerons_die_while_they_are_read(void) {
    enum { MANY = 20000 };
    static brickyard_handle *keys[MANY], *entries[MANY];
    start(BRICKYARD_STACK_NEVER, NULL, NULL);
    brickyard_handle *value = root(new_cell(7));
    for (size_t index = 0; index < MANY; index++) {
        keys[index] = root(new_cell(index));
        void *key = brickyard_handle_get(m, keys[index]);
        entries[index] = root(brickyard_ephemeron(m, key, brickyard_handle_get(m, value)));
    }
    collect(BRICKYARD_FULL);
    for (size_t index = 0; index < MANY; index++) brickyard_handle_free(keys[index]);
    OK(brickyard_collect(gc, BRICKYARD_BACKGROUND));
    for (size_t index = MANY; index-- > 0 && statistics().background_cycles == 0;) {
        OK(brickyard_poll(m));
        cell *key = watched(entries[index]);
        cell *held = brickyard_ephemeron_value(m, brickyard_handle_get(m, entries[index]));
        CHECK(key ? key->value == index && held->value == 7 : !held);
    }
    OK(brickyard_wait_for_background(gc));
    collect(BRICKYARD_BACKGROUND);
    for (size_t index = 0; index < MANY; index++) {
        CHECK(!watched(entries[index]));
        brickyard_handle_free(entries[index]);
    }
    brickyard_handle_free(value);
    finish();
}

int main(void) {
    blocks_of_any_size_fill_what_others_have_left();
    a_flood_of_finalizers_slows_its_thread();
    many_ephemerons_die_while_they_are_read();
}
