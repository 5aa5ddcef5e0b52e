#include "controller/plant_growth.h"

#include "controller/formula_bounds.h"
#include "controller/upward.h"

#include <string.h>

static const double WORK = 2e8; /* products of two numbers */

struct powers {
    int n, horizon;
    struct interval *A;
    double *magnitude;     /* |A| */
    double *centre, *next; /* C_k and C_(k+1): powers of the centre of A, however rounded */
    double *defects;       /* [k] bounds |A C_k - C_(k+1)| */
    double *bounds;        /* [k] bounds a product of k matrices from A */
};

static void advance(struct powers *powers, double *defect) {
    int n = powers->n;
    for (int i = 0; i < n * n; i++) {
        struct interval sum = interval_point(0);
        for (int k = 0; k < n; k++) {
            struct interval factor = interval_point(powers->centre[k * n + i % n]);
            sum = interval_add(sum, interval_multiply(powers->A[i / n * n + k], factor));
        }
        powers->next[i] = interval_centre(sum);
        defect[i] =
            upward(interval_magnitude(interval_subtract(sum, interval_point(powers->next[i]))));
    }
    memcpy(powers->centre, powers->next, sizeof(double) * (size_t)(n * n));
}

/* For any A_k from the interval matrix, this sum telescopes:
       A_m ... A_1 = C_m + the sum over k < m of (A_m ... A_(k+2)) (A_(k+1) C_k - C_(k+1)).
   Signs cancel inside C_m, which is why a rotation does not grow here as it does in |A|^m. */
static void bound_products(struct powers *powers) {
    int n = powers->n;
    int size = n * n;
    for (int i = 0; i < size; i++) {
        powers->magnitude[i] = upward(interval_magnitude(powers->A[i]));
        powers->centre[i] = powers->bounds[i] = i / n == i % n;
    }
    for (int m = 1; m <= powers->horizon; m++) {
        double *bound = powers->bounds + m * size;
        double *plain = powers->next;
        advance(powers, powers->defects + (m - 1) * size);
        for (int i = 0; i < size; i++) {
            bound[i] = upward(fabs(powers->centre[i]));
            plain[i] = 0;
        }
        for (int k = 0; k < m; k++) {
            upward_add_product(bound, powers->bounds + (m - 1 - k) * size,
                               powers->defects + k * size, n, n);
        }
        upward_add_product(plain, powers->magnitude, bound - size, n, n);
        for (int i = 0; i < size; i++) {
            bound[i] = fmin(bound[i], plain[i]);
        }
    }
}

/* While A is held, every step has it from one cell, so each group of cells is bounded apart. */
static int group_count(const struct recipe *recipe, struct cells cells, int n, int horizon) {
    for (int o = 0; o < recipe->output_count; o++) {
        if (recipe->nodes[recipe->outputs[o]].previewed) {
            return 1;
        }
    }
    double affordable = WORK / ((double)n * n * n * horizon * (horizon / 2.0 + 20));
    return (int)fmax(1, fmin(affordable, cells.count));
}

static bool enclose(const struct recipe *recipe, struct cells cells, struct interval *A) {
    struct arena arena = {0};
    const struct formula_bound *bounds = recipe_bound(&arena, recipe, cells);
    bool ok = bounds;
    for (int o = 0; ok && o < recipe->output_count; o++) {
        A[o] = bounds[recipe->outputs[o]].range;
    }
    arena_free(&arena);
    return ok;
}

bool plant_growth(const struct recipe *recipe, struct cells cells, int states, int horizon,
                  double *growth) {
    int size = states * states;
    struct arena arena = {0};
    struct powers powers = {states,
                            horizon,
                            ARENA_NEW(&arena, struct interval, size),
                            ARENA_NEW(&arena, double, size),
                            ARENA_NEW(&arena, double, size),
                            ARENA_NEW(&arena, double, size),
                            ARENA_NEW(&arena, double, horizon *size),
                            ARENA_NEW(&arena, double, (horizon + 1) * size)};
    bool ok = !arena.failed;
    int groups = group_count(recipe, cells, states, horizon);
    for (int g = 0; ok && g < groups; g++) {
        int first = g * cells.count / groups;
        int end = (g + 1) * cells.count / groups;
        ok = enclose(recipe, (struct cells){end - first, cells.dimension, cells_row(cells, first)},
                     powers.A);
        bound_products(&powers);
        for (int i = 0; i < (horizon + 1) * size; i++) {
            growth[i] = g ? fmax(growth[i], powers.bounds[i]) : powers.bounds[i];
        }
    }
    arena_free(&arena);
    return ok;
}
