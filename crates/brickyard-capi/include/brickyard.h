/* Brickyard, a concurrent generational garbage collector. For C11 and C++11, with GCC or Clang.
 *
 * A thread attaches to a collector and gets a mutator. It is then INSIDE the heap, where pauses wait
 * for it: so it polls in loops that do not allocate, and leaves around calls that block.
 *
 * Objects move and die only during a call that MAY COLLECT, and while the thread is outside. A
 * reference lasts through that if it is on a scanned stack, in a handle or in a registered root.
 *
 * A call that fails returns a status other than BRICKYARD_OK, or else NULL or 0. Calls that take a
 * mutator need it to be this thread's and, unless they say otherwise, inside the heap. Callbacks
 * must return: no longjmp or exception may leave them. */

#ifndef BRICKYARD_H
#define BRICKYARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BRICKYARD_VERSION "0.1.0"

typedef struct brickyard_builder brickyard_builder;
typedef struct brickyard_collector brickyard_collector;
typedef struct brickyard_fiber brickyard_fiber;
typedef struct brickyard_handle brickyard_handle;
typedef struct brickyard_layout brickyard_layout;
typedef struct brickyard_mutator brickyard_mutator;
typedef struct brickyard_roots brickyard_roots;
typedef struct brickyard_visitor brickyard_visitor;

/* ---- Errors ---- */

/* Later releases may add statuses, and values to the other enumerations. */
typedef int brickyard_status;
enum {
    BRICKYARD_OK = 0,
    BRICKYARD_INVALID = 1,       /* a bad argument or setting, or a call in the wrong state */
    BRICKYARD_OUT_OF_MEMORY = 2, /* no room under the limit, even after a full collection */
    BRICKYARD_NOT_ATTACHED = 3,  /* the mutator is null, detached or another thread's */
    BRICKYARD_INSIDE_HEAP = 4,   /* the call must wait, but the thread is in another collector's heap */
    BRICKYARD_FORKED = 5,        /* the process was forked without the fork hooks */
    BRICKYARD_IO = 6,            /* a file could not be written */
    BRICKYARD_INTERNAL = 7       /* a bug in Brickyard */
};

/* How this thread's latest call into the library went. The message is never null, is empty after a
 * success, and lasts until the thread's next call. */
brickyard_status brickyard_last_status(void);
const char *brickyard_last_message(void);

/* The library's version, to compare with BRICKYARD_VERSION. */
const char *brickyard_version(void);

/* ---- Collectors ---- */

/* Settings, as in brickyard_builder_set(builder, "heap_limit", "512M"). A later one overrides an
 * earlier one, and a bad name or value is reported by brickyard_create. */
brickyard_builder *brickyard_builder_new(void);
brickyard_status brickyard_builder_set(brickyard_builder *builder, const char *name, const char *value);
/* Applies the BRICKYARD_* environment variables. Nothing else reads them. */
brickyard_status brickyard_builder_from_env(brickyard_builder *builder);
/* Like every _free here, it accepts NULL. */
void brickyard_builder_free(brickyard_builder *builder);

/* Starts a collector. With NULL, the settings come from the machine. */
brickyard_collector *brickyard_create(const brickyard_builder *builder);
/* Gives the pointer up. The collector, its objects and its layouts end in this call or, while threads
 * are attached, in the last detach. That waits for a running finalizer, and runs no more of them. When
 * it returns, no callback will run again and the collector's threads have ended. Called by a finalizer
 * or listener on one of those threads, it returns at once, and the end follows that callback. */
void brickyard_destroy(brickyard_collector *collector);

enum {
    BRICKYARD_GEN0 = 0,
    BRICKYARD_GEN1 = 1,
    BRICKYARD_FULL = 2,      /* everything, in one pause that also compacts */
    BRICKYARD_BACKGROUND = 3 /* everything, beside the mutators; returns once the cycle has started */
};

/* These may collect. Any thread may call them: one that is inside the heap leaves for the call. */
brickyard_status brickyard_collect(brickyard_collector *collector, int collection);
brickyard_status brickyard_wait_for_background(brickyard_collector *collector);
/* Collects everything, and gives free memory back to the system now. */
brickyard_status brickyard_trim(brickyard_collector *collector);
/* Runs the finalizers that are due on this thread, and returns how many there were. */
size_t brickyard_run_finalizers(brickyard_collector *collector);
/* Call the first before fork, and the second after it in both processes. Between them, the world is
 * stopped and this thread must not use the collector. */
