#include "controller/tuning.h"

enum { MAX_CONDENSED_DECISIONS = 16, MAX_SPLITTING_SIZE = 400, CHEAP_CONDENSED_DECISIONS = 10 };

/* Condensing squares the growth, and float32 has seven digits. */
static const double MAX_CONDENSED_GROWTH = 10;

static const double AIM_SHARE = 0.35; /* of the allowed gap, at the hardest sample */

static const struct knob_description {
    const char *name;
    double low, high, newton, splitting;
} KNOBS[KNOB_COUNT] = {
    [KNOB_METHOD] = {"method", 0, METHOD_COUNT - 1, 0, 0},
    [KNOB_REPAIR] = {"repair", 0, 1, 1, 1},
    [KNOB_REFINE] = {"refine", 0, MODEL_MAX_REFINE, 16, 24},
    [KNOB_STOP_EARLY] = {"stop_early", 0, 1, 1, 1},
    [KNOB_CHECKS] = {"checks", 1, MODEL_MAX_REFINE, 3, 3},
    [KNOB_SHADOW] = {"shadow", 0, 1, 1, 1},
    [KNOB_SETTLED] = {"settled", 1e-6, 100, 0.03, 0.03},
    [KNOB_AIM] = {"aim", 1e-5, 1, 0.01, 0.03},
    [KNOB_TRUST] = {"trust", 0.01, 10, 0.6, 1},
    [KNOB_STATE_STIFFNESS] = {"state_stiffness", 1e-3, 1e4, 20, 0.3},
    [KNOB_STIFFNESS] = {"stiffness", 0.01, 1e4, 100, 1},
    [KNOB_RELAXATION] = {"relaxation", 0.5, 2, 1, 1.6},
    [KNOB_FIRST_STIFFNESS] = {"first_stiffness", 0.01, 1e4, 10, 1},
    [KNOB_COMPLIANCE] = {"compliance", 0.01, 100, 1, 1},
    [KNOB_FIRST_REACH] = {"first_reach", 1e-4, 10, 0.1, 1},
    [KNOB_REACH] = {"reach", 1e-5, 10, 0.003, 1},
    [KNOB_MEMORY] = {"memory", NO_MEMORY, 0.5, 0.015, 0.015},
};

const char *method_name(enum method method) {
    static const char *const names[METHOD_COUNT] = {"stagewise", "condensed", "splitting"};
    return names[method];
}

bool method_applies(const struct basis *basis, enum method method) {
    const struct model *model = basis->problem->model;
    bool condenses = !model->is_raw_qp && basis->growth <= MAX_CONDENSED_GROWTH;
    if (method == METHOD_CONDENSED) {
        return condenses && model->decision_count <= MAX_CONDENSED_DECISIONS;
    }
    return method == METHOD_STAGEWISE ||
           (condenses && model->scheduling.count == 0 &&
            model->decision_count + basis->problem->row_count <= MAX_SPLITTING_SIZE);
}

bool row_is_repairable(const struct problem *problem, int row) {
    /* Repair may have to leave the input polytope again to meet a rate bound. */
    bool has_rate = false;
    for (int r = 0; problem->rows[row].kind == ROW_INPUT_SET && r < problem->row_count; r++) {
        has_rate |= problem->rows[r].kind == ROW_RATE;
    }
    return problem->rows[row].kind <= ROW_INPUT_SET && !has_rate;
}

/* Aiming inside a row costs its multiplier times the inset, which must leave room in the gap. */
static double affordable_aim(const struct basis *basis) {
    const struct calibration *calibration = &basis->calibration;
    const struct problem *problem = basis->problem;
    double costs[CALIBRATION_SAMPLES] = {0};
    double dearest = 0;
    for (int r = 0; r < problem->row_count; r++) {
        if (problem->rows[r].soft == 0 && !row_is_repairable(problem, r)) {
            for (int s = 0; s < CALIBRATION_SAMPLES; s++) {
                costs[s] += fabs(calibration->multipliers[s * problem->row_count + r]) *
                            sqrt(calibration->compliance[r] / calibration->allowance);
                dearest = fmax(dearest, costs[s]);
            }
        }
    }
    return dearest > 0 ? coarse(AIM_SHARE / dearest) : INFINITY;
}

struct tuning tuning_defaults(const struct basis *basis, enum method method) {
    struct tuning tuning;
    for (int i = 0; i < KNOB_COUNT; i++) {
        tuning.at[i] = method == METHOD_SPLITTING ? KNOBS[i].splitting : KNOBS[i].newton;
    }
    tuning.at[KNOB_METHOD] = method;
    tuning.at[KNOB_AIM] = fmin(tuning.at[KNOB_AIM], affordable_aim(basis));
    tuning_constrain(&tuning, basis);
    return tuning;
}

void tuning_constrain(struct tuning *tuning, const struct basis *basis) {
    const struct controller_keys *keys = &basis->problem->model->controller;
    const int imposed[] = {[KNOB_METHOD] = MODEL_UNSET,
                           [KNOB_REPAIR] = keys->repair,
                           [KNOB_REFINE] = keys->refine,
                           [KNOB_STOP_EARLY] = keys->stop_early};
    double *at = tuning->at;
    for (int i = 0; i < KNOB_COUNT; i++) {
        at[i] = i <= KNOB_STOP_EARLY && imposed[i] != MODEL_UNSET ? imposed[i] : at[i];
        at[i] = fmin(fmax(i < KNOB_FIRST_CONTINUOUS ? round(at[i]) : at[i], KNOBS[i].low),
                     KNOBS[i].high);
    }
    if (!method_applies(basis, (enum method)at[KNOB_METHOD])) {
        at[KNOB_METHOD] = METHOD_STAGEWISE;
    }
    at[KNOB_CHECKS] = at[KNOB_STOP_EARLY] > 0 ? fmin(at[KNOB_CHECKS], fmax(at[KNOB_REFINE], 1)) : 1;
    /* Without refinement, the shadow is what makes the bound the paper's dual function. */
    at[KNOB_SHADOW] = at[KNOB_REFINE] > 0 ? at[KNOB_SHADOW] : 1;
}

struct tuning tuning_from_weights(const struct basis *basis, const struct weights *weights) {
    bool short_plan = basis->problem->model->decision_count <= CHEAP_CONDENSED_DECISIONS;
    double method = weights_setting(weights, KNOBS[KNOB_METHOD].name,
                                    short_plan ? METHOD_CONDENSED : METHOD_STAGEWISE);
    bool usable =
        method >= 0 && method < METHOD_COUNT && method_applies(basis, (enum method)method);
    struct tuning tuning = tuning_defaults(basis, usable ? (enum method)method : METHOD_STAGEWISE);
    for (int i = KNOB_METHOD + 1; usable && i < KNOB_COUNT; i++) {
        tuning.at[i] = weights_setting(weights, KNOBS[i].name, tuning.at[i]);
    }
    tuning_constrain(&tuning, basis);
    return tuning;
}

bool tuning_to_weights(const struct tuning *tuning, struct weights *weights) {
    bool ok = true;
    for (int i = 0; ok && i < KNOB_COUNT; i++) {
        ok = weights_set(weights, KNOBS[i].name, tuning->at[i]);
    }
    return ok;
}
