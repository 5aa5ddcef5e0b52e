/* The floor is a share of D, the least diagonal of Q at some trial points. Those points suggest the
   share; then Q - share D is proved positive definite box by box, scaled so that D is near 1.

   On a box, Q is at least its centre less a diagonal of the row sums of its radii. If Cholesky's
   method in float64 succeeds on that, less a margin of (n + 1) eps times the trace, then the exact
   matrix is positive definite (Rump, "Verification of positive definiteness", BIT 46, 2006). */
#include "model/definite.h"
#include "model/proofs.h"
#include "model/subdivide.h"
#include "support/random.h"

#include <float.h>

enum { TRIAL_POINTS = 64, BISECTIONS = 10 };

/* Below this share, Q counts as singular. */
static const double LEAST_SHARE = 0x1p-36;

struct workspace {
    const struct expression_matrix *Q;
    int n;
    double *least;  /* D */
    double *scale;  /* powers of two, near 1/sqrt(D) */
    double *matrix; /* scratch */
    double share;
};

static bool holds(void *context, const struct interval *box, bool *relevant) {
    struct workspace *work = context;
    int n = work->n;
    double size = 0;
    (void)matrix_mark_variables(work->Q, relevant);
    for (int i = 0; i < n; i++) {
        double *pivot = &work->matrix[i * n + i];
        for (int j = i; j >= 0; j--) {
            struct interval range = expression_range(work->Q->at[i * n + j], box);
            double scale = work->scale[i] * work->scale[j];
            if (j == i) {
                *pivot = (range.low - work->share * work->least[i]) * scale;
                size += fabs(range.low) * scale;
            } else {
                double radius = (range.high - range.low) / 2 * scale;
                work->matrix[i * n + j] = interval_centre(range) * scale;
                *pivot -= radius;
                work->matrix[j * n + j] -= radius;
            }
        }
    }
    /* Four times Rump's margin, which also covers the rounding of the lines above. */
    for (int i = 0; i < n; i++) {
        work->matrix[i * n + i] -= 4 * (n + 1) * DBL_EPSILON * size;
    }
    return cholesky_succeeds(work->matrix, n);
}

/* The centre, the lowest and the highest corner, then random points that favour the ends. */
static void trial_point(const struct model *model, int index, struct interval *point) {
    struct random random = random_stream(0, RANDOM_CALIBRATION, (uint64_t)index);
    variable_box(model, point);
    for (int i = 0; i < model->scheduling.count; i++) {
        double inside = index == 0 ? interval_centre(point[i])
                                   : random_uniform(&random, point[i].low, point[i].high);
        int choice = index < 3 ? index : random_below(&random, 3);
        point[i] = interval_point(choice == 0   ? inside
                                  : choice == 1 ? point[i].low
                                                : point[i].high);
    }
}

static bool lower_diagonal(struct workspace *work, const struct interval *point) {
    for (int i = 0; i < work->n; i++) {
        double entry = expression_range(work->Q->at[i * work->n + i], point).low;
        if (!(entry >= FLT_MIN)) {
            return false;
        }
        work->least[i] = work->least[i] > 0 ? fmin(work->least[i], entry) : entry;
        work->scale[i] = ldexp(1, -ilogb(work->least[i]) / 2);
    }
    return true;
}

/* Lowers the share until it holds at the point, to within a part in a thousand. */
static bool lower_share(struct workspace *work, const struct interval *point) {
    bool relevant[MODEL_MAX_VARIABLES];
    double bad = work->share;
    while (!holds(work, point, relevant)) {
        bad = work->share;
        work->share /= 2;
        if (work->share < LEAST_SHARE) {
            return false;
        }
    }
    double good = work->share;
    for (int i = 0; i < BISECTIONS && good < bad; i++) {
        work->share = (good + bad) / 2;
        *(holds(work, point, relevant) ? &good : &bad) = work->share;
    }
    work->share = good;
    return true;
}

static bool not_definite(struct reader *reader, const char *doubt, const struct witness *witness) {
    return REFUSE(reader, reader->model->qp.Q.line,
                  "%sQ is not positive definite%s; raise its diagonal%s", doubt, witness->phrase,
                  *witness->phrase ? ", or narrow the ranges" : "");
}

static bool estimate(struct reader *reader, struct workspace *work, const bool *used, int points) {
    struct interval point[MODEL_MAX_VARIABLES];
    work->share = 1 - 0x1p-20;
    for (int i = 0; i < 2 * points; i++) {
        trial_point(reader->model, i % points, point);
        if (!(i < points ? lower_diagonal(work, point) : lower_share(work, point))) {
            struct witness witness;
            describe_point(reader->model, point, used, &witness);
            return not_definite(reader, "", &witness);
        }
    }
    return true;
}

bool prove_floor(struct reader *reader, struct raw_qp *qp) {
    static const double retreats[] = {1, 0.95, 0.8, 0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-5};
    int n = qp->Q.rows;
    struct workspace work = {.Q = &qp->Q,
                             .n = n,
                             .least = ARENA_NEW(&reader->model->arena, double, n),
                             .scale = ARENA_NEW(&reader->scratch, double, n),
                             .matrix = ARENA_NEW(&reader->scratch, double, n *n)};
    if (!work.least || !work.scale || !work.matrix) {
        return FAIL_MEMORY(reader->error);
    }
    bool used[MODEL_MAX_VARIABLES] = {false};
    struct claim claim = {holds, &work,
                          matrix_mark_variables(&qp->Q, used) + (long)n * n * n / 256};
    bool varies = false;
    for (int i = 0; i < reader->model->scheduling.count; i++) {
        varies |= used[i];
    }
    int points = !varies ? 1 : claim.cost * TRIAL_POINTS > READER_PROOF_WORK / 8 ? 3 : TRIAL_POINTS;
    if (!estimate(reader, &work, used, points)) {
        return false;
    }
    double estimated = work.share;
    size_t count = sizeof retreats / sizeof *retreats;
    struct witness witness;
    enum verdict verdict = VERDICT_UNDECIDED;
    for (size_t i = 0; i < count && verdict != VERDICT_PROVED; i++) {
        work.share = estimated * retreats[i];
        verdict = subdivide(reader, &claim, reader->proof_work / (i + 1 < count ? 8 : 1), &witness);
    }
    if (verdict != VERDICT_PROVED) {
        return not_definite(reader, verdict == VERDICT_FAILS ? "" : "cannot rule out that ",
                            &witness);
    }
    qp->floor = work.least;
    for (int i = 0; i < n; i++) {
        qp->floor[i] *= work.share;
    }
    return true;
}
