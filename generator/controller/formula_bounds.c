#include "controller/formula_bounds.h"

#include "controller/upward.h"
#include "support/random.h"

#include <float.h>

enum { MAX_CELLS = 512, SAMPLES = 8, RESOLUTION = 256 };

static const double UNIT_ROUNDOFF = 0x1p-24;

struct function_accuracy formula_function(enum formula_kind kind) {
    static const struct function_accuracy table[] = {
        [FORMULA_ABS] = {FUNCTION_ABS, {-FLT_MAX, FLT_MAX}, 0, 0},
        [FORMULA_SQRT] = {FUNCTION_SQRT, {-FLT_MAX, FLT_MAX}, 0x1p-23, 0x1p-63},
        [FORMULA_EXP] = {FUNCTION_EXP, {-FLT_MAX, 88}, 0x1p-23, 0x1p-125},
        [FORMULA_LOG] = {FUNCTION_LOG, {FLT_MIN, FLT_MAX}, 0x1p-22, 0},
        [FORMULA_SIN] = {FUNCTION_SIN, {-8192, 8192}, 0x1p-22, 0x1p-33},
        [FORMULA_COS] = {FUNCTION_COS, {-8192, 8192}, 0x1p-22, 0x1p-33}};
    return table[kind];
}

/* Holds the computed value as well as the exact one. */
static struct interval reach(struct formula_bound x) {
    return interval_add(x.range, (struct interval){-x.error, x.error});
}

/* How far the operands' errors move the result of the exact operation. */
static double carried_error(enum formula_kind kind, struct formula_bound a,
                            struct formula_bound b) {
    switch (kind) {
    case FORMULA_ADD:
        return a.error + b.error;
    case FORMULA_MULTIPLY:
    case FORMULA_SQUARE:
        return interval_magnitude(a.range) * b.error + interval_magnitude(b.range) * a.error +
               a.error * b.error;
    case FORMULA_RECIPROCAL:
        return a.error / interval_abs(a.range).low / interval_abs(reach(a)).low;
    case FORMULA_SQRT:
        return a.range.low > a.error ? a.error / sqrt(a.range.low) : sqrt(a.error);
    case FORMULA_EXP:
        return a.error * interval_exp(reach(a)).high;
    case FORMULA_LOG:
        return a.error / reach(a).low;
    default: /* max, abs, sin and cos have slopes of at most one */
        return fmax(a.error, b.error);
    }
}

/* Adding zero and multiplying by a power of two round only where they underflow. */
static bool leaves_exact(enum formula_kind kind, const struct formula_node *operand) {
    if (operand->kind != FORMULA_CONSTANT) {
        return false;
    }
    int exponent = 0;
    float fraction = fabsf(frexpf(formula_round(operand->constant), &exponent));
    return fraction == 0 || (kind == FORMULA_MULTIPLY && fraction == 0.5F);
}

static struct formula_bound bound_operation(const struct recipe *recipe,
                                            const struct formula_node *node,
                                            const struct formula_bound *bounds) {
    struct formula_bound a = bounds[node->left];
    struct formula_bound b = bounds[node->right];
    struct interval range = formula_operate(node->kind, a.range, b.range);
    double relative = UNIT_ROUNDOFF;
    double absolute = FLT_MIN; /* for an underflow, flushed or not */
    if (node->kind >= FORMULA_ABS) {
        struct function_accuracy accuracy = formula_function(node->kind);
        if (!(reach(a).low >= accuracy.domain.low && reach(a).high <= accuracy.domain.high)) {
            return (struct formula_bound){range, INFINITY};
        }
        relative = accuracy.relative;
        absolute += accuracy.absolute;
    } else if (node->kind == FORMULA_MAX || leaves_exact(node->kind, &recipe->nodes[node->left]) ||
               leaves_exact(node->kind, &recipe->nodes[node->right])) {
        relative = 0;
    }
    double carried = carried_error(node->kind, a, b);
    return (struct formula_bound){
        range, upward(carried + relative * (interval_magnitude(range) + carried) + absolute)};
}

static struct formula_bound bound_constant(struct interval constant) {
    struct interval distance = interval_subtract(constant, interval_point(formula_round(constant)));
    return (struct formula_bound){constant, upward(interval_magnitude(distance))};
}

static void bound_cell(const struct recipe *recipe, const struct interval *cell,
                       struct formula_bound *bounds) {
    for (int i = 0; i < recipe->node_count; i++) {
        const struct formula_node *node = &recipe->nodes[i];
        if (node->kind == FORMULA_CONSTANT) {
            bounds[i] = bound_constant(node->constant);
        } else if (node->kind == FORMULA_VARIABLE) {
            bounds[i] = (struct formula_bound){cell[node->left], FLT_MIN};
        } else {
            bounds[i] = bound_operation(recipe, node, bounds);
        }
        if (!(interval_magnitude(bounds[i].range) + bounds[i].error <= FLT_MAX)) {
            bounds[i].error = INFINITY;
        }
    }
}

