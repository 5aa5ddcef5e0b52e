/* Exact MPC in float64: the matrix-builder and the solver together. One for each thread. */
#ifndef CERTMPC_QP_EXACT_H
#define CERTMPC_QP_EXACT_H

#include "qp/problem.h"
#include "qp/solver.h"

struct exact {
    const struct problem *problem;
    struct qp qp;               /* of the last parameters; a row for every side, dropped or not */
    double *plan, *multipliers; /* valid after EXACT_SOLVED */
    double cost;
    struct exact_work *work;
};

/* NULL on failure. */
struct exact *exact_create(const struct problem *problem, struct error *error);

/* Accepts NULL. */
void exact_free(struct exact *exact);

/* Builds `qp` and solves it. Allocates nothing. Of sides that repeat one another, the one that
   gives its row's limit gets the multiplier. */
enum exact_status exact_solve(struct exact *exact, const float *parameters);

/* Roughly the operations in a hard solve, for limits on work that do not depend on a clock. */
double exact_effort(const struct problem *problem);

/* Each sets the message for the last solve's status, with a file, a line and a remedy, and is
   false. `tried` is the subject of "... has a feasible plan". */
bool exact_fail_infeasible(const struct exact *exact, const char *tried, struct error *error);
bool exact_fail_unsolved(const struct exact *exact, struct error *error);

/* The dual function of the last `qp`, at non-negative multipliers: a lower bound on its optimum. */
double exact_dual_value(struct exact *exact, const double *multipliers);

/* The plant's x_1, from the parameters' state, scheduling and disturbances of step 0. Leaves
   `qp` and its solution alone. Not for the qp form. */
void exact_advance(struct exact *exact, const double *parameters, const double *input,
                   double *next_state);

#endif
