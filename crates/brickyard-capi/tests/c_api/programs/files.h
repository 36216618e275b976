/* Looking at the files that the library writes, and at the processes that write them. */
#include <dirent.h>
#include <sys/wait.h>

/* Zero if there is no such file. */
static inline int count_lines_with(const char *path, const char *text) {
    char line[4096];
    int count = 0;
    FILE *file = fopen(path, "r");
    while (file && fgets(line, sizeof line, file)) count += strstr(line, text) != NULL;
    if (file) fclose(file);
    return count;
}

/* Not a measure of speed: it turns a hang into a failure. */
#define EVENTUALLY(condition) \
    for (int tries = 0; !(condition); usleep(2000)) CHECK(++tries < 60000)

static inline const char *with_pid(char buffer[64], const char *format, pid_t pid) {
    snprintf(buffer, 64, format, (int)pid);
    return buffer;
}

static inline int pauses_of(const char *log, pid_t pid) {
    return count_lines_with(log, with_pid((char[64]){0}, "\"kind\":\"pause\",\"pid\":%d,", pid));
}

static inline void await_success(pid_t child) {
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static inline pid_t fork_prepared(void) {
    OK(brickyard_prepare_fork(gc));
    pid_t child = fork();
    OK(brickyard_finish_fork(gc));
    return child;
}

static inline int count_threads(void) {
    int count = -2;
    DIR *tasks = opendir("/proc/self/task");
    while (readdir(tasks)) count++;
    closedir(tasks);
    return count;
}
