/* The infinite-horizon regulator, for the weights Q and R, of the plant at the centre of the
   scheduling ranges. */
#ifndef CERTMPC_QP_REGULATOR_H
#define CERTMPC_QP_REGULATOR_H

#include "qp/plant.h"

/* With a constant known term w and reference r, u = K x + from_known w + from_reference r. */
struct regulator {
    const struct model *model;
    struct plant *plant;
    double *known;
    double *P; /* the Riccati weight */
    double *K, *from_known, *from_reference;
    double *closed_loop; /* A + B K */
};

/* Lives in the arena. NULL if no feedback stabilises the plant, or with `failed` set in the arena
   if memory runs out. */
struct regulator *regulator_create(const struct model *model, struct arena *arena);

/* The input for a parameter vector's state, with the references and the known term of its step 0
   taken as constant. Leaves `plant` and `known` as they are at that step. */
void regulator_input(struct regulator *regulator, const double *parameters, double *input);

#endif
