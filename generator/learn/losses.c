#include "learn/losses.h"

#include "learn/gemm.h"
#include "qp/dense.h"

/* Refinement lands on the active constraints by itself, so their slack matters less with it. */
static const float SLACK_SHARE_WITH_REFINEMENT = 0.1F;

/* Where nothing mends a broken constraint: how far inside to aim, as a share of the row's span, and
   the price of a miss, in typical multipliers. */
static const float UNMENDED_INSET = 0.003F, UNMENDED_PRICE = 10;

/* Each network may use about this share of the allowed gap. */
static const double KNEE = 0.25;

/* A zero multiplier is learnt as anything this far inside the dead zone. */
static const float DEAD_ZONE_AIM = 0.8F;

static void fill_dual_quadratic(struct objective *objective, struct arena *arena) {
    const struct calibration *calibration = &objective->basis->calibration;
    int size = objective->basis->problem->model->decision_count;
    int rows = objective->size;
    double *factor = dense_new(arena, size, size);
    double *images = dense_new(arena, rows, size);
    if (arena->failed || !dense_inverse_factor(size, calibration->Q, factor)) {
        return;
    }
    for (int i = 0; i < rows; i++) {
        dense_multiply(size, size, 1, factor, calibration->H + i * size, images + i * size);
        for (int j = 0; j <= i; j++) {
            objective->quadratic[i * rows + j] = objective->quadratic[j * rows + i] =
                (float)dense_dot(size, images + i * size, images + j * size);
        }
    }
}

bool objective_prepare(struct objective *objective, struct arena *arena) {
    const struct calibration *calibration = &objective->basis->calibration;
    int decisions = objective->basis->problem->model->decision_count;
    int rows = objective->basis->problem->row_count;
    int size = objective->size = objective->dual_outputs ? rows : decisions;
    objective->quadratic = ARENA_NEW(arena, float, size *size);
    objective->H = ARENA_NEW(arena, float, rows *decisions);
    objective->errors = ARENA_NEW(arena, float, BATCH *size);
    objective->weighed = ARENA_NEW(arena, float, BATCH *size);
    objective->by_row = ARENA_NEW(arena, float, BATCH *rows);
    if (!arena->failed && objective->dual_outputs) {
        fill_dual_quadratic(objective, arena);
    } else if (!arena->failed) {
        for (int i = 0; i < size * size; i++) {
            objective->quadratic[i] = (float)calibration->Q[i];
        }
        for (int i = 0; i < rows * size; i++) {
            objective->H[i] = (float)calibration->H[i];
        }
    }
    return !arena->failed;
}

double objective_work(const struct objective *objective) {
    double rows = objective->basis->problem->row_count;
    double size = objective->size;
    return BATCH *
           (0.07 * size * (size + (objective->dual_outputs ? 0 : 2 * rows)) + 10 * (rows + size));
}

/* The side that an output of the given sign stands for, if the module keeps it. */
static const struct side *side_of(const struct objective *objective, int output, bool positive) {
    struct dual_output columns = objective->dual_outputs[output];
    int column = positive ? columns.upper : columns.lower;
    const struct side *sides = objective->basis->problem->sides;
    return column == WEIGHTS_NO_COLUMN || sides[column].row == MODEL_UNSET ? NULL : &sides[column];
}

static float dual_target(const struct objective *objective, long sample, int output) {
    const float *multipliers = objective->dataset->multipliers + sample * objective->size;
    for (int positive = 0; positive < 2; positive++) {
        const struct side *side = side_of(objective, output, positive);
        float multiplier = side ? multipliers[side->row] / (float)side->factor : 0;
        if (multiplier > 0) {
            return positive ? multiplier : -multiplier;
        }
    }
    return 0;
}

double squared_error_loss(void *context, const struct batch *batch) {
    const struct objective *objective = context;
    const struct network *network = objective->network;
    int outputs = network_outputs(network);
    bool dead_zone = network->layers[network->layer_count - 1].activation == ACTIVATION_DEAD_ZONE;
    double loss = 0;
    for (int at = 0; at < BATCH * outputs; at++) {
        long sample = batch->samples[at / outputs];
        int o = at % outputs;
        float scale = network->output_scale[o] != 0 ? network->output_scale[o] : 1;
        float target = objective->dual_outputs ? dual_target(objective, sample, o)
                                               : objective->dataset->plans[sample * outputs + o];
        float miss = (batch->outputs[at] - target) / scale;
        if (dead_zone) {
            float sum = batch->sums[at];
            miss = target != 0                  ? sum - target / scale - copysignf(1, target)
                   : fabsf(sum) > DEAD_ZONE_AIM ? sum - copysignf(DEAD_ZONE_AIM, sum)
                                                : 0;
        }
        loss += miss * miss;
        batch->slopes[at] = 2 * miss / scale;
    }
    return loss;
}

