#include "tests/support/testing.h"

#include "support/arena.h"
#include "support/files.h"

#include <fcntl.h>
#include <ftw.h>
#include <math.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

extern char **environ;

static struct arena kept;
static char *scratch_folder;

void assert_contains(const char *text, const char *part) {
    if (!strstr(text, part)) {
        fail_msg("expected \"%s\" in: %s", part, text);
    }
}

void assert_near(double actual, double expected, double tolerance) {
    if (!(fabs(actual - expected) <= tolerance)) {
        fail_msg("%.17g is not within %g of %.17g", actual, tolerance, expected);
    }
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void clean_up(void) {
    (void)nftw(scratch_folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    arena_free(&kept);
}

const char *scratch_path(const char *name) {
    if (!scratch_folder) {
        const char *base = getenv("TMPDIR");
        scratch_folder = arena_printf(&kept, "%s/certmpc-test-XXXXXX", base ? base : "/tmp");
        assert_true(scratch_folder && mkdtemp(scratch_folder) && atexit(clean_up) == 0);
    }
    const char *path = arena_printf(&kept, "%s/%s", scratch_folder, name);
    assert_non_null(path);
    return path;
}

const char *scratch_file(const char *name, const char *contents) {
    struct error error;
    const char *path = scratch_path(name);
    assert_ok(output_stage(path, contents, strlen(contents), &error) && output_commit(&error),
              &error);
    return path;
}

const char *file_contents(const char *path) {
    struct error error;
    struct text text = {0};
    assert_ok(file_read(path, SIZE_MAX / 4, &text, &error), &error);
    const char *contents = arena_printf(&kept, "%s", text_string(&text));
    text_free(&text);
    assert_non_null(contents);
    return contents;
}

struct outcome run_program(const char *const *words) {
    const char *captures[] = {scratch_path(".out"), scratch_path(".err")};
    posix_spawn_file_actions_t actions;
    assert_int_equal(posix_spawn_file_actions_init(&actions), 0);
    for (int i = 0; i < 2; i++) {
        assert_int_equal(posix_spawn_file_actions_addopen(&actions, i + 1, captures[i],
                                                          O_WRONLY | O_CREAT | O_TRUNC, 0600),
                         0);
    }
    pid_t child = 0;
    int status = 0;
    int cause = posix_spawnp(&child, words[0], &actions, NULL, (char *const *)words, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (cause) {
        fail_msg("cannot run %s: %s", words[0], strerror(cause));
    }
    assert_int_equal(waitpid(child, &status, 0), child);
    return (struct outcome){WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                            file_contents(captures[0]), file_contents(captures[1])};
}

struct outcome expect_exit(int code, struct outcome outcome) {
    if (outcome.exit_code != code) {
        fail_msg("exit %d, not %d:\n%s%s", outcome.exit_code, code, outcome.out, outcome.err);
    }
    return outcome;
}

const char *certmpc_path(void) {
    const char *path = getenv("CERTMPC");
    return path ? path : "build/certmpc";
}
