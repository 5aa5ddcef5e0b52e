#include "support/progress.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 24 };
static const double REDRAW_SECONDS = 0.2;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    bool enabled, terminal, visible;
    char label[36];
    long done, total;
    double started, drawn;
} bar;

static double now(void) {
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void erase(void) {
    if (bar.visible) {
        (void)fputs("\r\033[K", stderr);
    }
    bar.visible = false;
}

static void draw(void) {
    double share = bar.done < bar.total ? (double)bar.done / (double)bar.total : 1;
    long left = (long)((now() - bar.started) * (1 - share) / share + 0.5);
    int filled = (int)(share * BAR_WIDTH);
    (void)fprintf(stderr, "\r\033[K%s [%.*s%*s] %3.0f%% %ld:%02ld left", bar.label, filled,
                  "########################", BAR_WIDTH - filled, "", 100 * share, left / 60,
                  left % 60);
    bar.visible = true;
    bar.drawn = now();
}

void progress_enable(void) {
    bar.enabled = true;
    bar.terminal = isatty(STDERR_FILENO);
}

void progress_start(const char *label, long total) {
    pthread_mutex_lock(&lock);
    (void)snprintf(bar.label, sizeof bar.label, "%s", label);
    bar.done = 0;
    bar.total = total;
    bar.started = bar.drawn = now();
    pthread_mutex_unlock(&lock);
}

void progress_advance(long amount) {
    pthread_mutex_lock(&lock);
    bar.done += amount;
    if (bar.terminal && bar.total > 0 && bar.done > 0 && now() - bar.drawn > REDRAW_SECONDS) {
        draw();
    }
    pthread_mutex_unlock(&lock);
}

void progress_finish(void) {
    pthread_mutex_lock(&lock);
    erase();
    bar.total = 0;
    pthread_mutex_unlock(&lock);
}

void progress_note(const char *format, ...) {
    pthread_mutex_lock(&lock);
    if (bar.enabled) {
        erase();
        va_list arguments;
        va_start(arguments, format);
        (void)vfprintf(stderr, format, arguments);
        va_end(arguments);
        (void)fputc('\n', stderr);
    }
    pthread_mutex_unlock(&lock);
}
