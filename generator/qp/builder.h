/* The matrix-builder: parameters -> the condensed QP, in float64. One for each thread. */
#ifndef CERTMPC_QP_BUILDER_H
#define CERTMPC_QP_BUILDER_H

#include "qp/problem.h"
#include "qp/qp.h"

struct builder;

/* Gives `qp` its sizes and its memory, a row for each side. All live in the arena. Reads the
   problem's sides and terminal weight. NULL if memory runs out. */
struct builder *builder_create(const struct problem *problem, struct qp *qp, struct arena *arena);

/* Fills the builder's `qp`, and tells whether Q or H may differ from the last call's. Where the
   model is undefined, the result holds NaN. Allocates nothing. */
bool builder_build(struct builder *builder, const double *parameters);

#endif
