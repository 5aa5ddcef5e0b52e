#include "target/workspace.h"

#include "support/files.h"

#include <errno.h>
#include <ftw.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE};
enum { SIGNALS = sizeof signals / sizeof *signals };

static struct sigaction earlier_actions[SIGNALS];
static atomic_int waiting_signal;

static void defer(int number) {
    waiting_signal = number;
}

static void defer_signals(void) {
    for (int i = 0; i < SIGNALS; i++) {
        struct sigaction action = {.sa_handler = defer, .sa_flags = SA_RESTART};
        (void)sigaction(signals[i], NULL, &earlier_actions[i]);
        if (earlier_actions[i].sa_handler != SIG_IGN) {
            (void)sigaction(signals[i], &action, NULL);
        }
    }
}

static void deliver_signals(void) {
    for (int i = 0; i < SIGNALS; i++) {
        (void)sigaction(signals[i], &earlier_actions[i], NULL);
    }
    int number = atomic_exchange(&waiting_signal, 0);
    if (number) {
        (void)raise(number);
    }
}

static bool cannot_use(const char *folder, int cause, struct error *error) {
    return FAIL_AT(error, folder, 0,
                   "cannot write temporary files there (%s); set TMPDIR to a folder with room",
                   strerror(cause));
}

bool workspace_open(struct workspace *workspace, struct error *error) {
    const char *chosen = getenv("TMPDIR");
    const char *base = chosen && *chosen ? chosen : "/tmp";
    static const char pattern[] = "/certmpc-XXXXXX";
    if (!realpath(base, workspace->folder)) {
        return cannot_use(base, errno, error);
    }
    size_t length = strlen(workspace->folder);
    if (length > PATH_MAX / 2) {
        return cannot_use(base, ENAMETOOLONG, error);
    }
    memcpy(workspace->folder + length, pattern, sizeof pattern);
    defer_signals();
    if (!mkdtemp(workspace->folder)) {
        cannot_use(base, errno, error);
        deliver_signals();
        return false;
    }
    return true;
}

bool workspace_read(const struct workspace *workspace, const char *name, size_t limit,
                    struct text *contents, struct error *error) {
    char path[2 * PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/%s", workspace->folder, name);
    return file_read(path, limit, contents, error);
}

bool workspace_write(const struct workspace *workspace, const char *name, const void *bytes,
                     size_t length, struct error *error) {
    char path[2 * PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/%s", workspace->folder, name);
    char *slash = strrchr(path, '/');
    *slash = '\0';
    (void)mkdir(path, 0700); /* a failure that matters shows when the file is opened */
    *slash = '/';
    FILE *file = fopen(path, "wb");
    bool written = file && fwrite(bytes, 1, length, file) == length;
    return (file && fclose(file) == 0 && written) || cannot_use(workspace->folder, errno, error);
}

bool workspace_interrupted(void) {
    return waiting_signal != 0;
}

static int remove_any(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    (void)remove(path);
    return 0;
}

void workspace_close(struct workspace *workspace) {
    (void)nftw(workspace->folder, remove_any, 8, FTW_DEPTH | FTW_PHYS);
    deliver_signals();
}
