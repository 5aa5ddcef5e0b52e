/* What the builders of the untrusted routines share while a controller is assembled. Each takes its
   memory from the program's arena, and stops early if that fails. */
#ifndef CERTMPC_CONTROLLER_ASSEMBLY_H
#define CERTMPC_CONTROLLER_ASSEMBLY_H

#include "controller/tuning.h"

struct assembly {
    struct program *program;
    const struct basis *basis;
    const struct problem *problem;
    const struct weights *weights;
    struct tuning tuning;
    struct stages stages;
    struct margins margins;
    int state_array;

    /* A row is tracked if the dual network has an output for it. The rest get no multiplier. */
    int tracked_count;
    int *slots;         /* by row: its place among the tracked rows, or MODEL_UNSET */
    value *multipliers; /* by row: an element, or zero if it is not tracked */
    int primal_array, dual_array;
    value *proposal;  /* the primal network's plan */
    value *candidate; /* the refinement's plan, before repair */
    value residual;   /* how far the last refinement step is from settled, in units of cost */
};

static inline double knob(const struct assembly *assembly, enum knob which) {
    return assembly->tuning.at[which];
}

/* proposal.c: decides which rows are tracked, and adds the routine that runs both networks. */
int proposal_build(struct assembly *assembly);

/* The dual network's signed multiplier for a tracked row, times a positive factor. May add lets to
 * the current block. */
value proposal_multiplier(struct assembly *assembly, int row, double factor);

/* The routines of a refinement. Without refinement steps they only find the candidate that
   minimises the Lagrangian at the dual network's multipliers. */
struct refinement_routines {
    int start, step, finish;
};

/* newton.c and splitting.c. */
struct refinement_routines newton_build(struct assembly *assembly);
struct refinement_routines splitting_build(struct assembly *assembly);

/* input_set.c: adds the routine that repairs `source` into ARRAY_PLAN, or just copies it. */
int repair_build(struct assembly *assembly, const value *source);

/* input_set.c: adds the routine that brings any ARRAY_INPUT into the input set and the rate bounds.
   `applied_array` holds the input of the last step. */
int limit_build(struct assembly *assembly, int applied_array);

/* backups.c: each adds a routine that writes ARRAY_INPUT. */
int lqr_build(struct assembly *assembly);
int hold_build(struct assembly *assembly, int applied_array);

/* backups.c: an input's previous value: its parameter if it has a finite one, else the last
 * applied. */
value previous_input(struct assembly *assembly, int input, int applied_array);

#endif
