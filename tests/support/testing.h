/* CMocka, and what the tests share. Tests run from the top of the source tree. A helper that cannot
   do its job fails the test. */
#ifndef CERTMPC_TESTS_SUPPORT_TESTING_H
#define CERTMPC_TESTS_SUPPORT_TESTING_H

#include "support/text.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Fails with the error's message. The abort is never reached; it tells analysers so. */
#define assert_ok(condition, error)                                                                \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fail_msg("%s: %s", #condition, (error)->message);                                      \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

void assert_contains(const char *text, const char *part);
void assert_near(double actual, double expected, double tolerance);

/* A path in a folder of this process's own, which is removed at exit. Valid until then. */
const char *scratch_path(const char *name);

/* Writes the string to scratch_path(name), and returns that path. */
const char *scratch_file(const char *name, const char *contents);

/* A file's contents, valid until exit. */
const char *file_contents(const char *path);

struct outcome {
    int exit_code;         /* or 128 plus the signal */
    const char *out, *err; /* valid until exit */
};

/* Runs a program from the PATH; `words` ends with NULL. */
struct outcome run_program(const char *const *words);
#define RUN(...) run_program((const char *const[]){__VA_ARGS__, NULL})

/* Fails with what the program printed, unless it ended so. Returns the outcome. */
struct outcome expect_exit(int code, struct outcome outcome);

/* The binary under test: $CERTMPC, or build/certmpc. */
const char *certmpc_path(void);
#define CERTMPC(...) RUN(certmpc_path(), __VA_ARGS__)

#endif
