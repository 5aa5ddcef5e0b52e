/* The floor is a share of D, the least diagonal of Q at some trial points. Those points suggest the
   share; then Q - share D is proved positive definite box by box, scaled so that D is near 1.

   On a box, Q is at least an affine matrix less a diagonal of the row sums of the remainder, and an
   affine matrix is positive definite if it is so at the corners. A corner is, if Cholesky's method
   in float64 succeeds after (n + 1) eps times the trace is taken off its diagonal (the method's
   backward error); four times that is taken. */
#include "model/definite.h"
#include "model/proofs.h"
#include "model/subdivide.h"
#include "support/random.h"

#include <float.h>

enum { TRIAL_POINTS = 64, BISECTIONS = 10, MAX_SLOPED = 10, MAX_WELL_TRIED = 200 };

/* Covers the few roundings that each entry of a corner takes, relative to its terms. */
static const double ROUNDING = 4 * MAX_SLOPED * DBL_EPSILON;

/* Below this share, Q counts as singular. */
static const double LEAST_SHARE = 0x1p-36;

struct workspace {
    const struct expression_matrix *Q;
    int n;
    double *least; /* D */
    double *scale; /* powers of two, near 1/sqrt(D) */
    double share;
    int sloped_count, sloped[MAX_SLOPED]; /* all of Q's variables, or none if they are too many */
    int variable_count;
    double *centre, *steps, *factor; /* scaled lower triangles; `steps` has one for each variable */
};

/* On a box, an entry is within `radius` of centre + sum(t[k] steps[k]), for t in [-1, 1]. */
struct enclosure {
    double centre, radius, steps[MAX_SLOPED];
};

static double half_width(struct interval x) {
    return (x.high - x.low) / 2;
}

/* By the mean value theorem, so that the radius shrinks as the square of the box. */
static struct enclosure enclose(const struct workspace *work, const struct expression *entry,
                                const struct interval *box, const struct interval *middle) {
    struct interval range = expression_range(entry, box);
    struct enclosure flat = {.centre = interval_centre(range), .radius = half_width(range)};
    if (!middle || !(flat.radius > 0 && isfinite(flat.radius))) {
        return flat;
    }
    struct interval inner = expression_range(entry, middle);
    struct enclosure sloped = {.centre = interval_centre(inner), .radius = half_width(inner)};
    for (int k = 0; k < work->sloped_count; k++) {
        int variable = work->sloped[k];
        double reach = interval_magnitude(interval_subtract(box[variable], middle[variable]));
        struct interval step =
            interval_multiply(expression_slope(entry, box, variable), interval_point(reach));
        sloped.steps[k] = interval_centre(step);
        sloped.radius += half_width(step);
    }
    return sloped.radius < flat.radius ? sloped : flat;
}

/* Fills `centre` and `steps` with a matrix, affine in t, that lies below Q - share D. */
static void bound_below(struct workspace *work, const struct interval *box,
                        const struct interval *middle) {
    int n = work->n;
    double size = 0;
    for (int i = 0; i < n; i++) {
        for (int j = i; j >= 0; j--) {
            struct enclosure entry = enclose(work, work->Q->at[i * n + j], box, middle);
            double scale = work->scale[i] * work->scale[j];
            double magnitude = fabs(entry.centre) + entry.radius;
            for (int k = 0; k < work->sloped_count; k++) {
                work->steps[(k * n + i) * n + j] = entry.steps[k] * scale;
                magnitude += fabs(entry.steps[k]);
            }
            double radius = (entry.radius + ROUNDING * magnitude) * scale;
            work->centre[i * n + j] = entry.centre * scale;
            work->centre[i * n + i] -= radius;
            work->centre[j * n + j] -= j < i ? radius : work->share * work->least[i] * scale;
            size += j < i ? 0 : magnitude * scale;
        }
    }
    for (int i = 0; i < n; i++) {
        work->centre[i * n + i] -= 4 * (n + 1) * DBL_EPSILON * size;
    }
}

