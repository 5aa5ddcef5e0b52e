#include "support/trial.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

struct verdict {
    bool ok;
    struct error error;
};

_Noreturn static void run_child(trial_job *job, void *context, int cpu_seconds, int channel) {
    /* The parent's handlers would act on the parent's outputs. */
    static const int signals[] = {SIGSEGV, SIGBUS, SIGFPE,  SIGILL,
                                  SIGABRT, SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        if (signal(signals[i], SIG_DFL) == SIG_IGN) {
            (void)signal(signals[i], SIG_IGN);
        }
    }
    (void)setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    (void)setrlimit(RLIMIT_CPU, &(struct rlimit){(rlim_t)cpu_seconds, (rlim_t)cpu_seconds});
    if (channel != STDERR_FILENO) {
        (void)close(STDERR_FILENO);
    }
    struct verdict verdict = {0};
    verdict.ok = job(context, &verdict.error);
    _exit(write(channel, &verdict, sizeof verdict) < 0);
}

static bool receive(int channel, struct verdict *verdict) {
    size_t total = 0;
    while (total < sizeof *verdict) {
        ssize_t got = read(channel, (char *)verdict + total, sizeof *verdict - total);
        if (got == 0 || (got < 0 && errno != EINTR)) {
            return false;
        }
        total += got > 0 ? (size_t)got : 0;
    }
    return true;
}

static enum trial_outcome cannot_start(int cause, struct error *error) {
    error_set(error, NULL, 0, "cannot start a process (%s); close other programs and try again",
              strerror(cause));
    return TRIAL_FAILED;
}

enum trial_outcome trial_run(trial_job *job, void *context, int cpu_seconds, struct error *error) {
    int ends[2];
    if (pipe(ends) != 0) {
        return cannot_start(errno, error);
    }
    pid_t child = fork();
    int cause = errno;
    if (child == 0) {
        run_child(job, context, cpu_seconds, ends[1]);
    }
    (void)close(ends[1]);
    struct verdict verdict;
    bool answered = receive(ends[0], &verdict);
    (void)close(ends[0]);
    if (child < 0) {
        return cannot_start(cause, error);
    }
    while (waitpid(child, NULL, 0) < 0 && errno == EINTR) {
    }
    if (answered && !verdict.ok) {
        *error = verdict.error;
    }
    return !answered ? TRIAL_CRASHED : verdict.ok ? TRIAL_SUCCEEDED : TRIAL_FAILED;
}
