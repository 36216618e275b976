#include <brickyard.h>
#include <stdio.h>

struct node { struct node *next; long value; };

int main(void) {
    brickyard_collector *gc = brickyard_create(NULL);
    if (!gc) return fprintf(stderr, "%s\n", brickyard_last_message()), 1;
    brickyard_mutator *m = brickyard_attach(gc, BRICKYARD_STACK_CONSERVATIVE);

    struct node *list = NULL;
    for (long i = 0; i < 1000000; i++) {
        struct node *node = brickyard_alloc_untyped(m, sizeof *node, BRICKYARD_SCAN_UNBARRIERED);
        if (!node) return fprintf(stderr, "%s\n", brickyard_last_message()), 1;
        *node = (struct node){list, i};
        if (i % 1000 == 0) list = node; /* The others become garbage. */
    }
    brickyard_collect(gc, BRICKYARD_FULL);

    long sum = 0;
    for (; list; list = list->next) sum += list->value;
    printf("%ld\n", sum);
    brickyard_detach(m);
    brickyard_destroy(gc);
}
