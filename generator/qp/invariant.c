/* The largest set that the regulator's closed loop never leaves and in which it breaks no
   constraint (Gilbert and Tan, 1991). All is in deviations from the loop's equilibrium. Each
   inequality that cuts the set so far is kept, and its value one step later joins the queue. */
#include "qp/dense.h"
#include "qp/lp.h"
#include "qp/stages.h"

enum { MOST_KEPT = 1000 };

/* An inequality that cuts off less than this share of its limit is taken as implied. */
static const double SLIVER = 1e-7;

/* The set is cut to this many times the envelope, or an unbounded one might never be finished. */
static const double REACH = 10;

static const double MOST_WORK = 4e9;

struct search {
    const struct problem *problem;
    struct regulator *regulator;
    int states;
    double *rest_state, *rest_input; /* the equilibrium */
    int count, examined, kept;
    double *H;
    struct interval *limits, *box; /* an inequality that is not kept has no limit */
    double *unit;
    struct lp_solution solution;
    struct error *error;
};

#define REFUSE(search, ...)                                                                        \
    FAIL_AT((search)->error, (search)->problem->model->path,                                       \
            (search)->problem->model->terminal_set.line, __VA_ARGS__)

static bool find_equilibrium(struct search *search, struct arena *scratch) {
    const struct model *model = search->problem->model;
    struct regulator *regulator = search->regulator;
    int nx = search->states;
    double *parameters = ARENA_NEW(scratch, double, model->parameter_count);
    double *matrix = dense_new(scratch, nx, nx);
    if (!parameters || !matrix) {
        return FAIL_MEMORY(search->error);
    }
    for (int i = nx; i < model->parameter_count; i++) {
        parameters[i] = interval_centre(model->parameters[i].range);
    }
    regulator_input(regulator, parameters, search->rest_input);
    dense_multiply(nx, model->inputs.count, 1, regulator->plant->B, search->rest_input,
                   search->rest_state);
    dense_add(nx, 1, regulator->known, search->rest_state);
    dense_identity(nx, matrix);
    dense_add(nx * nx, -1, regulator->closed_loop, matrix);
    if (!dense_solve(nx, 1, matrix, search->rest_state)) {
        return REFUSE(search, "the regulator leaves a state adrift, so it has no invariant set; "
                              "give every integrator a weight in Q");
    }
    dense_copy(nx, search->rest_state, parameters);
    regulator_input(regulator, parameters, search->rest_input);
    for (int i = 0; i < nx; i++) {
        struct interval envelope = model->parameters[i].envelope;
        search->unit[i] =
            fmax(envelope.high - search->rest_state[i], search->rest_state[i] - envelope.low);
        search->box[i] =
            (struct interval){-2 * REACH * search->unit[i], 2 * REACH * search->unit[i]};
    }
    return true;
}

static double *enqueue(struct search *search, double limit) {
    search->limits[search->count] = (struct interval){-INFINITY, limit};
    return &search->H[search->count++ * search->states];
}

/* A side in the closed loop. A rate compares the input one step later with the present one. */
static bool enqueue_side(struct search *search, const struct side *side, double *spare) {
    const struct regulator *regulator = search->regulator;
    int nx = search->states;
    int nu = regulator->plant->inputs;
    double room = side->limit - dense_dot(nx, side->state, search->rest_state);
    if (side->kind != ROW_RATE) {
        room -= dense_dot(nu, side->input, search->rest_input);
    }
    double *vector = enqueue(search, room);
    dense_multiply(1, nu, nx, side->input, regulator->K, spare);
    if (side->kind == ROW_RATE) {
        dense_multiply(1, nx, nx, spare, regulator->closed_loop, vector);
    }
    dense_add(nx, side->kind == ROW_RATE ? -1 : 1, spare, vector);
    dense_add(nx, 1, side->state, vector);
    return room > 1e-9 * fabs(side->limit) || (room == 0 && dense_is_zero(nx, vector)) ||
           REFUSE(search,
                  "the regulator comes to rest on or beyond the constraint %s (line %d), so no "
                  "invariant set surrounds that point; loosen the constraint, or write the "
                  "terminal set yourself",
                  side->name, side->line);
}

