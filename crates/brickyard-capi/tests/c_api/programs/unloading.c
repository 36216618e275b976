/* Threads load a plug-in, use it, unload it and end. No thread key, mapping or memory is lost by it. */
#define _GNU_SOURCE
#include <assert.h>
#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>

enum { ROUNDS = 100 };

static void *visit(void *path) {
    void (*use)(void);
    void *plug_in = dlopen(path, RTLD_NOW);
    assert(plug_in);
    *(void **)&use = dlsym(plug_in, "use_a_collector");
    use();
    assert(!dlclose(plug_in));
    return NULL;
}

static void visit_often(char *path) {
    for (int round = 0; round < ROUNDS; round++) {
        pthread_t thread;
        assert(!pthread_create(&thread, NULL, visit, path) && !pthread_join(thread, NULL));
    }
}

static pthread_key_t lowest_free_key(void) {
    pthread_key_t key;
    assert(!pthread_key_create(&key, NULL) && !pthread_key_delete(key));
    return key;
}

static int mappings(void) {
    FILE *maps = fopen("/proc/self/maps", "r");
    int lines = 0;
    for (int byte; (byte = getc(maps)) != EOF;) lines += byte == '\n';
    fclose(maps);
    return lines;
}

int main(int count, char **arguments) {
    assert(count == 2);
    /* Otherwise the number of mappings depends on how threads happen to overlap. */
    mallopt(M_ARENA_MAX, 1);
    visit_often(arguments[1]);
    pthread_key_t key = lowest_free_key();
    int mapped = mappings();
    size_t allocated = mallinfo2().uordblks;
    visit_often(arguments[1]);
    assert(lowest_free_key() == key);
    assert(mappings() <= mapped + 4);
    assert(mallinfo2().uordblks <= allocated + ROUNDS * 64);
}