brickyard_status brickyard_prepare_fork(brickyard_collector *collector);
brickyard_status brickyard_finish_fork(brickyard_collector *collector);

/* ---- Threads ---- */

enum {
    BRICKYARD_STACK_CONSERVATIVE = 0, /* the stack and registers are roots; their targets stay in place */
    BRICKYARD_STACK_NEVER = 1         /* the runtime lists its roots itself */
};

/* Attaches this thread, once for each collector, and enters the heap. May collect. */
brickyard_mutator *brickyard_attach(brickyard_collector *collector, int stack_scan);
/* From inside or outside. A thread that ends is detached by itself. */
brickyard_status brickyard_detach(brickyard_mutator *mutator);
/* This thread's mutator, for code that cannot pass it along. */
brickyard_mutator *brickyard_current_mutator(brickyard_collector *collector);

/* Lets a collection run, if one is due or waiting. */
brickyard_status brickyard_poll(brickyard_mutator *mutator);

/* What a scanned stack refers to when the thread leaves stays alive and in place until it enters
 * again. Meanwhile it may use the bytes of such objects, and of pinned ones, that are not references.
 * It must not load or store a reference, and one that others write to its stack is not seen. */
brickyard_status brickyard_leave(brickyard_mutator *mutator);
brickyard_status brickyard_enter(brickyard_mutator *mutator);

/* Has a fiber's stack scanned conservatively. `start` is its lowest address; all of it is readable. */
brickyard_fiber *brickyard_fiber_new(brickyard_collector *collector, const void *start, size_t size);
void brickyard_fiber_free(brickyard_fiber *fiber);
/* Call it just before each switch to a fiber or, with NULL, back to the thread's own stack. A thread
 * that attached on a fiber calls it once with that fiber. */
brickyard_status brickyard_switch_stack(brickyard_mutator *mutator, brickyard_fiber *fiber);

/* ---- Layouts ----
 *
 * A slot is an aligned 8-byte word. It is a reference exactly when it is even and points into the
 * heap, and must then be an object's address plus a tag of 0, 2, 4 or 6, which survives a move. */

/* Passes each slot of the record, head or item at `part` to brickyard_visit_slot, and makes no other
 * call. It runs on any thread while mutators run. So it copes with a part that is all zero, and what
 * it decides by is set before the next call that may collect and then never changes. */
typedef void (*brickyard_visit_part)(void *part, brickyard_visitor *visitor, void *data);

/* Where the references are: at `count` byte offsets, or wherever `visit` says. NULL means none. */
typedef struct brickyard_references {
    const size_t *offsets;
    size_t count;
    brickyard_visit_part visit;
    void *data;
    size_t reserved[2]; /* must be zero */
} brickyard_references;

/* A layout lasts as long as its collector. `align` is a power of two, at most 4096. Objects that are
 * aligned to more than 8, or are larger than 32 KiB, never move. */
const brickyard_layout *brickyard_record_layout(brickyard_collector *collector, const char *name,
                                                size_t size, size_t align,
                                                const brickyard_references *references);
/* A head, then any number of items. The head starts with their number, a size_t that allocation
 * fills in and that must not be changed. */
const brickyard_layout *brickyard_array_layout(brickyard_collector *collector, const char *name,
                                               size_t head_size, const brickyard_references *head,
                                               size_t item_size, const brickyard_references *item,
                                               size_t align);
/* The 8 bytes before a new object, for immortal segments. */
uint64_t brickyard_layout_header(const brickyard_layout *layout);

/* ---- Allocation ----
 *
 * Each of these may collect, and returns zeroed memory. Until the next call that may collect, and
 * until it is shared, a new object can be filled in with plain stores. */

enum {
    BRICKYARD_SCAN_NEVER = 0,        /* it holds no references */
    BRICKYARD_SCAN_CONSERVATIVE = 1, /* any aligned word may be one, and stores take the barrier */
    BRICKYARD_SCAN_UNBARRIERED = 2   /* the same with plain stores; every collection scans all of these */
};

/* A block with no layout, aligned to 16. Neither it nor what it points into moves. */
void *brickyard_alloc_untyped(brickyard_mutator *mutator, size_t size, int scan);
void *brickyard_alloc(brickyard_mutator *mutator, const brickyard_layout *layout);
void *brickyard_alloc_array(brickyard_mutator *mutator, const brickyard_layout *layout, size_t length);
/* An object that never moves. For a record, `length` is 0. */
void *brickyard_alloc_fixed(brickyard_mutator *mutator, const brickyard_layout *layout, size_t length);