static bool corners_are_definite(struct workspace *work, int variables) {
    int entries = work->n * work->n;
    for (int corner = 0; corner < 1 << variables; corner++) {
        for (int i = 0; i < entries; i++) {
            work->factor[i] = work->centre[i];
            for (int k = 0; k < variables; k++) {
                work->factor[i] += (corner >> k & 1 ? 1 : -1) * work->steps[k * entries + i];
            }
        }
        if (!cholesky_succeeds(work->factor, work->n)) {
            return false;
        }
    }
    return true;
}

static bool holds_without_slopes(struct workspace *work, const struct interval *box) {
    bound_below(work, box, NULL);
    return corners_are_definite(work, 0);
}

static bool holds(void *context, const struct interval *box, bool *relevant) {
    struct workspace *work = context;
    if (holds_without_slopes(work, box)) {
        return true;
    }
    (void)matrix_mark_variables(work->Q, relevant);
    if (work->sloped_count == 0) {
        return false;
    }
    struct interval middle[MODEL_MAX_VARIABLES];
    for (int i = 0; i < work->variable_count; i++) {
        middle[i] = interval_point(interval_centre(box[i]));
    }
    bound_below(work, box, middle);
    return corners_are_definite(work, work->sloped_count);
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
    double bad = work->share;
    while (!holds_without_slopes(work, point)) {
        bad = work->share;
        work->share /= 2;
        if (work->share < LEAST_SHARE) {
            return false;
        }
    }
    double good = work->share;
    for (int i = 0; i < BISECTIONS && good < bad; i++) {
        work->share = (good + bad) / 2;
        *(holds_without_slopes(work, point) ? &good : &bad) = work->share;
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

/* Slopes are used if the corners that they bring are affordable. Gives the cost of a box. */
static long choose_slopes(struct workspace *work, const bool *used, int count, long nodes) {
    long factoring = (long)work->n * work->n * (work->n + 16 * count) / 64;
    if (count > MAX_SLOPED || factoring << count > READER_PROOF_WORK / 4) {
        return nodes + factoring;
    }
    for (int i = 0; i < work->variable_count; i++) {
        if (used[i]) {
            work->sloped[work->sloped_count++] = i;
        }
    }
    return nodes * (2 + 2 * count) + (factoring << count);
}

/* Settles for less and less of the estimated share, and gives the last try all the work left. */
static bool prove_share(struct reader *reader, struct workspace *work, long cost) {
    static const double retreats[] = {1, 0.95, 0.8, 0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-5};
    const struct claim claim = {holds, work, cost};
    double estimated = work->share;
    size_t count = sizeof retreats / sizeof *retreats;
    struct witness witness;
    enum verdict verdict = VERDICT_UNDECIDED;
    for (size_t i = 0; i < count && verdict != VERDICT_PROVED; i++) {
        work->share = estimated * retreats[i];
        verdict =
            subdivide(reader, &claim, reader->proof_work / (i + 1 < count ? 12 : 1), &witness);
    }
    return verdict == VERDICT_PROVED ||
           not_definite(reader, verdict == VERDICT_FAILS ? "" : "cannot rule out that ", &witness);
}

bool prove_floor(struct reader *reader, struct raw_qp *qp) {
    int n = qp->Q.rows;
    struct workspace work = {
        .Q = &qp->Q, .n = n, .variable_count = reader->model->scheduling.count};
    bool used[MODEL_MAX_VARIABLES] = {false};
    long nodes = matrix_mark_variables(&qp->Q, used);
    int count = 0;
    for (int i = 0; i < work.variable_count; i++) {
        count += used[i];
    }
    long cost = choose_slopes(&work, used, count, nodes);
    work.least = ARENA_NEW(&reader->model->arena, double, n);
    work.scale = ARENA_NEW(&reader->scratch, double, n);
    work.centre = ARENA_NEW(&reader->scratch, double, n *n);
    work.factor = ARENA_NEW(&reader->scratch, double, n *n);
    work.steps = ARENA_NEW(&reader->scratch, double, work.sloped_count *n *n);
    int points = count == 0 ? 1 : n > MAX_WELL_TRIED ? 3 : TRIAL_POINTS;
    if (!reader_has_memory(reader) || !estimate(reader, &work, used, points) ||
        !prove_share(reader, &work, cost)) {
        return false;
    }
    qp->floor = work.least;
    for (int i = 0; i < n; i++) {
        qp->floor[i] *= work.share;
    }
    return true;
}
