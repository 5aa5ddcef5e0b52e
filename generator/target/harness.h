/* Both ends of the exchange with templates/harness.c, the program that runs a module on vectors.
   Words travel in the host's byte order, which is also every core's. */
#ifndef CERTMPC_TARGET_HARNESS_H
#define CERTMPC_TARGET_HARNESS_H

#include "target/equivalence.h"
#include "target/vectors.h"

/* Starts as {0}. */
struct harness {
    struct arena arena;
    const struct controller *controller;
    const struct vectors *vectors;
    struct field *fields; /* what is compared after each step */
    int field_count, values;
};

bool harness_create(struct harness *harness, const struct controller *controller,
                    const struct vectors *vectors, struct error *error);
void harness_free(struct harness *harness);

/* Appends the program, which expects the module's header in the folder module/ beside it. */
bool harness_print(const struct harness *harness, struct text *source, struct error *error);

/* Appends the program's standard input. */
void harness_put_input(const struct harness *harness, bool measuring, struct text *input);

/* The length of the standard output of a run that finishes. */
size_t harness_output_bytes(const struct harness *harness);

/* What one run showed. */
struct replay {
    bool started, finished;
    int steps; /* that were completed */
    struct mismatch mismatch;
    int statuses[STEP_STATUSES], backups[BACKUP_KINDS];
    long ram_bytes, stack_bytes;
    long *instructions; /* of each step; 0 if they were not measured */
};

/* Steps the reference beside the program's output. What `replay` points to is in the arena. */
bool harness_replay(const struct harness *harness, const struct text *output, bool full_budget,
                    struct arena *arena, struct replay *replay, struct error *error);

#endif
