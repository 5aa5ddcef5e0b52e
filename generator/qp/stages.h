/* The stages of problem_create, in order. Each fills its part of the problem from the problem's
   arena, and takes what it needs only meanwhile from `scratch`. Private to this folder. */
#ifndef CERTMPC_QP_STAGES_H
#define CERTMPC_QP_STAGES_H

#include "qp/problem.h"
#include "qp/regulator.h"

/* inner_input. */
bool problem_find_inner_input(struct problem *problem, struct arena *scratch, struct error *error);

/* sides and rows, with the terminal set as it stands. */
bool problem_list_rows(struct problem *problem, struct error *error);

/* terminal_set, from the rows of step 0, which must have been listed without one. */
bool problem_find_invariant_set(struct problem *problem, struct regulator *regulator,
                                struct arena *scratch, struct error *error);

/* Takes out of the rows each side that is proved never to be active in the envelope. */
bool problem_drop_sides(struct problem *problem, struct arena *scratch, struct error *error);

/* lqr_gain and lqr_bias: the regulator's, or without one the unconstrained optimum's. */
bool problem_find_backup_gain(struct problem *problem, struct regulator *regulator,
                              struct arena *scratch, struct error *error);

#endif
