/* Chooses when refinement pauses for the checker and when it gives up, by replaying traces. */
#include "learn/traces.h"

enum { MOST_STEPS = 40, MOST_CHECKS = 3 };

/* With fewer expected failures than this, the samples cannot show the rate, and steps are added. */
enum { FEWEST_TELLING_FAILURES = 5, SAFETY_STEPS = 2 };

static const double TYPICAL_SHARE = 0.56;
static const double SETTLED_CHOICES[] = {10, 3, 1, 0.5, 0.25, 0.1, 0.05, 0.02, 0.005, 0.001};

static double excess_over_budget(const struct training_options *options,
                                 const struct score *score) {
    return fmax(
        1, fmax(options->max_cycles ? (double)score->worst_cycles / (double)options->max_cycles : 0,
                options->max_flash ? (double)score->flash_bytes / (double)options->max_flash : 0));
}

bool score_is_better(const struct training_options *options, const struct score *a,
                     const struct score *b) {
    double enough = options->goal == GOAL_CERTIFIED ? 0 : options->backup_rate;
    if (excess_over_budget(options, a) != excess_over_budget(options, b)) {
        return excess_over_budget(options, a) < excess_over_budget(options, b);
    }
    if (fmax(a->backup_rate, enough) != fmax(b->backup_rate, enough)) {
        return a->backup_rate < b->backup_rate;
    }
    return score_cost(a) < score_cost(b);
}

/* For a number of steps: how many samples ended there, by the checks that they took. */
typedef int ends_by_checks[MOST_CHECKS + 1];

/* A little past the median, which jumps by a whole step if half the samples only just end early. */
static long typical_cycles(const struct traces *traces, ends_by_checks *ends) {
    long low = 0;
    long high = controller_cycles(traces->controller, traces->length, MOST_CHECKS);
    while (low < high) {
        long middle = (low + high) / 2;
        int below = 0;
        for (int at = 0; at < (traces->length + 1) * MOST_CHECKS; at++) {
            int steps = at / MOST_CHECKS;
            int checks = 1 + at % MOST_CHECKS;
            below += controller_cycles(traces->controller, steps, checks) <= middle
                         ? ends[steps][checks]
                         : 0;
        }
        if (below >= TYPICAL_SHARE * traces->count) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low;
}

static struct score replay(const struct traces *traces, const struct tuning *tuning) {
    const struct controller *controller = traces->controller;
    int refine = tuning_integer(tuning, KNOB_REFINE);
    int checks = tuning_integer(tuning, KNOB_CHECKS);
    ends_by_checks ends[MODEL_MAX_REFINE + 1] = {{0}};
    int failures = 0;
    for (long s = 0; s < traces->count; s++) {
        const struct trace_point *points = traces->points + s * traces->length;
        float tolerance =
            tuning->at[KNOB_STOP_EARLY] > 0
                ? (float)(tuning->at[KNOB_SETTLED] * controller->basis->calibration.allowance)
                : -1;
        bool certified = refine == 0 && points->certified;
        int step = 0;
        int done = 0;
        for (; !certified && done < checks && step < refine; step++) {
            if (step + 1 == refine ||
                pauses_for_check(done, checks, points[step].residual, tolerance)) {
                certified = points[step].certified;
                tolerance *= SETTLED_FACTOR;
                done++;
            }
        }
        failures += !certified;
        ends[step][refine ? done : 1]++;
    }
    long backup = controller->footprint.cycles -
                  controller_cycles(controller, controller->refine, controller->checks);
    return (struct score){(double)failures / traces->count, typical_cycles(traces, ends),
                          controller_cycles(controller, refine, checks) + backup,
                          controller->footprint.flash_bytes};
}

/* Samples that no number of steps certifies must not buy steps that do next to nothing. */
static double attainable_rate(const struct traces *traces, double wanted) {
    int never = 0;
    for (int s = 0; s < traces->count; s++) {
        never += traces_steps_needed(traces, s) > traces->length;
    }
    return fmax(wanted, never ? (1.2 * never + 2) / traces->count : 0);
}

static void search_schedules(const struct workshop *workshop, const struct traces *traces,
                             struct tuning *best, struct score *score) {
    struct training_options options = *workshop->options;
    options.backup_rate = attainable_rate(traces, options.backup_rate);
    const struct tuning traced = traces->controller->tuning;
    bool open = workshop->model->controller.refine == MODEL_UNSET;
    *best = traced;
    *score = replay(traces, best);
    for (int refine = open ? 1 : traces->length; refine <= traces->length; refine++) {
        for (int i = 0; i < MOST_CHECKS * (int)(sizeof SETTLED_CHOICES / sizeof *SETTLED_CHOICES);
             i++) {
            struct tuning tuning = traced;
            tuning.at[KNOB_REFINE] = refine;
            tuning.at[KNOB_CHECKS] = 1 + i % MOST_CHECKS;
            tuning.at[KNOB_SETTLED] = SETTLED_CHOICES[i / MOST_CHECKS];
            tuning_constrain(&tuning, workshop->basis);
            struct score candidate = replay(traces, &tuning);
            if (score_is_better(&options, &candidate, score)) {
                *score = candidate;
                *best = tuning;
            }
        }
        if (refine > best->at[KNOB_REFINE] + 1 && score->backup_rate <= options.backup_rate &&
            options.goal != GOAL_CERTIFIED) {
            break;
        }
    }
    if (open && options.goal == GOAL_ENOUGH && !options.max_cycles &&
        options.backup_rate * traces->count < FEWEST_TELLING_FAILURES) {
        best->at[KNOB_REFINE] = fmin(best->at[KNOB_REFINE] + SAFETY_STEPS, traces->length);
        best->at[KNOB_CHECKS] = MOST_CHECKS;
        tuning_constrain(best, workshop->basis);
        *score = replay(traces, best);
    }
}

bool choose_schedule(struct workshop *workshop, const struct weights *weights,
                     struct tuning *tuning, struct score *score, struct error *error) {
    struct tuning longest = *tuning;
    longest.at[KNOB_REFINE] = MOST_STEPS;
    struct traces traces = {.count = workshop->tuning.count};
    bool ok = traces_record(&traces, workshop, weights, &longest, error);
    if (ok) {
        search_schedules(workshop, &traces, tuning, score);
    }
    traces_free(&traces);
    return ok;
}
