/* What every controller for a problem shares, whatever its weights: the calibration, the precision
   of its arithmetic, and the margin that results. Read-only once made. */
#ifndef CERTMPC_CONTROLLER_BASIS_H
#define CERTMPC_CONTROLLER_BASIS_H

#include "controller/calibration.h"

/* The proposers aim this many of its rounding errors inside a limit. */
#define AIM_IN_ERRORS 2.5

/* What rounding costs the certificate. */
struct margin {
    double gap;         /* added to the gap, at the multipliers of a demanding optimum */
    double constraint;  /* the most taken off a constraint, as a share of its row's span */
    const char *cause;  /* the largest part of `gap`, in words */
    const char *method; /* how the varying data are computed */
};

struct basis {
    struct arena arena;
    const struct problem *problem;
    struct calibration calibration;
    struct coefficients *coefficients;
    double split;     /* see struct checker_setup */
    bool quick_slack; /* likewise */
    double growth;    /* how many times over a state can grow within the horizon, at least 1 */
    struct margin margin;
};

/* NULL on failure, which includes a margin that leaves no room under gamma or in a constraint. */
struct basis *basis_create(const struct problem *problem, const struct sampler *sampler,
                           struct error *error);

/* Accepts NULL. */
void basis_free(struct basis *basis);

/* Starts a program whose first routine computes the problem's varying data, and derives the stages
   and margins. */
void basis_start_program(const struct basis *basis, struct program *program, struct stages *stages,
                         struct margins *margins);

/* Words the failure of a program's arena, and is false. */
bool basis_fail_program(const struct basis *basis, const struct program *program,
                        struct error *error);

#endif
