/* Lays out a pair of networks, and trains them side by side. */
#include "learn/losses.h"
#include "learn/workshop.h"
#include "support/parallel.h"
#include "support/progress.h"

#include <string.h>

enum { LEAST_STEPS = 200, USUAL_STEPS = 8000 };
static const double RATE = 0.02, FINE_TUNING_RATE = 0.01;

/* The gap loss starts from a fit of the squared error, which takes this share of the steps. */
static const double WARM_START_SHARE = 0.15;

struct fitting {
    const struct workshop *workshop;
    struct objective objectives[2];
    struct network *networks[2];
    bool fresh[2];
    int steps[2];
};

static bool lay_out(const struct workshop *workshop, const struct widths *widths, int outputs,
                    struct arena *arena, struct network *network) {
    const struct dataset *dataset = &workshop->training;
    int inputs = workshop->model->parameter_count;
    int sizes[MODEL_MAX_HIDDEN_LAYERS + 2] = {inputs};
    memcpy(sizes + 1, widths->at, (size_t)widths->count * sizeof *sizes);
    sizes[widths->count + 1] = outputs;
    if (!network_allocate(network, arena, widths->count + 1, sizes)) {
        return false;
    }
    for (int i = 0; i < inputs; i++) {
        struct interval range = workshop->model->parameters[i].range;
        double mean = 0;
        double square = 0;
        for (long s = 0; s < dataset->count; s++) {
            double offset = dataset->parameters[s * inputs + i] - interval_centre(range);
            mean += offset / dataset->count;
            square += offset * offset / dataset->count;
        }
        network->input_offset[i] = (float)(interval_centre(range) + mean);
        network->input_scale[i] = (float)(0.6 / fmax(sqrt(fmax(square - mean * mean, 0)),
                                                     0.01 * (range.high - range.low)));
    }
    return true;
}

static bool lay_out_primal(const struct workshop *workshop, const struct shape *shape,
                           struct weights *weights) {
    const struct calibration *calibration = &workshop->basis->calibration;
    const struct dataset *dataset = &workshop->training;
    int size = workshop->model->decision_count;
    if (!lay_out(workshop, &shape->primal, size, &weights->arena, &weights->primal)) {
        return false;
    }
    for (int i = 0; i < size; i++) {
        double mean = 0;
        double square = 0.01 * calibration->allowance / calibration->Q[i * size + i];
        for (long s = 0; s < dataset->count; s++) {
            mean += dataset->plans[s * size + i] / (double)dataset->count;
        }
        for (long s = 0; s < dataset->count; s++) {
            square += pow(dataset->plans[s * size + i] - mean, 2) / dataset->count;
        }
        weights->primal.output_offset[i] = (float)mean;
        weights->primal.output_scale[i] = (float)sqrt(square);
    }
    return true;
}

struct usage {
    long active; /* samples; negative for a row that gets no output */
    double sum;  /* of the multiplier's magnitude */
};

static int choose_rows(const struct workshop *workshop, double neglect, struct usage *usages) {
    const struct dataset *dataset = &workshop->training;
    int rows = workshop->basis->problem->row_count;
    int kept = 0;
    for (long at = 0; at < (long)dataset->count * rows; at++) {
        usages[at % rows].active += dataset->multipliers[at] != 0;
        usages[at % rows].sum += fabsf(dataset->multipliers[at]);
    }
    for (int r = 0; r < rows; r++) {
        usages[r].active = workshop->basis->calibration.compliance[r] > 0 ? usages[r].active : -1;
        kept += usages[r].active >= 0;
    }
    for (double spare = neglect * dataset->count; kept > 1; kept--) {
        struct usage *rarest = NULL;
        for (int r = 0; r < rows; r++) {
            rarest = usages[r].active >= 0 && (!rarest || usages[r].active < rarest->active)
                         ? &usages[r]
                         : rarest;
        }
        if (!rarest || (double)rarest->active > spare) {
            break;
        }
        spare -= (double)rarest->active;
        rarest->active = -1;
    }
    return kept;
}

