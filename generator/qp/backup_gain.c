/* The `lqr` backup as an affine map of the parameters. */
#include "qp/builder.h"
#include "qp/dense.h"
#include "qp/solver.h"
#include "qp/stages.h"

#include <float.h>

/* The regulator if there is one, and otherwise the QP without its constraints. */
struct law {
    struct regulator *regulator;
    struct qp qp;
    struct builder *builder;
    struct solver *solver;
    double *no_multipliers;
};

/* `plan` has room for all decisions, and starts with the input. */
static void apply(struct law *law, const double *parameters, double *plan) {
    if (law->regulator) {
        regulator_input(law->regulator, parameters, plan);
        return;
    }
    if (builder_build(law->builder, parameters)) {
        solver_factor(law->solver);
    }
    if (isnan(solver_dual_value(law->solver, law->no_multipliers, plan))) {
        dense_zero(law->qp.decisions, plan);
    }
}

static double usable(double value) {
    return fabs(value) <= FLT_MAX ? value : 0;
}

bool problem_find_backup_gain(struct problem *problem, struct regulator *regulator,
                              struct arena *scratch, struct error *error) {
    const struct model *model = problem->model;
    int nu = model->inputs.count;
    int count = model->parameter_count;
    struct law law = {.regulator = regulator};
    if (!regulator) {
        law.builder = builder_create(problem, &law.qp, scratch);
        law.solver = law.builder ? solver_create(&law.qp, scratch) : NULL;
        law.no_multipliers = ARENA_NEW(scratch, double, problem->side_count);
    }
    double *centre = ARENA_NEW(scratch, double, count);
    double *above = ARENA_NEW(scratch, double, model->decision_count);
    double *below = ARENA_NEW(scratch, double, model->decision_count);
    double *gain = dense_new(&problem->arena, nu, count);
    problem->lqr_gain = (struct matrix){nu, count, gain};
    problem->lqr_bias = ARENA_NEW(&problem->arena, double, nu);
    if (scratch->failed || problem->arena.failed) {
        return FAIL_MEMORY(error);
    }
    for (int j = 0; j < count; j++) {
        centre[j] = interval_centre(model->parameters[j].range);
    }
    /* A secant across each range: exact for all but the scheduling, on which alone Q depends. */
    for (int j = 0; j < count; j++) {
        struct interval range = model->parameters[j].range;
        if (!regulator && model->parameters[j].group == PARAMETER_SCHEDULING) {
            continue;
        }
        centre[j] = range.high;
        apply(&law, centre, above);
        centre[j] = range.low;
        apply(&law, centre, below);
        centre[j] = interval_centre(range);
        for (int i = 0; i < nu; i++) {
            gain[i * count + j] = usable((above[i] - below[i]) / (range.high - range.low));
        }
    }
    apply(&law, centre, above);
    for (int i = 0; i < nu; i++) {
        problem->lqr_bias[i] = usable(above[i] - dense_dot(count, &gain[i * count], centre));
    }
    return true;
}
