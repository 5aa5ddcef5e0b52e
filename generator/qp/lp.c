#include "qp/lp.h"

#include "support/arena.h"

#include <glpk.h>
#include <setjmp.h>

/* Rows are scaled so that their largest entry is 1. Smaller entries than this only harm pivots. */
static const double NEGLIGIBLE = 1e-13;

struct call {
    const struct lp *lp;
    const double *objective;
    struct lp_solution *solution;
    int *places; /* GLPK's row for each of ours, or 0 if it limits nothing */
    double *scales;
    int *indices; /* of one row, counted from 1 */
    double *entries;
    enum lp_status status;
    jmp_buf escape;
};

static int bound_type(struct interval limits) {
    if (isfinite(limits.low) && isfinite(limits.high)) {
        return limits.low == limits.high ? GLP_FX : GLP_DB;
    }
    if (isfinite(limits.low)) {
        return GLP_LO;
    }
    return isfinite(limits.high) ? GLP_UP : GLP_FR;
}

static struct interval divided(struct interval limits, double scale) {
    return (struct interval){limits.low / scale, limits.high / scale};
}

/* NaN if the vector is not finite, and 0 if it is zero. */
static double largest_term(const struct lp *lp, const double *vector) {
    double largest = 0;
    for (int j = 0; j < lp->columns; j++) {
        double term = fabs(vector[j] * lp->unit[j]);
        if (!isfinite(term)) {
            return NAN;
        }
        largest = fmax(largest, term);
    }
    return largest;
}

/* Returns LP_OPTIMAL unless the row settles the outcome by itself. */
static enum lp_status load_row(struct call *call, glp_prob *glpk, int row) {
    const struct lp *lp = call->lp;
    const double *vector = &lp->H[(size_t)row * (size_t)lp->columns];
    struct interval limits = lp->limits[row];
    if (bound_type(limits) == GLP_FR) {
        return LP_OPTIMAL;
    }
    double scale = largest_term(lp, vector);
    if (isnan(scale)) {
        return LP_FAILED;
    }
    if (scale == 0 || limits.low > limits.high) {
        return limits.low <= 0 && limits.high >= 0 ? LP_OPTIMAL : LP_INFEASIBLE;
    }
    int count = 0;
    for (int j = 0; j < lp->columns; j++) {
        double entry = vector[j] * lp->unit[j] / scale;
        if (fabs(entry) > NEGLIGIBLE) {
            call->indices[++count] = j + 1;
            call->entries[count] = entry;
        }
    }
    call->places[row] = glp_add_rows(glpk, 1);
    call->scales[row] = scale;
    limits = divided(limits, scale);
    glp_set_row_bnds(glpk, call->places[row], bound_type(limits), limits.low, limits.high);
    glp_set_mat_row(glpk, call->places[row], count, call->indices, call->entries);
    return LP_OPTIMAL;
}

static enum lp_status run_simplex(struct call *call, glp_prob *glpk) {
    int size = glp_get_num_rows(glpk) + call->lp->columns;
    glp_smcp settings;
    glp_init_smcp(&settings);
    settings.msg_lev = GLP_MSG_OFF;
    settings.meth = GLP_DUALP;
    settings.tol_bnd = 1e-9;
    settings.tol_dj = 1e-9;
    settings.it_lim = 100 + 10 * size;
    int failure = glp_simplex(glpk, &settings);
    if (!failure && glp_get_status(glpk) == GLP_INFEAS) {
        settings.meth = GLP_PRIMAL; /* the dual method cannot tell unbounded from infeasible */
        failure = glp_simplex(glpk, &settings);
    }
    call->solution->work += (double)call->lp->rows * call->lp->columns;
    call->solution->work +=
        (double)(glp_get_num_nz(glpk) + 10 * size) * (glp_get_it_cnt(glpk) + 20);
    switch (failure ? GLP_UNDEF : glp_get_status(glpk)) {
    case GLP_OPT:
        return LP_OPTIMAL;
    case GLP_NOFEAS:
        return LP_INFEASIBLE;
    case GLP_UNBND:
        return LP_UNBOUNDED;
    default:
        return LP_FAILED;
    }
}

static void read_solution(const struct call *call, glp_prob *glpk, double scale) {
    const struct lp *lp = call->lp;
    struct lp_solution *solution = call->solution;
    solution->value = glp_get_obj_val(glpk) * scale;
    for (int j = 0; solution->point && j < lp->columns; j++) {
        solution->point[j] = glp_get_col_prim(glpk, j + 1) * lp->unit[j];
    }
    for (int i = 0; solution->multipliers && i < lp->rows; i++) {
        solution->multipliers[i] =
            call->places[i] ? glp_get_row_dual(glpk, call->places[i]) * scale / call->scales[i] : 0;
    }
}

static enum lp_status solve(struct call *call, glp_prob *glpk) {
    const struct lp *lp = call->lp;
    double scale = largest_term(lp, call->objective);
    if (isnan(scale)) {
        return LP_FAILED;
    }
    scale = scale > 0 ? scale : 1;
    glp_set_obj_dir(glpk, GLP_MAX);
    glp_add_cols(glpk, lp->columns);
    for (int j = 0; j < lp->columns; j++) {
        struct interval box = divided(lp->box[j], lp->unit[j]);
        glp_set_col_bnds(glpk, j + 1, bound_type(box), box.low, box.high);
        glp_set_obj_coef(glpk, j + 1, call->objective[j] * lp->unit[j] / scale);
    }
    enum lp_status status = LP_OPTIMAL;
    for (int i = 0; i < lp->rows && status == LP_OPTIMAL; i++) {
        status = load_row(call, glpk, i);
    }
    if (status == LP_OPTIMAL) {
        status = run_simplex(call, glpk);
    }
    if (status == LP_OPTIMAL) {
        read_solution(call, glpk, scale);
    }
    return status;
}

static int swallow_output(void *context, const char *text) {
    (void)context;
    (void)text;
    return 1;
}

static void escape(void *context) {
    longjmp(((struct call *)context)->escape, 1);
}

/* GLPK aborts on an internal error unless its hook jumps away. Freeing its environment, which is
   the thread's own, frees the problem too. */
static void solve_guarded(struct call *call) {
    if (glp_init_env() > 1) {
        return;
    }
    glp_term_hook(swallow_output, NULL);
    if (setjmp(call->escape) == 0) {
        glp_error_hook(escape, call);
        call->status = solve(call, glp_create_prob());
    }
    glp_free_env();
}

enum lp_status lp_maximise(const struct lp *lp, const double *objective,
                           struct lp_solution *solution) {
    struct arena arena = {0};
    struct call call = {
        .lp = lp,
        .objective = objective,
        .solution = solution,
        .places = ARENA_NEW(&arena, int, lp->rows),
        .scales = ARENA_NEW(&arena, double, lp->rows),
        .indices = ARENA_NEW(&arena, int, lp->columns + 1),
        .entries = ARENA_NEW(&arena, double, lp->columns + 1),
        .status = LP_FAILED,
    };
    if (!arena.failed) {
        solve_guarded(&call);
    }
    arena_free(&arena);
    return call.status;
}