/* ---- The barrier ----
 *
 * Every other store to a slot of an object goes through one of these, whatever is stored. `slot` is
 * the slot's address. Loads are plain; between threads, a store releases. None of them collects. */

brickyard_status brickyard_store(brickyard_mutator *mutator, void *slot, const void *value);
/* Atomically; both return what the slot held before. */
void *brickyard_swap(brickyard_mutator *mutator, void *slot, const void *value);
void *brickyard_compare_exchange(brickyard_mutator *mutator, void *slot, const void *expected,
                                 const void *value);
/* `count` slots in a row. The ranges may overlap. */
brickyard_status brickyard_fill(brickyard_mutator *mutator, void *first, size_t count, const void *value);
brickyard_status brickyard_copy(brickyard_mutator *mutator, void *to, const void *from, size_t count);

/* ---- Roots ----
 *
 * Stores to roots need no barrier. Only a thread that is inside may load or store their references. */

enum {
    BRICKYARD_HANDLE_STRONG = 0,  /* holds what a slot would */
    BRICKYARD_HANDLE_PINNED = 1,  /* the same, and the object does not move */
    BRICKYARD_HANDLE_INTERIOR = 2 /* any address in an object, which moves with it */
};

brickyard_handle *brickyard_handle_new(brickyard_mutator *mutator, const void *value, int kind);
void *brickyard_handle_get(brickyard_mutator *mutator, const brickyard_handle *handle);
brickyard_status brickyard_handle_set(brickyard_mutator *mutator, brickyard_handle *handle,
                                      const void *value);
/* On any thread and at any time, even after the collector's end. */
void brickyard_handle_free(brickyard_handle *handle);

/* Lists roots, in every pause and on any thread. It makes no call but the three below, and waits for
 * no lock that is held across a call that may collect. */
typedef void (*brickyard_list_roots)(brickyard_visitor *visitor, void *data);
/* A slot, which is updated if its object moves. Listing one twice does no harm. */
brickyard_status brickyard_visit_slot(brickyard_visitor *visitor, void *slot);
/* For roots only: a slot that may point anywhere into an object, and moves with it. */
brickyard_status brickyard_visit_interior(brickyard_visitor *visitor, void *slot);
/* For roots only: a word that may be a reference. What it points into stays in place. */
brickyard_status brickyard_visit_ambiguous(brickyard_visitor *visitor, const void *word);

/* Roots outside the heap: memory that is scanned conservatively, precise slots, or a callback.
 * Globals and memory from malloc are roots only if they are registered. */
brickyard_roots *brickyard_roots_range(brickyard_collector *collector, const void *start, size_t size);
brickyard_roots *brickyard_roots_slots(brickyard_collector *collector, void *first, size_t count);
brickyard_roots *brickyard_roots_callback(brickyard_collector *collector, brickyard_list_roots list,
                                          void *data);
/* Unregisters them, after any pause that is reading them. */
void brickyard_roots_free(brickyard_roots *roots);

/* Registers immortal objects, whose slots are roots and take the barrier. They lie end to end: each is
 * a layout's header and a payload, padded to a multiple of 8 bytes and to at least 8. */
brickyard_status brickyard_add_segment(brickyard_collector *collector, void *start, size_t size);

/* ---- Objects ---- */

/* The object that `word` points into, or NULL, for any word. It may collect if the word points into the
 * heap. The object may be dead but not yet reclaimed, or an untyped block that a thread is about to
 * allocate: keep it only if it is known to be reachable. */
void *brickyard_find_object(brickyard_mutator *mutator, const void *word);
/* In bytes; it may be more than was asked for. */
size_t brickyard_object_size(brickyard_mutator *mutator, const void *object);
/* From 0 (youngest) to 2. */
int brickyard_generation(brickyard_mutator *mutator, const void *object);
/* 24 bits that stay the same when the object moves. */
uint32_t brickyard_identity_hash(brickyard_mutator *mutator, const void *object);
/* Counts memory outside the heap towards collection, until the object dies. */
brickyard_status brickyard_declare_external(brickyard_mutator *mutator, const void *object, size_t size);

/* ---- Weak references and finalizers ---- */

