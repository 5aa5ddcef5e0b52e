#include "qp/qp.h"

#include "qp/dense.h"

#include <math.h>

double qp_slack(const struct qp *qp, int row, const double *plan) {
    return qp->h[row] - dense_dot(qp->decisions, &qp->H[row * qp->decisions], plan);
}

double qp_cost(const struct qp *qp, const double *plan) {
    int n = qp->decisions;
    double cost = qp->constant;
    for (int i = 0; i < n; i++) {
        cost += plan[i] * (0.5 * dense_dot(n, &qp->Q[i * n], plan) + qp->c[i]);
    }
    for (int i = 0; i < qp->constraints; i++) {
        double slack = qp->soft[i] > 0 ? qp_slack(qp, i, plan) : 0;
        if (slack < 0) {
            cost += qp->soft[i] * slack * slack;
        }
    }
    return cost;
}

double qp_violation(const struct qp *qp, const double *plan) {
    double most = -INFINITY;
    for (int i = 0; i < qp->constraints; i++) {
        if (qp->soft[i] == 0) {
            double excess = -qp_slack(qp, i, plan);
            most = isnan(excess) ? INFINITY : fmax(most, excess);
        }
    }
    return most;
}
