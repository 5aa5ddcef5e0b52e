/* The model's discrete plant at given scheduling values: M solved out, and a continuous plant held
   over its step. Not for the qp form. One for each thread. */
#ifndef CERTMPC_QP_PLANT_H
#define CERTMPC_QP_PLANT_H

#include "model/model.h"

/* x' = A x + B u + E d + offset. */
struct plant {
    int states, inputs, disturbances;
    double *A, *B, *E, *offset;
    bool gains_vary; /* A or B depends on the scheduling */
    bool varies;     /* any of the four does */
    struct plant_work *work;
};

/* Lives in the arena, and holds no matrices until it is set. NULL if memory runs out. */
struct plant *plant_create(const struct model *model, struct arena *arena);

/* Computes the matrices from a value for each scheduling variable. False, with NaN in them, where
   they are undefined or overflow. Allocates nothing, and is free if nothing has changed. */
bool plant_set(struct plant *plant, const double *scheduling);

/* The same at the centre of the scheduling ranges. */
bool plant_set_centre(struct plant *plant);

/* The same at the scheduling values that a parameter vector gives to a step. */
bool plant_set_step(struct plant *plant, const double *parameters, int step);

/* known = E d + offset, with the disturbances that a parameter vector gives to a step. */
void plant_known(const struct plant *plant, const double *parameters, int step, double *known);

#endif