enum {
    BRICKYARD_WEAK_SHORT = 0, /* cleared before its target is finalized */
    BRICKYARD_WEAK_LONG = 1   /* cleared once not even a finalizer can reach its target */
};

/* These allocate an object, which moves and dies like any other and is used only through the
 * calls below. An ephemeron keeps its value alive for as long as something else keeps its key. */
void *brickyard_weak(brickyard_mutator *mutator, const void *target, int weakness);
void *brickyard_ephemeron(brickyard_mutator *mutator, const void *key, const void *value);
/* A weak reference's target or an ephemeron's key. Both calls give NULL once it has been cleared. */
void *brickyard_weak_target(brickyard_mutator *mutator, const void *weak);
void *brickyard_ephemeron_value(brickyard_mutator *mutator, const void *ephemeron);
/* Replaces the value atomically, and returns the old one. A cleared ephemeron stays so, and gives NULL. */
void *brickyard_ephemeron_swap_value(brickyard_mutator *mutator, const void *ephemeron, const void *value);
/* Clears it as the death of its key would, which also removes it from its chain. */
brickyard_status brickyard_ephemeron_clear(brickyard_mutator *mutator, const void *ephemeron);

/* Ephemerons link up with no other object. `chain` is the address of a slot or root that starts out
 * NULL, such as a bucket of a weak table. These skip and unlink the entries that have been cleared, never
 * collect, and need no lock. An ephemeron is pushed a second time only if its old chain is not used again. */
brickyard_status brickyard_chain_push(brickyard_mutator *mutator, void *chain, const void *ephemeron);
/* The entries from the newest on, and then NULL. */
void *brickyard_chain_first(brickyard_mutator *mutator, void *chain);
void *brickyard_chain_next(brickyard_mutator *mutator, const void *ephemeron);
/* The newest entry with this key, or NULL. Unlike reading each key, it keeps no other one alive. */
void *brickyard_chain_find(brickyard_mutator *mutator, void *chain, const void *key);

/* Runs once, some time after the object has become unreachable, on the finalizer thread or in
 * brickyard_run_finalizers. The mutator is inside and the object is pinned. The object and all that it
 * refers to are intact, and may be kept. There is no order among finalizers. */
typedef void (*brickyard_finalizer)(brickyard_mutator *mutator, void *object, void *data);
brickyard_status brickyard_add_finalizer(brickyard_mutator *mutator, const void *object,
                                         brickyard_finalizer finalizer, void *data);
/* The same, but `data` is what a slot would hold. It is kept alive and moved until the finalizer runs,
 * and is pinned during that. So data that refers to the object keeps it from ever being finalized. */
brickyard_status brickyard_add_finalizer_with_data(brickyard_mutator *mutator, const void *object,
                                                   brickyard_finalizer finalizer, const void *data);

/* Keeps a reference in a register or on the stack up to this point, so that a conservative scan finds
 * it and its finalizer cannot run before. */
static inline void brickyard_keep_alive(const void *object) {
    __asm__ __volatile__("" : : "r"(object) : "memory");
}

/* ---- Statistics, pause events and the log ----
 *
 * Both structures may grow at their end. */

typedef struct brickyard_statistics {
    uint64_t collections[3]; /* by the oldest generation collected; gen2 counts blocking ones */
    uint64_t background_cycles;
    uint64_t pauses;
    uint64_t total_pause_ns, p50_pause_ns, p99_pause_ns, max_pause_ns;
    uint64_t generation_bytes[3]; /* of objects, dead or alive */
    uint64_t live_bytes;          /* at the last collection of gen2 */
    uint64_t committed_bytes;     /* held from the system, tables included */
    uint64_t heap_limit_bytes;
    uint64_t allocated_bytes, promoted_bytes, moved_bytes; /* since the start */
    uint64_t external_bytes;
    uint64_t finalizer_backlog;
    uint64_t heaps, mutators;
    uint64_t stalls, total_stall_ns, max_stall_ns; /* delays of one thread, of 1 ms or more */
} brickyard_statistics;

/* `size` is sizeof *statistics. It stops no thread. */
brickyard_status brickyard_get_statistics(brickyard_collector *collector,
                                          brickyard_statistics *statistics, size_t size);

typedef struct brickyard_pause {
    uint64_t index;      /* from 1 */
    uint64_t generation; /* the oldest that was collected */
    const char *reason;  /* as in the log */
    uint64_t duration_ns, time_to_stop_ns;
    uint64_t generation_before_bytes[3], generation_after_bytes[3];
    uint64_t promoted_bytes, pinned_bytes, moved_bytes;
} brickyard_pause;

