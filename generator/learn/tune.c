/* Tunes the refinement's continuous knobs by a (1+1) evolution strategy on its strain. */
#include "learn/traces.h"

#include "support/progress.h"

enum {
    FIRST_SAMPLES = 256,
    FIRST_STEPS = 16,
    LEAST_TRIALS = 12,
    USUAL_TRIALS = 70,
    USUAL_SAMPLES = 4000
};

/* Steps are counted up to a few more than this share of the samples need. */
static const double COVERED_SHARE = 0.98;

/* A mutation multiplies a few knobs, each by e to the power of a normal number times its spread. */
static const double SPREADS[KNOB_COUNT] = {
    [KNOB_AIM] = 0.9,        [KNOB_TRUST] = 0.35,      [KNOB_STATE_STIFFNESS] = 1.1,
    [KNOB_STIFFNESS] = 0.6,  [KNOB_RELAXATION] = 0.08, [KNOB_FIRST_STIFFNESS] = 0.7,
    [KNOB_COMPLIANCE] = 0.5, [KNOB_FIRST_REACH] = 0.8, [KNOB_REACH] = 1.1,
    [KNOB_MEMORY] = 0.8};

static bool has_effect(const struct workshop *workshop, const struct tuning *tuning,
                       enum knob knob) {
    const struct problem *problem = workshop->basis->problem;
    bool splits = tuning_integer(tuning, KNOB_METHOD) == METHOD_SPLITTING;
    bool unrepaired = false;
    for (int r = 0; r < problem->row_count; r++) {
        unrepaired |= !row_is_repairable(problem, r) || tuning->at[KNOB_REPAIR] == 0;
    }
    if (knob == KNOB_AIM || knob == KNOB_STATE_STIFFNESS) {
        return unrepaired;
    }
    return SPREADS[knob] > 0 && (splits ? knob < KNOB_FIRST_NEWTON : knob != KNOB_RELAXATION);
}

static struct tuning mutate(const struct workshop *workshop, struct tuning tuning,
                            struct random *random) {
    for (int wanted = 1 + random_below(random, 3); wanted > 0;) {
        enum knob knob = (enum knob)random_below(random, KNOB_COUNT);
        if (has_effect(workshop, &tuning, knob)) {
            tuning.at[knob] *= exp(SPREADS[knob] * random_normal(random));
            wanted--;
        }
    }
    tuning_constrain(&tuning, workshop->basis);
    return tuning;
}

/* A short first look: how many steps are worth tracing, and the work of one sample. */
static bool size_up(struct workshop *workshop, const struct weights *weights, struct tuning *tuning,
                    double *work, struct error *error) {
    struct traces traces = {.count = (int)fmin(FIRST_SAMPLES, workshop->tuning.count),
                            .until_certified = true};
    tuning->at[KNOB_REFINE] = FIRST_STEPS;
    bool ok = traces_record(&traces, workshop, weights, tuning, error);
    int steps = 0;
    for (int covered = 0; ok && covered < COVERED_SHARE * traces.count && steps < traces.length;) {
        steps++;
        for (int s = 0; s < traces.count; s++) {
            covered += traces_steps_needed(&traces, s) == steps;
        }
    }
    tuning->at[KNOB_REFINE] = 1.3 * steps + 2;
    tuning_constrain(tuning, workshop->basis);
    *work = traces.work / traces.count;
    traces_free(&traces);
    return ok;
}

static bool evolve(struct workshop *workshop, const struct weights *weights, double share,
                   struct tuning *tuning, struct error *error) {
    double work = 0;
    if (!size_up(workshop, weights, tuning, &work, error)) {
        return false;
    }
    double generous = sqrt(workshop->options->effort);
    int samples = effort_affords(&workshop->effort, share, USUAL_TRIALS * work, FIRST_SAMPLES,
                                 (int)(USUAL_SAMPLES * generous) + FIRST_SAMPLES);
    int trials = effort_affords(&workshop->effort, share, samples * work, LEAST_TRIALS,
                                (int)(USUAL_TRIALS * generous) + LEAST_TRIALS);
    struct random random =
        random_stream(workshop->options->seed, RANDOM_WEIGHTS, (uint64_t)workshop->effort.spent);
    double least = INFINITY;
    bool ok = true;
    progress_start("tuning", trials);
    for (int trial = 0; ok && trial < trials && least > 1; trial++) {
        struct tuning candidate = trial ? mutate(workshop, *tuning, &random) : *tuning;
        struct traces traces = {.count = (int)fmin(samples, workshop->tuning.count),
                                .until_certified = true};
        ok = traces_record(&traces, workshop, weights, &candidate, error);
        double strain = ok ? traces_strain(&traces) : INFINITY;
        if (strain < least) {
            least = strain;
            *tuning = candidate;
        }
        traces_free(&traces);
        progress_advance(1);
    }
    progress_finish();
    return ok;
}

/* A search also asks whether the springs' memory is worth its cycles. */
static bool try_forgetting(struct workshop *workshop, const struct weights *weights,
                           struct tuning *tuning, struct score *score, struct error *error) {
    struct tuning other = *tuning;
    struct score other_score;
    other.at[KNOB_MEMORY] = NO_MEMORY;
    if (!choose_schedule(workshop, weights, &other, &other_score, error)) {
        return false;
    }
    if (score_is_better(workshop->options, &other_score, score)) {
        *tuning = other;
        *score = other_score;
    }
    return true;
}

bool tune(struct workshop *workshop, const struct weights *weights, double share,
          struct tuning *tuning, struct score *score, struct error *error) {
    enum method method = (enum method)tuning_integer(tuning, KNOB_METHOD);
    bool has_knobs = workshop->model->controller.refine != 0 && weights->dual.layer_count > 0;
    bool may_forget =
        has_knobs && method != METHOD_SPLITTING && workshop->options->goal != GOAL_ENOUGH;
    if (tuning->at[KNOB_MEMORY] <= NO_MEMORY) { /* no mutation would bring it back */
        tuning->at[KNOB_MEMORY] = tuning_defaults(workshop->basis, method).at[KNOB_MEMORY];
    }
    return (!has_knobs || evolve(workshop, weights, share, tuning, error)) &&
           choose_schedule(workshop, weights, tuning, score, error) &&
           (!may_forget || try_forgetting(workshop, weights, tuning, score, error));
}