static float half_dot(int count, const float *a, const float *b) {
    float sum = 0;
    for (int i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum / 2;
}

/* The loss of a sample with this gap; `slope` receives its derivative. Refinement profits from any
   gain; without it, only the samples near the allowed gap are worth the network's capacity. */
static double soften(const struct objective *objective, float gap, float *slope) {
    double unit = objective->basis->calibration.allowance * (objective->refines ? 1 : KNEE);
    double ratio = fmax(gap, 0) / unit;
    *slope =
        (float)((objective->refines ? 0.5 / sqrt(1 + ratio) : 2 * ratio / (1 + ratio * ratio)) /
                unit);
    return objective->refines ? sqrt(1 + ratio) : log1p(ratio * ratio);
}

/* What the rows add to a plan's gap. `moves` holds the plan's error in each, and receives slopes.
 */
static float charge_rows(const struct objective *objective, long sample, float *moves) {
    const struct problem *problem = objective->basis->problem;
    const struct calibration *calibration = &objective->basis->calibration;
    const float *values = objective->dataset->values + sample * problem->row_count;
    const float *multipliers = objective->dataset->multipliers + sample * problem->row_count;
    float gap = 0;
    for (int r = 0; r < problem->row_count; r++) {
        const struct row *row = &problem->rows[r];
        float compliance = (float)calibration->compliance[r];
        bool mended = objective->refines || row->soft > 0 ||
                      (objective->repairs && row->kind <= ROW_INPUT_SET);
        float inset = mended ? 0 : UNMENDED_INSET * (float)calibration->span[r];
        float above = values[r] + moves[r] - (float)row->high + inset;
        float below = (float)row->low + inset - values[r] - moves[r];
        float miss = above > 0 ? above : below > 0 ? -below : 0;
        /* Repair puts a plan that overshoots right on the limit, where it has no slack. */
        float share = objective->refines    ? SLACK_SHARE_WITH_REFINEMENT
                      : mended && miss != 0 ? 0
                                            : 1;
        float price = share * fabsf(multipliers[r]);
        float slope = copysignf(price, moves[r]);
        gap += slope * moves[r];
        if (miss != 0 && compliance > 0) {
            float stiffness = 1 / (compliance + (row->soft > 0 ? 0.5F / (float)row->soft : 0));
            float toll =
                mended ? 0
                       : copysignf(UNMENDED_PRICE * sqrtf((float)calibration->energy / compliance),
                                   miss);
            gap += (stiffness * miss + toll) * miss;
            slope += 2 * stiffness * miss + toll;
        }
        moves[r] = slope;
    }
    return gap;
}

static double primal_gap_loss(const struct objective *objective, const struct batch *batch) {
    int size = objective->size;
    int rows = objective->basis->problem->row_count;
    float factors[BATCH];
    double loss = 0;
    for (int s = 0; s < BATCH; s++) {
        const float *plan = objective->dataset->plans + (long)batch->samples[s] * size;
        for (int i = 0; i < size; i++) {
            objective->errors[s * size + i] = batch->outputs[s * size + i] - plan[i];
        }
    }
    gemm(PLAIN, BATCH, size, size, objective->errors, objective->quadratic, 0, batch->slopes);
    gemm(RIGHT_TRANSPOSED, BATCH, size, rows, objective->errors, objective->H, 0,
         objective->by_row);
    for (int s = 0; s < BATCH; s++) {
        float gap = half_dot(size, objective->errors + s * size, batch->slopes + s * size) +
                    charge_rows(objective, batch->samples[s], objective->by_row + s * rows);
        loss += soften(objective, gap, &factors[s]);
    }
    gemm(PLAIN, BATCH, rows, size, objective->by_row, objective->H, 1, batch->slopes);
    for (int s = 0; s < BATCH; s++) {
        for (int i = 0; i < size; i++) {
            batch->slopes[s * size + i] *= factors[s];
        }
    }
    return loss;
}

static float optimal_slack(const struct objective *objective, const struct side *side,
                           long sample) {
    double slack = side->limit -
                   side->factor * objective->dataset->values[sample * objective->size + side->row];
    return slack > 0 ? (float)slack : 0;
}

/* Fills one sample's slopes, and returns what the multipliers' slacks add to its gap. */
static float charge_outputs(const struct objective *objective, const struct batch *batch, int s) {
    int outputs = network_outputs(objective->network);
    const float *weighed = objective->weighed + s * objective->size;
    float gap = 0;
    for (int o = 0; o < outputs; o++) {
        float output = batch->outputs[s * outputs + o];
        float slope = 0;
        for (int positive = 0; positive < 2; positive++) {
            const struct side *side = side_of(objective, o, positive);
            bool in_use = output != 0 && (output > 0) == positive;
            if (!side) {
                continue;
            }
            float slack = optimal_slack(objective, side, batch->samples[s]);
            float along = (float)side->factor * weighed[side->row] + slack;
            gap += in_use ? fabsf(output) * slack : 0;
            /* An unused side pulls only if using it would lower the gap. */
            if (in_use || (along < 0 && slope == 0)) {
                slope = positive ? along : -along;
            }
        }
        batch->slopes[s * outputs + o] = slope;
    }
    return gap;
}

static double dual_gap_loss(const struct objective *objective, const struct batch *batch) {
    int rows = objective->size;
    int outputs = network_outputs(objective->network);
    double loss = 0;
    for (int s = 0; s < BATCH; s++) {
        float *errors = objective->errors + s * rows;
        const float *optimal = objective->dataset->multipliers + (long)batch->samples[s] * rows;
        for (int r = 0; r < rows; r++) {
            errors[r] = -optimal[r];
        }
        for (int o = 0; o < outputs; o++) {
            float output = batch->outputs[s * outputs + o];
            const struct side *side = side_of(objective, o, output > 0);
            if (side) {
                errors[side->row] += (float)side->factor * fabsf(output);
            }
        }
    }
    gemm(PLAIN, BATCH, rows, rows, objective->errors, objective->quadratic, 0, objective->weighed);
    for (int s = 0; s < BATCH; s++) {
        float factor = 0;
        float gap = half_dot(rows, objective->errors + s * rows, objective->weighed + s * rows) +
                    charge_outputs(objective, batch, s);
        loss += soften(objective, gap, &factor);
        for (int o = 0; o < outputs; o++) {
            batch->slopes[s * outputs + o] *= factor;
        }
    }
    return loss;
}

double gap_loss(void *context, const struct batch *batch) {
    const struct objective *objective = context;
    return (objective->dual_outputs ? dual_gap_loss : primal_gap_loss)(objective, batch);
}