/* Runs after each pause on the thread that ran it, once the world has restarted, so calls may overlap.
 * It must not use that thread's mutator. `pause` and its reason last until it returns. */
typedef void (*brickyard_pause_listener)(const brickyard_pause *pause, void *data);
/* Replaces the listener, or with NULL removes it. A call that has begun runs to its end. */
brickyard_status brickyard_set_pause_listener(brickyard_collector *collector,
                                              brickyard_pause_listener listener, void *data);

/* Logs the pauses of all collectors as JSON Lines, for `brickyard report`. It appends, and %p in
 * the path is the process's id. One log is open at a time; an exit completes it. Without this call,
 * BRICKYARD_LOG, BRICKYARD_TRACE, BRICKYARD_METRICS and BRICKYARD_OOM_SNAPSHOT name files to write. */
brickyard_status brickyard_log_open(const char *path);
/* Writes what is queued, and closes the file. */
brickyard_status brickyard_log_close(void);
/* Stops the world and writes a heap snapshot. May collect. */
brickyard_status brickyard_write_snapshot(brickyard_collector *collector, const char *path);

/* ---- Inline fast paths ----
 *
 * They do what the calls without _inline do, but check no argument and set no status unless they
 * fall back on those. A JIT can emit the same code. The constants and structures below keep their
 * meaning for as long as the shared library is called libbrickyard.so.0, so use them by name. */

#define BRICKYARD_CURSOR_OFFSET 0   /* from `state`: where the next object's header goes */
#define BRICKYARD_LIMIT_OFFSET 8    /* the address that the cursor may not pass */
#define BRICKYARD_STATE_OFFSET 40   /* 32 bits: poll if any of BRICKYARD_YIELD_MASK is set */
#define BRICKYARD_MARKING_OFFSET 48 /* a byte: while it is set, every store takes the full barrier */
#define BRICKYARD_YIELD_MASK 6
#define BRICKYARD_HEADER_SIZE 8
#define BRICKYARD_MAX_INLINE_LENGTH 4096
#define BRICKYARD_REGION_SHIFT 18
#define BRICKYARD_CARD_SHIFT 8
#define BRICKYARD_GEN0_YOUTH 255
#define BRICKYARD_GRANULE 16
#define BRICKYARD_LARGEST_IN_RUNS 512
#define BRICKYARD_RUNS_PER_SCAN 64

/* Zeroed untyped blocks of one size, from the cursor up to the limit. */
typedef struct brickyard_run {
    unsigned char *cursor, *limit;
} brickyard_run;

/* What a mutator starts with. It never changes. The tables are indexed by shifted heap addresses. */
typedef struct brickyard_mutator_head {
    unsigned char *state;
    size_t heap_start, heap_size;
    const unsigned char *youth; /* a byte a region, greater for a younger one */
    const uint64_t *gen0_cards, *older_cards; /* a bit a card, chosen by the stored value's youth */
    brickyard_run *runs; /* by scan, and then by the size in granules less one */
} brickyard_mutator_head;

/* What a layout starts with. */
typedef struct brickyard_layout_head {
    uint64_t header;
    size_t inline_size; /* with the header; SIZE_MAX if it cannot be allocated inline */
    /* An array of up to BRICKYARD_MAX_INLINE_LENGTH items takes (base + length * item) & ~7 bytes. */
    size_t array_base_size, array_item_size; /* SIZE_MAX and 0 if it cannot be allocated inline */
} brickyard_layout_head;

typedef uintptr_t __attribute__((may_alias)) brickyard_word;

static inline brickyard_status brickyard_poll_inline(brickyard_mutator *mutator) {
    const unsigned char *state = ((const brickyard_mutator_head *)mutator)->state;
    const uint32_t *word = (const uint32_t *)(const void *)(state + BRICKYARD_STATE_OFFSET);
    if (__builtin_expect(__atomic_load_n(word, __ATOMIC_RELAXED) & BRICKYARD_YIELD_MASK, 0))
        return brickyard_poll(mutator);
    return BRICKYARD_OK;
}

