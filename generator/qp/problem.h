/* A model with everything resolved that the file leaves to be computed. */
#ifndef CERTMPC_QP_PROBLEM_H
#define CERTMPC_QP_PROBLEM_H

#include "model/model.h"

enum row_kind {
    ROW_INPUT_BOUND,
    ROW_RATE,
    ROW_INPUT_SET,
    ROW_STATE_BOUND,
    ROW_OUTPUT_BOUND,
    ROW_STATE_SET,
    ROW_TERMINAL,
    ROW_RAW /* a row of the qp form's H */
};

/* Such a row has only a `state` vector; the others have none. */
static inline bool row_kind_is_on_states(enum row_kind kind) {
    return kind >= ROW_STATE_BOUND && kind <= ROW_TERMINAL;
}

/* One finite side of a constraint, soft ones too: a column of /multipliers and a row of H. */
struct side {
    const char *name; /* "rate.yaw_moment[1].upper" */
    int row;          /* the row that enforces it, or MODEL_UNSET if it can never be active */
    double factor;    /* its left-hand side is this times the row's; negative for a lower side */

    /* As the model writes it, a lower side negated, with the meanings that they have in a row:
       state . x_(step+1) + input . u_step + previous . u_(step-1) <= limit. */
    enum row_kind kind;
    int step, raw;
    const double *state, *input, *previous;
    double limit, soft;
    int line; /* in the model file */
};

/* low <= state . x_(step+1) + input . u_step + previous . u_(step-1) <= high, as the module
   enforces it. Hard sides of one step whose left-hand sides are exactly proportional share a row,
   and the tightest gives the limit. A side that can never be active leaves its limit infinite.
   The qp form has the single step 0, whose `input` spans all decisions; a RAW row is
   H[raw] . U - h[raw] <= 0, and its vectors are zero. */
struct row {
    const char *name; /* of the signal or the polytope's row, without the step: "rate.yaw_moment" */
    enum row_kind kind;
    int step, raw;
    double *state, *input, *previous; /* never NULL */
    double low, high;
    double soft;                /* the weight on the squared excess, or 0 for a hard row */
    int upper_side, lower_side; /* the sides that give the limits, or MODEL_UNSET */
};

struct problem {
    struct arena arena;
    const struct model *model;
    int side_count, row_count;
    struct side *sides; /* in the contract's order */
    struct row *rows;   /* by step, and within a step in the order of their first sides */

    struct matrix terminal_weight; /* on x_T, under `terminal: lqr`; otherwise absent */
    struct polytope terminal_set;  /* the file's, or the invariant one */
    double *inner_input;           /* a float32 point deep inside the input set */

    /* The `lqr` backup: u = gain . parameters + bias, the regulator of the plant at the centre of
       the scheduling ranges, with feedforward of references, disturbances and offset. In the qp
       form, the unconstrained optimum linearised about the centre of the ranges. */
    struct matrix lqr_gain;
    double *lqr_bias;
};

/* NULL on failure, which includes an empty input set or terminal set. The model must outlive it. */
struct problem *problem_create(const struct model *model, struct error *error);

/* Accepts NULL. */
void problem_free(struct problem *problem);

/* The side that gives the limit on this side of its row: itself, or one at least as tight. */
static inline int problem_limiting_side(const struct problem *problem, const struct side *side) {
    if (side->row == MODEL_UNSET) {
        return MODEL_UNSET;
    }
    const struct row *row = &problem->rows[side->row];
    return side->factor > 0 ? row->upper_side : row->lower_side;
}

#endif
