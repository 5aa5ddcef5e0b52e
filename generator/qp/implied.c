#include "qp/implied.h"

#include "qp/dense.h"
#include "qp/lp.h"

/* Of all the terms in a bound. It stands far above the rounding of float64, here and in the
   coefficients, and keeps a side that is only just out of reach. */
static const double MARGIN = 1e-6;

struct proof {
    const struct linear_rows *linear;
    struct interval *premises; /* the limits that may be relied on */
    double *unit, *multipliers;
    double *objective, *residual, *doubt; /* by column */
};

bool linear_rows_create(struct linear_rows *linear, struct row *rows, int count, int columns,
                        struct arena *arena) {
    *linear = (struct linear_rows){
        .count = count,
        .columns = columns,
        .rows = rows,
        .centre = dense_new(arena, count, columns),
        .radius = dense_new(arena, count, columns),
        .box = ARENA_NEW(arena, struct interval, columns),
        .is_known = ARENA_NEW(arena, bool, count),
        .may_drop = ARENA_NEW(arena, bool, count),
    };
    for (int j = 0; j < columns && !arena->failed; j++) {
        linear->box[j] = (struct interval){-INFINITY, INFINITY};
    }
    return !arena->failed;
}

static void add_row(struct proof *proof, int row, double factor) {
    int columns = proof->linear->columns;
    const double *centre = &proof->linear->centre[row * columns];
    const double *radius = &proof->linear->radius[row * columns];
    for (int j = 0; j < columns; j++) {
        proof->residual[j] += factor * centre[j];
        proof->doubt[j] += fabs(factor) * (radius[j] + MARGIN * (fabs(centre[j]) + radius[j]));
    }
}

/* For any multipliers y: sign a.z = sum y_i a_i.z + (sign a - sum y_i a_i).z. The premises bound
   the first part and the box the second. Where either cannot, the result is infinite or NaN. */
static double upper_bound(struct proof *proof, int row, double sign) {
    const struct linear_rows *linear = proof->linear;
    double bound = 0;
    dense_zero(linear->columns, proof->residual);
    dense_zero(linear->columns, proof->doubt);
    add_row(proof, row, sign);
    for (int i = 0; i < linear->count; i++) {
        double multiplier = proof->multipliers[i];
        double limit = multiplier > 0 ? proof->premises[i].high : proof->premises[i].low;
        if (multiplier != 0 && isfinite(limit)) {
            add_row(proof, i, -multiplier);
            bound += multiplier * limit + MARGIN * fabs(multiplier * limit);
        }
    }
    for (int j = 0; j < linear->columns; j++) {
        struct interval box = linear->box[j];
        if (proof->doubt[j] != 0) {
            bound += proof->residual[j] * (proof->residual[j] > 0 ? box.high : box.low) +
                     proof->doubt[j] * interval_magnitude(box);
        }
    }
    return bound;
}

/* Whether sign a.z stays under `limit`, which is not among the premises. */
static bool is_out_of_reach(struct proof *proof, int row, double sign, double limit,
                            double *budget) {
    const struct linear_rows *linear = proof->linear;
    double strict_limit = limit - MARGIN * fabs(limit);
    dense_zero(linear->count, proof->multipliers);
    double box_bound = upper_bound(proof, row, sign);
    if (box_bound <= strict_limit) {
        return true;
    }
    if (!isfinite(box_bound) || *budget <= 0) {
        return false; /* multipliers only add doubt to an unbounded variable */
    }
    dense_zero(linear->columns, proof->objective);
    dense_add(linear->columns, sign, &linear->centre[row * linear->columns], proof->objective);
    struct lp lp = {linear->count,   linear->columns, linear->centre,
                    proof->premises, linear->box,     proof->unit};
    struct lp_solution solution = {.multipliers = proof->multipliers};
    enum lp_status status = lp_maximise(&lp, proof->objective, &solution);
    *budget -= solution.work;
    return status == LP_OPTIMAL && upper_bound(proof, row, sign) <= strict_limit;
}

static void try_side(struct proof *proof, int index, double sign, double *budget) {
    struct row *row = &proof->linear->rows[index];
    double *limit = sign > 0 ? &row->high : &row->low;
    double *premise = sign > 0 ? &proof->premises[index].high : &proof->premises[index].low;
    double relied_on = *premise;
    *premise = sign * INFINITY;
    if (isfinite(*limit) && is_out_of_reach(proof, index, sign, sign * *limit, budget)) {
        *limit = sign * INFINITY;
        *(sign > 0 ? &row->upper_side : &row->lower_side) = MODEL_UNSET;
    } else {
        *premise = relied_on;
    }
}

bool linear_rows_drop_implied(const struct linear_rows *linear, double *budget,
                              struct arena *arena) {
    struct proof proof = {
        .linear = linear,
        .premises = ARENA_NEW(arena, struct interval, linear->count),
        .unit = ARENA_NEW(arena, double, linear->columns),
        .multipliers = ARENA_NEW(arena, double, linear->count),
        .objective = ARENA_NEW(arena, double, linear->columns),
        .residual = ARENA_NEW(arena, double, linear->columns),
        .doubt = ARENA_NEW(arena, double, linear->columns),
    };
    if (arena->failed) {
        return false;
    }
    for (int j = 0; j < linear->columns; j++) {
        double size = interval_magnitude(linear->box[j]);
        proof.unit[j] = isfinite(size) && size > 0 ? size : 1;
    }
    for (int i = 0; i < linear->count; i++) {
        const struct row *row = &linear->rows[i];
        proof.premises[i] = linear->is_known[i] && row->soft == 0
                                ? (struct interval){row->low, row->high}
                                : (struct interval){-INFINITY, INFINITY};
    }
    for (int i = 0; i < linear->count; i++) {
        if (linear->is_known[i] && linear->may_drop[i]) {
            try_side(&proof, i, 1, budget);
            try_side(&proof, i, -1, budget);
        }
    }
    return true;
}
