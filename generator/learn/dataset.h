/* Solved feasible samples, in memory. */
#ifndef CERTMPC_LEARN_DATASET_H
#define CERTMPC_LEARN_DATASET_H

#include "qp/sampler.h"

/* Each array has a row for each sample. */
struct dataset {
    int count;
    float *parameters;
    float *plans, *multipliers,
        *values; /* the last two by the problem's rows; multipliers signed */
};

/* The work of drawing one sample. */
double dataset_work(const struct problem *problem);

/* Draws dataset->count samples, the same for any number of jobs. Only training keeps solutions. */
bool dataset_draw(struct dataset *dataset, struct arena *arena, const struct problem *problem,
                  const struct sampler *sampler, uint64_t seed, enum random_purpose purpose,
                  int jobs, struct error *error);

#endif