struct formula_bound *recipe_bound(struct arena *arena, const struct recipe *recipe,
                                   struct cells cells) {
    struct formula_bound *all = ARENA_NEW(arena, struct formula_bound, recipe->node_count);
    struct formula_bound *one = ARENA_NEW(arena, struct formula_bound, recipe->node_count);
    if (!all || !one || !cells.at) {
        return NULL;
    }
    bound_cell(recipe, cells.at, all);
    for (int c = 1; c < cells.count; c++) {
        bound_cell(recipe, cells_row(cells, c), one);
        for (int i = 0; i < recipe->node_count; i++) {
            all[i].range = interval_hull(all[i].range, one[i].range);
            all[i].error = fmax(all[i].error, one[i].error);
        }
    }
    return all;
}

struct scoring {
    const struct recipe *recipe;
    struct formula_bound *bounds;
    double *enough; /* for each output, a width that will do */
};

static struct cell_score score_cell(void *context, const struct interval *cell) {
    const struct scoring *scoring = context;
    const struct recipe *recipe = scoring->recipe;
    bound_cell(recipe, cell, scoring->bounds);
    for (int i = 0; i < recipe->node_count; i++) {
        if (!interval_is_finite(scoring->bounds[i].range)) {
            return (struct cell_score){INFINITY, recipe->nodes[i].variables};
        }
    }
    struct cell_score worst = {0, 0};
    for (int o = 0; o < recipe->output_count; o++) {
        struct interval range = scoring->bounds[recipe->outputs[o]].range;
        double looseness = (range.high - range.low) / upward(scoring->enough[o] + DBL_MIN);
        if (looseness > worst.looseness) {
            worst = (struct cell_score){looseness, recipe->nodes[recipe->outputs[o]].variables};
        }
    }
    return worst;
}

struct cells recipe_cover(struct arena *arena, const struct recipe *recipe, struct cells envelope,
                          long work) {
    struct scoring scoring = {recipe, ARENA_NEW(arena, struct formula_bound, recipe->node_count),
                              ARENA_NEW(arena, double, recipe->output_count)};
    struct interval *point = ARENA_NEW(arena, struct interval, envelope.dimension);
    if (!scoring.bounds || !scoring.enough || !point) {
        return (struct cells){0};
    }
    /* No cell is narrower than a point, and none need be much narrower than the output's size. */
    struct random random = random_stream(0, RANDOM_CALIBRATION, 0);
    for (int s = 0; s < SAMPLES; s++) {
        for (int v = 0; v < envelope.dimension; v++) {
            point[v] =
                interval_point(random_uniform(&random, envelope.at[v].low, envelope.at[v].high));
        }
        bound_cell(recipe, point, scoring.bounds);
        for (int o = 0; o < recipe->output_count; o++) {
            struct interval range = scoring.bounds[recipe->outputs[o]].range;
            double enough = interval_magnitude(range) / RESOLUTION + 2 * (range.high - range.low);
            scoring.enough[o] = fmax(scoring.enough[o], enough);
        }
    }
    long budget = work / (recipe->node_count + envelope.dimension + 1);
    return cells_cover(arena, envelope, budget < MAX_CELLS ? budget : MAX_CELLS, score_cell,
                       &scoring);
}

static bool explain(const struct formula_node *node, const char *path, struct error *error) {
    const char *cause = "a value, or its rounding error, can overflow; narrow the ranges, choose "
                        "units that bring the numbers nearer to 1, or shorten the step";
    if (node->kind == FORMULA_RECIPROCAL) {
        cause = "a divisor comes too near zero; narrow the ranges, or rewrite it without "
                "cancellation";
    } else if (node->kind == FORMULA_LOG) {
        cause = "the argument of a log, or the base of a power, comes too near zero; narrow the "
                "ranges, or keep it positive with max()";
    } else if (node->kind == FORMULA_SIN || node->kind == FORMULA_COS) {
        cause = "an angle can exceed 8192 radians; wrap it, and narrow its range";
    }
    return FAIL_AT(error, path, node->line, "these entries cannot be bounded in float32: %s",
                   cause);
}

bool recipe_is_bounded(const struct recipe *recipe, const struct formula_bound *bounds,
                       const char *path, struct error *error) {
    for (int i = 0; i < recipe->node_count; i++) {
        if (!isfinite(bounds[i].error)) {
            return explain(&recipe->nodes[i], path, error);
        }
    }
    return true;
}

bool formula_bound_terms(struct formula *formula, const struct term *terms, int count, long work,
                         struct formula_bound *bounds, struct error *error) {
    struct arena arena = {0};
    struct recipe recipe;
    const struct formula_bound *nodes = NULL;
    bool ok = formula_recipe(formula, terms, count, &arena, &recipe, error);
    if (ok) {
        nodes =
            recipe_bound(&arena, &recipe, recipe_cover(&arena, &recipe, formula->envelope, work));
        ok = nodes || FAIL_MEMORY(error);
    }
    for (int o = 0; ok && o < count; o++) {
        bounds[o] = nodes[recipe.outputs[o]];
        ok = interval_is_finite(bounds[o].range) ||
             recipe_is_bounded(&recipe, nodes, formula->path, error);
    }
    arena_free(&arena);
    return ok;
}