/* The limit is never far from the cursor, so code that allocates needs no other poll. */
static inline void *brickyard_alloc_inline(brickyard_mutator *mutator, const brickyard_layout *layout) {
    const brickyard_layout_head *head = (const brickyard_layout_head *)layout;
    unsigned char *state = ((const brickyard_mutator_head *)mutator)->state;
    brickyard_word *cursor = (brickyard_word *)(void *)(state + BRICKYARD_CURSOR_OFFSET);
    uintptr_t start = *cursor, limit = *(brickyard_word *)(void *)(state + BRICKYARD_LIMIT_OFFSET);
    size_t size = head->inline_size;
    void *object = (void *)(start + BRICKYARD_HEADER_SIZE);
    if (__builtin_expect(size > limit - start, 0)) return brickyard_alloc(mutator, layout);
    *(brickyard_word *)start = head->header;
    *cursor = start + size;
    /* The compiler might otherwise keep only the header's address, which keeps nothing alive. */
    __asm__("" : "+r"(object));
    return object;
}

static inline void *brickyard_alloc_untyped_inline(brickyard_mutator *mutator, size_t size, int scan) {
    size_t size_class = (size - 1) / BRICKYARD_GRANULE;
    if (size - 1 < BRICKYARD_LARGEST_IN_RUNS && (unsigned)scan <= BRICKYARD_SCAN_UNBARRIERED) {
        brickyard_run *run = ((const brickyard_mutator_head *)mutator)->runs +
                             (size_t)scan * BRICKYARD_RUNS_PER_SCAN + size_class;
        unsigned char *block = run->cursor;
        if (__builtin_expect(block != run->limit, 1)) {
            run->cursor = block + (size_class + 1) * BRICKYARD_GRANULE;
            /* The compiler might otherwise keep only the address of the next block. */
            __asm__("" : "+r"(block));
            return block;
        }
    }
    return brickyard_alloc_untyped(mutator, size, scan);
}

static inline void *brickyard_alloc_array_inline(brickyard_mutator *mutator, const brickyard_layout *layout,
                                                 size_t length) {
    const brickyard_layout_head *head = (const brickyard_layout_head *)layout;
    unsigned char *state = ((const brickyard_mutator_head *)mutator)->state;
    brickyard_word *cursor = (brickyard_word *)(void *)(state + BRICKYARD_CURSOR_OFFSET);
    uintptr_t start = *cursor, limit = *(brickyard_word *)(void *)(state + BRICKYARD_LIMIT_OFFSET);
    size_t size = (head->array_base_size + length * head->array_item_size) & ~(size_t)7;
    void *object = (void *)(start + BRICKYARD_HEADER_SIZE);
    if (__builtin_expect(length > BRICKYARD_MAX_INLINE_LENGTH || size > limit - start, 0))
        return brickyard_alloc_array(mutator, layout, length);
    *(brickyard_word *)start = head->header;
    *(brickyard_word *)object = length;
    *cursor = start + size;
    __asm__("" : "+r"(object));
    return object;
}

static inline bool brickyard_needs_card(const brickyard_mutator_head *head, uintptr_t slot,
                                        uintptr_t value) {
    unsigned char youth;
    const uint64_t *cards;
    if ((slot ^ value) >> BRICKYARD_REGION_SHIFT == 0) return false;
    if (value - head->heap_start >= head->heap_size || slot - head->heap_start >= head->heap_size)
        return false;
    youth = __atomic_load_n(head->youth + (value >> BRICKYARD_REGION_SHIFT), __ATOMIC_RELAXED);
    if (youth <= __atomic_load_n(head->youth + (slot >> BRICKYARD_REGION_SHIFT), __ATOMIC_RELAXED))
        return false;
    cards = youth == BRICKYARD_GEN0_YOUTH ? head->gen0_cards : head->older_cards;
    cards += slot >> (BRICKYARD_CARD_SHIFT + 6);
    return (__atomic_load_n(cards, __ATOMIC_RELAXED) >> (slot >> BRICKYARD_CARD_SHIFT & 63) & 1) == 0;
}

static inline void brickyard_store_inline(brickyard_mutator *mutator, void *slot, const void *value) {
    const brickyard_mutator_head *head = (const brickyard_mutator_head *)mutator;
    if (__builtin_expect(head->state[BRICKYARD_MARKING_OFFSET] ||
                             brickyard_needs_card(head, (uintptr_t)slot, (uintptr_t)value), 0))
        brickyard_store(mutator, slot, value);
    else
        __atomic_store_n((brickyard_word *)slot, (uintptr_t)value, __ATOMIC_RELEASE);
}

#ifdef __cplusplus
}
#endif

#endif
