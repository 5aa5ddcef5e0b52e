/* With X any matrix and G >= |I - X M| over a box, every M there is invertible if G x < x for some
   positive x. A change of units only makes G similar to itself, so the verdict does not depend on
   them. */
#include "model/proofs.h"
#include "model/subdivide.h"

#include <gsl/gsl_linalg.h>
#include <string.h>

enum { N = MODEL_MAX_STATES, ITERATIONS = 2 * N };

/* Each entry is taken as uncertain by this share. That refuses a matrix which only the rounding of
   its entries keeps from being singular, and covers the rounding of G many times over. */
static const double DOUBT = 1e-10;
static const double CONTRACTION = 0.999;

struct workspace {
    const struct expression_matrix *M;
    int n;
    double centre[N * N], radius[N * N], factors[N * N], inverse[N * N], G[N * N];
};

/* Scales each row, or each column, by a power of two so that its largest entry is near 1. */
static void equilibrate(struct workspace *work, int line_stride, int entry_stride) {
    for (int i = 0; i < work->n; i++) {
        double largest = 0;
        for (int j = 0; j < work->n; j++) {
            int at = i * line_stride + j * entry_stride;
            largest = fmax(largest, fabs(work->centre[at]) + work->radius[at]);
        }
        int exponent = 0;
        (void)frexp(largest, &exponent);
        for (int j = 0; j < work->n; j++) {
            int at = i * line_stride + j * entry_stride;
            work->centre[at] = ldexp(work->centre[at], -exponent);
            work->radius[at] = ldexp(work->radius[at], -exponent);
        }
    }
}

static bool enclose(struct workspace *work, const struct interval *box) {
    for (int i = 0; i < work->n * work->n; i++) {
        struct interval range = expression_range(work->M->at[i], box);
        if (!interval_is_finite(range)) {
            return false;
        }
        work->centre[i] = interval_centre(range);
        work->radius[i] = (range.high - range.low) / 2 + DOUBT * interval_magnitude(range);
    }
    equilibrate(work, work->n, 1);
    equilibrate(work, 1, work->n);
    return true;
}

static bool invert_centre(struct workspace *work) {
    size_t n = (size_t)work->n;
    size_t order[N];
    gsl_permutation permutation = {n, order};
    gsl_matrix_view factors = gsl_matrix_view_array(work->factors, n, n);
    gsl_matrix_view inverse = gsl_matrix_view_array(work->inverse, n, n);
    int sign;
    memcpy(work->factors, work->centre, n * n * sizeof(double));
    (void)gsl_linalg_LU_decomp(&factors.matrix, &permutation, &sign);
    for (size_t i = 0; i < n; i++) {
        if (!isnormal(work->factors[i * n + i])) {
            return false;
        }
    }
    return gsl_linalg_LU_invert(&factors.matrix, &permutation, &inverse.matrix) == 0;
}

static void bound_residual(struct workspace *work) {
    int n = work->n;
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            double residual = i == j;
            double spread = 0;
            for (int k = 0; k < n; k++) {
                residual -= work->inverse[i * n + k] * work->centre[k * n + j];
                spread += fabs(work->inverse[i * n + k]) * work->radius[k * n + j];
            }
            work->G[i * n + j] = fabs(residual) + spread;
        }
    }
}

/* Looks for x along the series 1 + G 1 + G G 1 + ..., which converges if there is one. */
static bool contracts(const struct workspace *work) {
    int n = work->n;
    double image[N] = {0};
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        double x[N];
        for (int i = 0; i < n; i++) {
            x[i] = 1 + image[i] / CONTRACTION;
        }
        bool smaller = true;
        for (int i = 0; i < n; i++) {
            image[i] = 0;
            for (int j = 0; j < n; j++) {
                image[i] += work->G[i * n + j] * x[j];
            }
            smaller &= image[i] < CONTRACTION * x[i] && isfinite(x[i]);
        }
        if (smaller) {
            return true;
        }
    }
    return false;
}

static bool holds(void *context, const struct interval *box, bool *relevant) {
    struct workspace *work = context;
    (void)matrix_mark_variables(work->M, relevant);
    if (!enclose(work, box) || !invert_centre(work)) {
        return false;
    }
    bound_residual(work);
    return contracts(work);
}

bool prove_invertible(struct reader *reader, const struct expression_matrix *M) {
    struct workspace *work = ARENA_NEW(&reader->scratch, struct workspace, 1);
    if (!work) {
        return FAIL_MEMORY(reader->error);
    }
    work->M = M;
    work->n = M->rows;
    bool used[MODEL_MAX_VARIABLES];
    long algebra = (long)M->rows * M->rows * (M->rows + ITERATIONS) / 32;
    struct claim claim = {holds, work, matrix_mark_variables(M, used) + algebra};
    struct witness witness;
    enum verdict verdict = subdivide(reader, &claim, reader->proof_work, &witness);
    return verdict == VERDICT_PROVED ||
           REFUSE(reader, M->line, "%sM is singular%s; %s",
                  verdict == VERDICT_FAILS ? "" : "cannot rule out that ", witness.phrase,
                  *witness.phrase ? "narrow the range, or correct M"
                                  : "correct it so that each state has an equation of its own");
}
