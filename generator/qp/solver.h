/* An exact solver for dense, strictly convex QPs: the dual active-set method of Goldfarb and Idnani
   (1983). Its tests are relative, so the units of decisions, rows and cost do not matter. One for
   each thread. */
#ifndef CERTMPC_QP_SOLVER_H
#define CERTMPC_QP_SOLVER_H

#include "qp/qp.h"
#include "support/arena.h"

/* FAILED: the data are not finite, or Q is not positive definite in float64. */
enum exact_status { EXACT_SOLVED, EXACT_INFEASIBLE, EXACT_FAILED };

struct solver;

/* For this `qp`, whose sizes and `soft` are set and stay as they are. Lives in the arena. NULL if
   memory runs out. */
struct solver *solver_create(const struct qp *qp, struct arena *arena);

/* Reads Q and H. Call it before the functions below, and again when either has changed. */
void solver_factor(struct solver *solver);

/* After EXACT_SOLVED, fills the plan and a non-negative multiplier for each row. That of a soft row
   is the slope of its penalty. Allocates nothing. */
enum exact_status solver_solve(struct solver *solver, double *plan, double *multipliers);

/* After EXACT_INFEASIBLE: whether a row is among the few that were found to contradict each other.
 */
bool solver_is_in_conflict(const struct solver *solver, int row);

/* The dual function at non-negative multipliers: a lower bound on the optimum. Where `plan` is not
   NULL it receives the Lagrangian's minimiser. NaN if Q could not be factored. */
double solver_dual_value(struct solver *solver, const double *multipliers, double *plan);

#endif
