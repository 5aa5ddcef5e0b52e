#include "support/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_STAGED = 32 };

static struct staged { char path[PATH_MAX], temporary[PATH_MAX + 32]; } staged[MAX_STAGED];
static volatile sig_atomic_t staged_count;

bool file_read(const char *path, size_t limit, struct text *contents, struct error *error) {
    FILE *file = fopen(path, "rb");
    if (!file) {
        return FAIL_AT(error, path, 0, "cannot open it (%s); check the path", strerror(errno));
    }
    char chunk[16384];
    size_t total = 0;
    size_t got;
    while (total <= limit && (got = fread(chunk, 1, sizeof chunk, file)) > 0) {
        text_append(contents, chunk, got);
        total += got;
    }
    int cause = ferror(file) ? errno : 0;
    (void)fclose(file);
    if (cause) {
        return FAIL_AT(error, path, 0, "cannot read it (%s); check the path", strerror(cause));
    }
    if (total > limit) {
        return FAIL_AT(error, path, 0, "larger than the limit of %zu bytes; is it the right file?",
                       limit);
    }
    return !contents->failed || FAIL_MEMORY(error);
}

static bool cannot_write(const char *path, int cause, struct error *error) {
    bool full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    return FAIL_AT(error, path, 0, "cannot write it (%s); %s", strerror(cause),
                   full ? "free some space" : "choose a place that you can write to");
}

/* A folder that cannot be made shows when the file is opened. */
static void make_parents(char *path) {
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        (void)mkdir(path, 0777);
        *slash = '/';
    }
}

const char *output_reserve(const char *path, struct error *error) {
    struct stat status;
    if (staged_count == MAX_STAGED || !*path || strlen(path) >= PATH_MAX) {
        cannot_write(path,
                     !*path                       ? ENOENT
                     : staged_count == MAX_STAGED ? EMFILE
                                                  : ENAMETOOLONG,
                     error);
        return NULL;
    }
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        error_set(error, path, 0, "exists and is not a regular file; choose another name");
        return NULL;
    }
    struct staged *entry = &staged[staged_count];
    char destination[PATH_MAX];
    if (!realpath(path, destination)) { /* a link keeps pointing at the new contents */
        (void)snprintf(destination, sizeof destination, "%s", path);
    }
    make_parents(destination);
    memcpy(entry->path, destination, sizeof destination);
    (void)snprintf(entry->temporary, sizeof entry->temporary, "%s.%ld-%d.part", destination,
                   (long)getpid(), (int)staged_count);
    staged_count++;
    int file = open(entry->temporary, O_WRONLY | O_CREAT | O_EXCL, 0666);
    if (file < 0 || close(file) != 0) {
        cannot_write(path, errno, error);
        staged_count--;
        return NULL;
    }
    return entry->temporary;
}

static void discard_last(void) {
    (void)unlink(staged[staged_count - 1].temporary);
    staged_count--;
}

bool output_probe(const char *path, struct error *error) {
    if (!output_reserve(path, error)) {
        return false;
    }
    discard_last();
    return true;
}

bool output_stage(const char *path, const void *bytes, size_t length, struct error *error) {
    const char *temporary = output_reserve(path, error);
    if (!temporary) {
        return false;
    }
    FILE *file = fopen(temporary, "wb");
    int cause = file && fwrite(bytes, 1, length, file) == length ? 0 : errno;
    if (file && fclose(file) != 0 && !cause) {
        cause = errno;
    }
    if (cause) {
        discard_last();
    }
    return !cause || cannot_write(path, cause, error);
}

bool output_stage_text(const char *path, const struct text *text, struct error *error) {
    return text->failed ? FAIL_MEMORY(error)
                        : output_stage(path, text_string(text), text->length, error);
}

static bool flush(const struct staged *entry, struct error *error) {
    int file = open(entry->temporary, O_RDONLY);
    int cause = file >= 0 && fsync(file) == 0 ? 0 : errno;
    if (file >= 0) {
        (void)close(file);
    }
    return !cause || cannot_write(entry->path, cause, error);
}

bool output_commit(struct error *error) {
    bool ok = true;
    for (int i = 0; ok && i < staged_count; i++) {
        ok = flush(&staged[i], error);
    }
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    for (int i = 0; ok && i < staged_count; i++) {
        ok = rename(staged[i].temporary, staged[i].path) == 0 ||
             cannot_write(staged[i].path, errno, error);
    }
    output_discard();
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return ok;
}

void output_discard(void) {
    while (staged_count > 0) {
        discard_last();
    }
}
