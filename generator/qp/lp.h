/* Linear programmes, through GLPK, which is kept from printing and from aborting. */
#ifndef CERTMPC_QP_LP_H
#define CERTMPC_QP_LP_H

#include "support/interval.h"

/* The points z of a box with each H_i . z inside limits_i. Any end may be infinite. */
struct lp {
    int rows, columns;
    const double *H;
    const struct interval *limits, *box;
    const double
        *unit; /* a positive typical size of each variable; tolerances are relative to it */
};

enum lp_status { LP_OPTIMAL, LP_INFEASIBLE, LP_UNBOUNDED, LP_FAILED };

struct lp_solution {
    double value;
    double *point; /* the caller's room for a value for each column, or NULL */
    double *
        multipliers; /* likewise for each row: positive at its upper limit, negative at its lower */
    double work;     /* each call adds a count of its operations */
};

/* Maximises objective . z. The solution is filled if the result is LP_OPTIMAL, and is good to about
   1e-9 of a row's largest term: a caller that needs a proof checks the multipliers. */
enum lp_status lp_maximise(const struct lp *lp, const double *objective,
                           struct lp_solution *solution);

#endif
