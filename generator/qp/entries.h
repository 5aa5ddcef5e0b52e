/* Matrices of expressions, as numbers. */
#ifndef CERTMPC_QP_ENTRIES_H
#define CERTMPC_QP_ENTRIES_H

#include "model/model.h"

static inline bool entries_are_constant(const struct expression_matrix *matrix) {
    for (int i = 0; i < matrix->rows * matrix->columns; i++) {
        if (matrix->at[i]->kind != EXPRESSION_NUMBER) {
            return false;
        }
    }
    return true;
}

/* Fills columns of a matrix whose rows are `stride` apart, and returns the place after them. */
static inline double *entries_evaluate(const struct expression_matrix *matrix,
                                       const double *variables, int stride, double *to) {
    for (int i = 0; i < matrix->rows; i++) {
        for (int j = 0; j < matrix->columns; j++) {
            const struct expression *entry = matrix->at[i * matrix->columns + j];
            to[i * stride + j] = entry->kind == EXPRESSION_NUMBER
                                     ? entry->number
                                     : expression_value(entry, variables);
        }
    }
    return to + matrix->columns;
}

#endif