/* Takes the limit off an inequality if the others among the first `rows` imply it. */
static bool examine(struct search *search, int row, int rows) {
    double limit = search->limits[row].high;
    struct lp lp = {rows, search->states, search->H, search->limits, search->box, search->unit};
    search->limits[row].high = INFINITY;
    if (lp_maximise(&lp, &search->H[row * search->states], &search->solution) != LP_OPTIMAL ||
        search->solution.value > limit * (1 + SLIVER)) {
        search->limits[row].high = limit;
    }
    return isfinite(search->limits[row].high);
}

static bool empty_queue(struct search *search) {
    int nx = search->states;
    for (; search->examined < search->count; search->examined++) {
        int row = search->examined;
        if (!examine(search, row, row)) {
            continue;
        }
        if (++search->kept > MOST_KEPT || search->solution.work > MOST_WORK) {
            return REFUSE(
                search,
                "the invariant set is unfinished after %d inequalities; make the regulator "
                "settle in fewer steps (raise Q against R, lengthen the step), or write the "
                "terminal set yourself",
                search->kept - 1);
        }
        dense_multiply(1, nx, nx, &search->H[row * nx], search->regulator->closed_loop,
                       enqueue(search, search->limits[row].high));
    }
    return true;
}

static bool grow(struct search *search, int side_count, double *spare) {
    for (int s = 0; s < side_count; s++) {
        if (!enqueue_side(search, &search->problem->sides[s], spare)) {
            return false;
        }
    }
    if (!empty_queue(search)) {
        return false;
    }
    for (int i = 0; i < search->states && side_count > 0; i++) {
        enqueue(search, REACH * search->unit[i])[i] = 1;
        enqueue(search, REACH * search->unit[i])[i] = -1;
    }
    return empty_queue(search);
}

static bool store(struct search *search, struct polytope *set, struct arena *arena) {
    int nx = search->states;
    set->H.at = dense_new(arena, search->kept, nx);
    set->h = ARENA_NEW(arena, double, search->kept);
    if (!set->H.at || !set->h) {
        return FAIL_MEMORY(search->error);
    }
    for (int row = 0; row < search->count; row++) {
        const double *vector = &search->H[row * nx];
        if (isfinite(search->limits[row].high) &&
            (search->solution.work > 2 * MOST_WORK || examine(search, row, search->count))) {
            dense_copy(nx, vector, &set->H.at[set->H.rows * nx]);
            set->h[set->H.rows++] =
                search->limits[row].high + dense_dot(nx, vector, search->rest_state);
            set->H.columns = nx;
        }
    }
    return true;
}

bool problem_find_invariant_set(struct problem *problem, struct regulator *regulator,
                                struct arena *scratch, struct error *error) {
    int nx = problem->model->states.count;
    int side_count = problem->side_count / problem->model->horizon;
    int most = side_count + 2 * nx + MOST_KEPT;
    struct search search = {
        .problem = problem,
        .regulator = regulator,
        .states = nx,
        .rest_state = ARENA_NEW(scratch, double, nx),
        .rest_input = ARENA_NEW(scratch, double, problem->model->inputs.count),
        .H = dense_new(scratch, most, nx),
        .limits = ARENA_NEW(scratch, struct interval, most),
        .box = ARENA_NEW(scratch, struct interval, nx),
        .unit = ARENA_NEW(scratch, double, nx),
        .error = error,
    };
    double *spare = ARENA_NEW(scratch, double, nx);
    if (scratch->failed) {
        return FAIL_MEMORY(error);
    }
    return find_equilibrium(&search, scratch) && grow(&search, side_count, spare) &&
           store(&search, &problem->terminal_set, &problem->arena);
}
