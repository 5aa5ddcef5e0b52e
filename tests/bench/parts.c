/* Each variant is trained or tuned for itself, so that none is a straw man. */
#include "learn/workshop.h"
#include "tests/bench/bench.h"

#include <stdio.h>
#include <string.h>

enum { SAMPLES = 20000 };

static bool print_share(const struct example *example, const struct weights *weights,
                        const struct tuning *tuning, struct error *error) {
    struct controller *controller = controller_create(example->basis, weights, tuning, error);
    double percent = 0;
    double gap = 0;
    bool ok = controller && measure_certified(example, controller, SAMPLES, &percent, &gap, error);
    if (ok) {
        printf(" %.2f%% |", percent);
    }
    controller_free(controller);
    return ok;
}

/* Networks far larger than the stored ones: on the squared error alone, or on the gap with repair.
 */
static bool print_without_refinement(struct example *example,
                                     const struct training_options *options, bool repair,
                                     struct error *error) {
    const struct widths hidden = {2, {32, 32}};
    struct weights weights = {0};
    struct training_result result;
    example->model->controller = (struct controller_keys){repair, 0, MODEL_UNSET};
    example->model->learning =
        (struct learning){hidden, hidden, MODEL_UNSET, .loss = repair ? LOSS_GAP : LOSS_MSE};
    bool ok = train(example->basis, example->sampler, options, &weights, &result, error) &&
              print_share(example, &weights, NULL, error);
    example->model->controller = (struct controller_keys){MODEL_UNSET, MODEL_UNSET, MODEL_UNSET};
    weights_free(&weights);
    return ok;
}

static void silence(const struct network *network) {
    const struct layer *last = &network->layers[network->layer_count - 1];
    memset(last->weight, 0, (size_t)(last->inputs * last->outputs) * sizeof(float));
    memset(last->bias, 0, (size_t)last->outputs * sizeof(float));
}

/* Refinement from the mean plan and zero multipliers. Its cycles leave the silenced networks out.
 */
static bool print_without_networks(struct example *example, const struct training_options *options,
                                   struct error *error) {
    struct arena arena = {0};
    struct workshop workshop = {example->basis, example->model, options,
                                .tuning = {.count = SAMPLES}, .effort = {WORK_PER_EFFORT, 0}};
    struct tuning tuning = example->controller->tuning;

    struct score without;
    bool ok = dataset_draw(&workshop.tuning, &arena, example->problem, example->sampler, 0,
                           RANDOM_TUNING, options->jobs, error);
    silence(&example->weights.primal);
    silence(&example->weights.dual);
    ok = ok && tune(&workshop, &example->weights, 0.1, &tuning, &without, error);
    struct tuning cut = tuning;
    cut.at[KNOB_REFINE] = cut.at[KNOB_CHECKS] = example->controller->refine;
    ok = ok && print_share(example, &example->weights, &cut, error);
    if (ok) {
        long networks = example->controller->footprint.role_cycles[ROLE_NETWORKS];
        printf(" %d, not %d | %ld / %ld |\n", tuning_integer(&tuning, KNOB_REFINE),
               example->controller->refine, without.median_cycles - networks,
               without.worst_cycles - networks);
    }
    arena_free(&arena);
    return ok;
}

bool print_parts_row(struct example *example, struct error *error) {
    const struct training_options options = {
        .jobs = example->jobs,
        .effort = 1,
        .goal = GOAL_CHEAPEST,
        .backup_rate = weights_setting(&example->weights, "backup_rate", 0.0025)};
    struct training_options plain = options;
    plain.goal = GOAL_ENOUGH;
    printf("| %s |", example->model->name);
    return print_without_refinement(example, &plain, false, error) &&
           print_without_refinement(example, &plain, true, error) &&
           print_share(example, &example->weights, NULL, error) &&
           print_without_networks(example, &options, error);
}
