#include "qp/problem.h"

#include "qp/dense.h"
#include "qp/stages.h"

static bool fail_unstabilisable(const struct model *model, int line, const char *key,
                                struct error *error) {
    return FAIL_AT(error, model->path, line,
                   "`terminal: %s` needs a plant that feedback can stabilise, and %sthe inputs do "
                   "not reach a mode that does not decay; check A and B, or write the terminal %s "
                   "yourself",
                   key, model->scheduling.count ? "at the centre of the scheduling ranges " : "",
                   model->cost.terminal_lqr ? "weight" : "set");
}

static bool find_terminal_weight(struct problem *problem, const struct regulator *regulator,
                                 struct error *error) {
    const struct model *model = problem->model;
    int nx = model->states.count;
    if (!model->cost.terminal_lqr) {
        return true;
    }
    if (!regulator) {
        return fail_unstabilisable(model, model->cost.terminal_line, "lqr", error);
    }
    double *weight = dense_new(&problem->arena, nx, nx);
    if (!weight) {
        return FAIL_MEMORY(error);
    }
    dense_copy(nx * nx, regulator->P, weight);
    problem->terminal_weight = (struct matrix){nx, nx, weight};
    return true;
}

static bool list_rows(struct problem *problem, struct regulator *regulator, struct arena *scratch,
                      struct error *error) {
    const struct model *model = problem->model;
    problem->terminal_set = model->terminal_set;
    if (!model->terminal_invariant) {
        return problem_list_rows(problem, error);
    }
    if (!regulator) {
        return fail_unstabilisable(model, model->terminal_set.line, "invariant", error);
    }
    return problem_list_rows(problem, error) &&
           problem_find_invariant_set(problem, regulator, scratch, error) &&
           problem_list_rows(problem, error);
}

static bool resolve(struct problem *problem, struct arena *scratch, struct error *error) {
    const struct model *model = problem->model;
    struct regulator *regulator = model->is_raw_qp ? NULL : regulator_create(model, scratch);
    if (scratch->failed) {
        return FAIL_MEMORY(error);
    }
    return problem_find_inner_input(problem, scratch, error) &&
           find_terminal_weight(problem, regulator, error) &&
           list_rows(problem, regulator, scratch, error) &&
           problem_drop_sides(problem, scratch, error) &&
           problem_find_backup_gain(problem, regulator, scratch, error);
}

struct problem *problem_create(const struct model *model, struct error *error) {
    struct arena arena = {0};
    struct problem *problem = ARENA_NEW(&arena, struct problem, 1);
    if (!problem) {
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    *problem = (struct problem){.arena = arena, .model = model};
    struct arena scratch = {0};
    bool resolved = resolve(problem, &scratch, error);
    arena_free(&scratch);
    if (!resolved) {
        problem_free(problem);
        return NULL;
    }
    return problem;
}

void problem_free(struct problem *problem) {
    if (problem) {
        arena_free(&problem->arena);
    }
}
