#include "test.h"

typedef void Register(void *, GC_finalization_proc, void *, GC_finalization_proc *, void **);
/* Each trial has counters of its own, as a stray word may keep an earlier one's objects until then. */
static int *ran, notices, warnings;
static Node *revived[MANY];

static void count(void *object, void *counter) {
    CHECK(((Node *)object)->value == 7);
    ++*(int *)counter;
}

static void check_data(void *object, void *data) {
    churn();
    CHECK(is_list_of(data, 5) && is_list_of(object, 3));
    ran[0]++;
}

static void revive(void *object, void *unused) { (void)unused, revived[ran[0]++] = object; }
static void notice(void) { notices++; }
static void warn(char *format, GC_word argument) { (void)format, (void)argument, warnings++; }

APART Node *finalizable(Register *how, int counter) {
    Node *node = GC_MALLOC(sizeof *node);
    node->value = 7;
    how(node, count, &ran[counter], NULL, NULL);
    return node;
}

enum Shape { CHAIN, SELF, CYCLE };

/* Makes MANY pairs in that shape, and collects once. `ran` then counts the first and second of each. */
APART void try(enum Shape shape, Register *first, Register *second) {
    for (int round = 0; round < 3; round++) GC_gcollect(), GC_invoke_finalizers();
    ran = calloc(2, sizeof *ran), warnings = 0;
    GC_disable();
    for (int i = 0; i < MANY; i++) {
        Node *one = finalizable(first, 0), *other = finalizable(second, 1);
        one->next = shape == SELF ? one : other;
        other->next = shape == CYCLE ? one : NULL;
    }
    GC_enable();
    GC_gcollect();
    CHECK(ran[0] + ran[1] == 0);
    GC_invoke_finalizers();
}

APART void orders(void) {
    try(CHAIN, GC_register_finalizer, GC_register_finalizer);
    CHECK(ran[0] >= MOST && ran[1] == 0 && notices > 0);
    GC_gcollect();
    CHECK(GC_should_invoke_finalizers() && GC_invoke_finalizers() >= MOST && ran[1] >= MOST);
    try(CHAIN, GC_register_finalizer_no_order, GC_register_finalizer);
    CHECK(ran[0] >= MOST && ran[1] >= MOST);
    try(CHAIN, GC_register_finalizer_no_order, GC_register_finalizer_unreachable);
    CHECK(ran[0] >= MOST && ran[1] <= MANY - MOST);
    try(SELF, GC_register_finalizer_ignore_self, GC_register_finalizer);
    CHECK(ran[0] >= MOST && warnings == 0);
    try(CYCLE, GC_register_finalizer_no_order, GC_register_finalizer_no_order);
    CHECK(ran[0] >= MOST && ran[1] >= MOST && warnings == 0);
    try(SELF, GC_register_finalizer, GC_register_finalizer);
    CHECK(ran[0] == 0 && warnings >= MOST);
}

APART void replacing(void) {
    GC_finalization_proc function;
    void *data, *object = finalizable(GC_register_finalizer, 1);
    GC_register_finalizer(object, NULL, NULL, &function, &data);
    CHECK(function == count && data == &ran[1]);
    GC_register_finalizer(object, NULL, NULL, &function, &data);
    CHECK(!function && !data);
    GC_register_finalizer(&data, count, NULL, &function, NULL);
    CHECK(!function);
}

APART void links(void) {
    Watch brief = new_watch(), lasting = new_watch();
    ran = calloc(2, sizeof *ran);
    for (int i = 0; i < MANY; i++) {
        void *object = watched(brief, i, list_of(2));
        lasting.links[i] = GC_HIDE_POINTER(object);
        CHECK(GC_register_long_link((void **)&lasting.links[i], object) == GC_SUCCESS);
        GC_register_finalizer(object, revive, NULL, NULL, NULL);
    }
    CHECK(deaths(brief) >= MOST && GC_invoke_finalizers() >= MOST && deaths(lasting) == 0);
    for (int i = 0; i < ran[0]; i++) CHECK(is_list_of(revived[i], 2));
    memset(revived, 0, sizeof revived);
    CHECK(deaths(lasting) >= MOST);

    void **two = calloc(2, sizeof *two), *object = list_of(1);
    CHECK(GC_general_register_disappearing_link(two, object) == GC_SUCCESS);
    CHECK(GC_general_register_disappearing_link(two, object) == GC_DUPLICATE);
    CHECK(GC_move_disappearing_link(two, two) == GC_SUCCESS);
    CHECK(GC_move_disappearing_link(two, two + 1) == GC_SUCCESS);
    CHECK(GC_move_disappearing_link(two, two + 1) == GC_NOT_FOUND);
    CHECK(!GC_unregister_disappearing_link(two) && GC_unregister_disappearing_link(two + 1));
}

/* A link goes with the object that it lies in, whose memory is then another's. */
APART void links_in_dead_objects(void) {
    static void *targets[MANY];
    static Node *others;
    for (int i = 0; i < MANY; i++) {
        Node *holder = GC_MALLOC(sizeof *holder);
        GC_general_register_disappearing_link((void **)&holder->value, targets[i] = list_of(1));
    }
    GC_gcollect();
    others = list_of(200000);
    memset(targets, 0, sizeof targets);
    GC_gcollect();
    CHECK(is_list_of(others, 200000));
}

APART void without_demand(void) {
    GC_set_finalize_on_demand(0);
    GC_gcollect();
    ran = calloc(2, sizeof *ran);
    for (int i = 0; i < 20; i++) GC_register_finalizer(list_of(3), check_data, list_of(5), NULL, NULL);
    for (int round = 0; round < 10000 && ran[0] < 15; round++) list_of(1000);
    CHECK(ran[0] >= 15);
}

int main(void) {
    GC_set_finalize_on_demand(1);
    GC_INIT();
    GC_set_finalizer_notifier(notice);
    GC_set_warn_proc(warn);
    orders();
    replacing();
    links();
    links_in_dead_objects();
    without_demand();
}
