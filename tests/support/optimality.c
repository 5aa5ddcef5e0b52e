#include "tests/support/optimality.h"

#include <math.h>

static double worse(double worst, double residual, double terms) {
    double relative = residual == 0 ? 0 : fabs(residual) / terms;
    return isnan(relative) ? INFINITY : fmax(worst, relative);
}

double optimality_residual(const struct qp *qp, const double *plan, const double *multipliers,
                           const double *unit) {
    int n = qp->decisions;
    double worst = 0;
    for (int j = 0; j < n; j++) {
        double slope = qp->c[j];
        double terms = fabs(slope);
        for (int k = 0; k < n; k++) {
            slope += qp->Q[j * n + k] * plan[k];
            terms += fabs(qp->Q[j * n + k]) * fmax(fabs(plan[k]), unit[k]);
        }
        for (int i = 0; i < qp->constraints; i++) {
            slope += qp->H[i * n + j] * multipliers[i];
            terms += fabs(qp->H[i * n + j] * multipliers[i]);
        }
        worst = worse(worst, slope, terms);
    }
    for (int i = 0; i < qp->constraints; i++) {
        double allowed = qp->soft[i] > 0 ? multipliers[i] / (2 * qp->soft[i]) : 0;
        double slack = qp_slack(qp, i, plan) + allowed;
        double terms = fabs(qp->h[i]) + allowed;
        for (int j = 0; j < n; j++) {
            terms += fabs(qp->H[i * n + j]) * fmax(fabs(plan[j]), unit[j]);
        }
        worst = multipliers[i] >= 0
                    ? worse(worst, multipliers[i] > 0 ? slack : fmin(slack, 0), terms)
                    : INFINITY;
    }
    return worst;
}
