/* A dense quadratic programme in float64. Matrices are row-major. */
#ifndef CERTMPC_QP_QP_H
#define CERTMPC_QP_QP_H

/* Minimise U'QU/2 + c'U + constant + the sum over soft rows of soft * max(0, HU - h)^2, subject to
   HU <= h on the rows whose `soft` is 0. */
struct qp {
    int decisions, constraints;
    double *Q, *c, *H, *h, *soft;
    double constant;
};

/* The cost of a plan, with its soft penalties. */
double qp_cost(const struct qp *qp, const double *plan);

/* h - HU on one row: negative where the plan breaks it. */
double qp_slack(const struct qp *qp, int row, const double *plan);

/* The most by which the plan breaks a hard row; not positive if it is feasible. */
double qp_violation(const struct qp *qp, const double *plan);

#endif
