/* Proves that a row's limit follows from other rows. Trusted: the module does not check a side that
   is proved here. GLPK only proposes multipliers; the bound that they give is computed afresh. */
#ifndef CERTMPC_QP_IMPLIED_H
#define CERTMPC_QP_IMPLIED_H

#include "qp/problem.h"

/* Rows as linear functions of variables in a box. Each coefficient is within `radius` of `centre`.
   Every plan that meets the rows which are kept must have its variables in the box. */
struct linear_rows {
    int count, columns;
    struct row *rows;
    double *centre, *radius; /* count x columns */
    struct interval *box;
    bool *is_known; /* its coefficients are filled in */
    bool *may_drop;
};

/* Zeroed coefficients, an unbounded box and no row known. False if memory runs out. */
bool linear_rows_create(struct linear_rows *linear, struct row *rows, int count, int columns,
                        struct arena *arena);

/* One side at a time, against the hard sides that are still kept, makes each limit that cannot be
   reached infinite and unsets its side. Spends `budget`, a count of operations; once that is gone
   it tries the box alone. False if memory runs out. */
bool linear_rows_drop_implied(const struct linear_rows *linear, double *budget,
                              struct arena *arena);

#endif
