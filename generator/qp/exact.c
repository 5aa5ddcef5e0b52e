#include "qp/exact.h"

#include "qp/builder.h"
#include "qp/dense.h"
#include "qp/plant.h"

#include <float.h>

/* A cost whose rounding is a larger share of it is no use as a reference. */
static const double COARSEST = 1e-4;

struct exact_work {
    struct arena arena;
    struct builder *builder;
    struct solver *solver;
    struct plant *plant; /* NULL in the qp form */
    double *parameters, *next_state;
};

struct exact *exact_create(const struct problem *problem, struct error *error) {
    const struct model *model = problem->model;
    struct arena arena = {0};
    struct exact *exact = ARENA_NEW(&arena, struct exact, 1);
    struct exact_work *work = ARENA_NEW(&arena, struct exact_work, 1);
    if (exact && work) {
        exact->problem = problem;
        exact->work = work;
        exact->plan = ARENA_NEW(&arena, double, model->decision_count);
        exact->multipliers = ARENA_NEW(&arena, double, problem->side_count);
        work->parameters = ARENA_NEW(&arena, double, model->parameter_count);
        work->next_state = ARENA_NEW(&arena, double, model->states.count);
        work->plant = model->is_raw_qp ? NULL : plant_create(model, &arena);
        work->builder = builder_create(problem, &exact->qp, &arena);
        work->solver = work->builder ? solver_create(&exact->qp, &arena) : NULL;
        if (!arena.failed) {
            work->arena = arena;
            return exact;
        }
    }
    arena_free(&arena);
    (void)FAIL_MEMORY(error);
    return NULL;
}

void exact_free(struct exact *exact) {
    if (exact) {
        arena_free(&exact->work->arena);
    }
}

/* A side that shares a row can be active only if it repeats the side that gives the limit. */
static void move_multipliers_to_limits(struct exact *exact) {
    const struct problem *problem = exact->problem;
    for (int s = 0; s < problem->side_count; s++) {
        const struct side *side = &problem->sides[s];
        int limit = exact->multipliers[s] > 0 ? problem_limiting_side(problem, side) : s;
        if (limit != s && limit != MODEL_UNSET) {
            exact->multipliers[limit] +=
                exact->multipliers[s] * side->factor / problem->sides[limit].factor;
            exact->multipliers[s] = 0;
        }
    }
}

enum exact_status exact_solve(struct exact *exact, const float *parameters) {
    struct exact_work *work = exact->work;
    for (int i = 0; i < exact->problem->model->parameter_count; i++) {
        work->parameters[i] = parameters[i];
    }
    if (builder_build(work->builder, work->parameters)) {
        solver_factor(work->solver);
    }
    enum exact_status status = solver_solve(work->solver, exact->plan, exact->multipliers);
    if (status != EXACT_SOLVED) {
        return status;
    }
    move_multipliers_to_limits(exact);
    exact->cost = qp_cost(&exact->qp, exact->plan);
    /* For an unstable plant, the cost is what is left when terms the size of the constant cancel.
     */
    double scale = fabs(exact->cost) + exact->problem->model->certificate.gamma;
    return DBL_EPSILON * exact->qp.constant <= COARSEST * scale ? EXACT_SOLVED : EXACT_FAILED;
}

double exact_effort(const struct problem *problem) {
    double n = problem->model->decision_count;
    return n * n * (n + problem->side_count);
}

bool exact_fail_infeasible(const struct exact *exact, const char *tried, struct error *error) {
    const struct problem *problem = exact->problem;
    /* Inputs alone can nearly always meet their constraints, so any other is the likelier cause. */
    const struct side *blamed = NULL;
    for (int s = 0; s < problem->side_count; s++) {
        if (solver_is_in_conflict(exact->work->solver, s) &&
            (!blamed || blamed->kind < ROW_STATE_BOUND)) {
            blamed = &problem->sides[s];
        }
    }
    return FAIL_AT(error, problem->model->path, blamed ? blamed->line : 0,
                   "%s has a feasible plan (in the last, %s could not be met); %s", tried,
                   blamed ? blamed->name : "the constraints",
                   problem->model->is_raw_qp
                       ? "check the signs of H and h, or narrow the ranges"
                       : "loosen the constraints, make state or output bounds soft, lengthen the "
                         "horizon or narrow the ranges");
}

bool exact_fail_unsolved(const struct exact *exact, struct error *error) {
    const struct model *model = exact->problem->model;
    if (model->is_raw_qp) {
        return FAIL_AT(error, model->path, model->qp.Q.line,
                       "the QP is too ill-conditioned to solve in float64 somewhere in the ranges; "
                       "move Q further from singular");
    }
    return FAIL_AT(error, model->path, model->dynamics.line,
                   "the plant grows too much over the horizon for the QP to be solved in float64; "
                   "shorten the horizon or the step, or raise R");
}

double exact_dual_value(struct exact *exact, const double *multipliers) {
    return solver_dual_value(exact->work->solver, multipliers, NULL);
}

void exact_advance(struct exact *exact, const double *parameters, const double *input,
                   double *next_state) {
    struct plant *plant = exact->work->plant;
    double *next = exact->work->next_state; /* the caller's may be the parameters' own states */
    int nx = plant->states;
    (void)plant_set_step(plant, parameters, 0); /* a failure shows as NaN */
    plant_known(plant, parameters, 0, next);
    for (int i = 0; i < nx; i++) {
        next[i] += dense_dot(nx, &plant->A[i * nx], parameters) +
                   dense_dot(plant->inputs, &plant->B[i * plant->inputs], input);
    }
    dense_copy(nx, next, next_state);
}