static bool lay_out_dual(const struct workshop *workshop, const struct shape *shape,
                         struct weights *weights) {
    const struct problem *problem = workshop->basis->problem;
    const struct calibration *calibration = &workshop->basis->calibration;
    struct usage *usages = ARENA_NEW(&weights->arena, struct usage, problem->row_count);
    int outputs = usages ? choose_rows(workshop, shape->neglect, usages) : 0;
    weights->dual_outputs = ARENA_NEW(&weights->arena, struct dual_output, outputs);
    if (!outputs || !weights->dual_outputs ||
        !lay_out(workshop, &shape->dual, outputs, &weights->arena, &weights->dual)) {
        return !weights->arena.failed;
    }
    weights->dual.layers[weights->dual.layer_count - 1].activation = ACTIVATION_DEAD_ZONE;
    for (int r = 0, o = 0; r < problem->row_count; r++) {
        const struct row *row = &problem->rows[r];
        if (usages[r].active >= 0) {
            double typical = sqrt(calibration->energy / calibration->compliance[r]);
            double mean = (usages[r].sum + typical) / (double)(usages[r].active + 1);
            weights->dual.output_scale[o] =
                (float)(0.6 * mean / fabs(problem->sides[row_side(row)].factor));
            weights->dual_outputs[o++] = (struct dual_output){row->upper_side, row->lower_side};
        }
    }
    return true;
}

static bool fit_one(void *context, int worker, long which, struct error *error) {
    struct fitting *fitting = context;
    const struct workshop *workshop = fitting->workshop;
    struct network *network = fitting->networks[which];
    struct random random = random_stream(workshop->options->seed, RANDOM_WEIGHTS, (uint64_t)which);
    struct descent descent = {gap_loss, &fitting->objectives[which], fitting->steps[which],
                              FINE_TUNING_RATE, true};
    (void)worker;
    if (!descent.steps) {
        return true;
    }
    if (fitting->fresh[which]) {
        bool on_gap = workshop->model->learning.loss == LOSS_GAP;
        /* Adam moves every weight by about the rate, so a wide layer needs a smaller one. */
        double rate = RATE * fmin(1, sqrt(24.0 / network->layers[network->layer_count - 1].inputs));
        const struct descent regression = {
            squared_error_loss, descent.context,
            on_gap ? (int)(WARM_START_SHARE * descent.steps) : descent.steps, rate, false};
        descent_initialise(network, &random);
        if (!descent_run(&network, 1, &workshop->training, &regression, &random, error)) {
            return false;
        }
        descent = (struct descent){gap_loss, descent.context, descent.steps - regression.steps,
                                   rate, false};
    }
    return descent_run(&network, 1, &workshop->training, &descent, &random, error);
}

static bool prepare_networks(const struct workshop *workshop, const struct shape *shape,
                             struct weights *weights, struct error *error) {
    const struct weights *start = workshop->options->start;
    if (start && !weights_copy(weights, start, error)) {
        return false;
    }
    weights->column_count = workshop->basis->problem->side_count;
    return ((start || lay_out_primal(workshop, shape, weights)) &&
            (weights->dual.layer_count || lay_out_dual(workshop, shape, weights))) ||
           FAIL_MEMORY(error);
}

bool fit_networks(struct workshop *workshop, const struct shape *shape, double share,
                  struct weights *weights, struct error *error) {
    const struct weights *start = workshop->options->start;
    const struct controller_keys *keys = &workshop->model->controller;
    struct fitting fitting = {.workshop = workshop,
                              .networks = {&weights->primal, &weights->dual},
                              .fresh = {!start, !start || !start->dual.layer_count}};
    struct arena arena = {0};
    bool ok = prepare_networks(workshop, shape, weights, error);
    for (int i = 0; ok && i < 2 && fitting.networks[i]->layer_count; i++) {
        struct objective *objective = &fitting.objectives[i];
        *objective = (struct objective){workshop->basis,     &workshop->training,
                                        fitting.networks[i], i ? weights->dual_outputs : NULL,
                                        keys->refine != 0,   .repairs = keys->repair != 0};
        ok = objective_prepare(objective, &arena) || FAIL_MEMORY(error);
        double work = descent_work(fitting.networks[i]) + objective_work(objective);
        int most = (int)(USUAL_STEPS * sqrt(workshop->options->effort) * (keys->refine ? 1 : 4)) +
                   LEAST_STEPS;
        bool kept = i == 0 && !fitting.fresh[0] && fitting.fresh[1];
        fitting.steps[i] =
            kept ? 0 : effort_affords(&workshop->effort, share / 2, work, LEAST_STEPS, most);
        workshop->effort.spent += fitting.steps[i] * work;
    }
    progress_start("training", fitting.steps[0] + fitting.steps[1]);
    ok = ok && parallel_for(workshop->options->jobs, 2, fit_one, &fitting, error);
    progress_finish();
    arena_free(&arena);
    return ok;
}
