/* A problem and its weights as the float32 controller that ships. */
#ifndef CERTMPC_CONTROLLER_CONTROLLER_H
#define CERTMPC_CONTROLLER_CONTROLLER_H

#include "controller/tuning.h"

/* The routines of a step, in the order in which they first run. */
enum role {
    ROLE_ENVELOPE,
    ROLE_PROBLEM,
    ROLE_NETWORKS,
    ROLE_START,
    ROLE_REFINE, /* up to `refine` times in all */
    ROLE_FINISH, /* this and the next three, up to `checks` times */
    ROLE_REPAIR,
    ROLE_SHADOW,
    ROLE_CHECK,
    ROLE_LQR, /* the rest only when the backup acts */
    ROLE_HOLD,
    ROLE_LIMIT,
    ROLE_COUNT
};

/* After a failed check, refinement must settle this much further before the next. */
#define SETTLED_FACTOR 0.01F

/* Estimates for a Cortex-M4F, and a bound on the work. */
struct footprint {
    long flash_bytes, ram_bytes;
    long operations; /* float32 operations on the longest path: a bound */
    long cycles;     /* of the longest path */
    long role_cycles[ROLE_COUNT];
};

struct controller {
    const struct basis *basis;
    const struct problem *problem;
    const struct weights *weights;
    struct tuning tuning;
    bool repair, stop_early;
    int refine, checks; /* the most refinement steps, and the most runs of the checker */
    float settled;      /* the residual at which refinement first pauses for a check */
    struct margin margin;
    struct footprint footprint;

    struct program program;
    int routines[ROLE_COUNT]; /* MODEL_UNSET where there is nothing to do */
    int verdict_array, applied_array;
    int network_arrays[2]; /* the outputs of the primal and of the dual network */
    value residual;
    const value *multipliers; /* by row */
};

/* Fails, naming the weights' file if `path` is not NULL, unless their sizes are the problem's. */
bool controller_accepts(const struct problem *problem, const struct weights *weights,
                        const char *path, struct error *error);

/* With the weights' own settings, or `tuning` if it is not NULL. Fails if the weights do not fit
   the problem. The basis and the weights must outlive the controller. */
struct controller *controller_create(const struct basis *basis, const struct weights *weights,
                                     const struct tuning *tuning, struct error *error);

/* Accepts NULL. */
void controller_free(struct controller *controller);

/* Whether the model lists the backup, and it can ever act. */
bool controller_has_backup(const struct controller *controller, enum backup backup);

/* Whether refinement pauses for a check before its last step, after `done` of at most `checks`. The
   last of several checks waits for the last step. */
static inline bool pauses_for_check(int done, int checks, float residual, float tolerance) {
    return (done + 1 < checks || done == 0) && residual <= tolerance;
}

/* The estimated cycles of a certified step that took so many refinement steps and checks. */
long controller_cycles(const struct controller *controller, int steps, int checks);

#endif
