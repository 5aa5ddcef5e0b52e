/* Follows templates/module.c.in function by function; `certmpc test` holds the two together. */
#include "controller/reference.h"

#include "controller/checker.h"
#include "controller/interpreter.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

struct reference {
    const struct controller *controller;
    const struct model *model;
    struct interpreter *interpreter;
    float *parameters, *plan, *input, *verdict, *applied;
    backup_function *function;
    void *context;
    bool full_budget;
    int stored_step; /* the step of the stored plan that is due; the horizon if none is */
    float stored_plan[];
};

const char *step_status_name(enum step_status status) {
    static const char *const names[STEP_STATUSES] = {"certified", "gap_exceeded", "plan_infeasible",
                                                     "out_of_range", "not_finite"};
    return names[status];
}

struct reference *reference_create(const struct controller *controller, struct error *error) {
    const struct model *model = controller->problem->model;
    struct reference *reference =
        calloc(1, sizeof *reference + (size_t)model->decision_count * sizeof(float));
    if (!reference) {
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    struct interpreter *interpreter = interpreter_create(&controller->program, error);
    if (!interpreter) {
        free(reference);
        return NULL;
    }
    reference->controller = controller;
    reference->model = model;
    reference->interpreter = interpreter;
    reference->parameters = interpreter_array(interpreter, ARRAY_PARAMETERS);
    reference->plan = interpreter_array(interpreter, ARRAY_PLAN);
    reference->input = interpreter_array(interpreter, ARRAY_INPUT);
    reference->verdict = interpreter_array(interpreter, controller->verdict_array);
    reference->applied = interpreter_array(interpreter, controller->applied_array);
    reference_reset(reference);
    return reference;
}

void reference_free(struct reference *reference) {
    if (reference) {
        interpreter_free(reference->interpreter);
        free(reference);
    }
}

void reference_reset(struct reference *reference) {
    memset(reference->applied, 0, (size_t)reference->model->inputs.count * sizeof(float));
    reference->stored_step = reference->model->horizon;
    reference_set_backup(reference, NULL, NULL);
}

void reference_set_backup(struct reference *reference, backup_function *function, void *context) {
    reference->function = function;
    reference->context = context;
}

void reference_force_full_budget(struct reference *reference) {
    reference->full_budget = true;
}

static void run(struct reference *reference, enum role role) {
    int routine = reference->controller->routines[role];
    if (routine != MODEL_UNSET) {
        interpreter_run(reference->interpreter, routine);
    }
}

static void copy(float *to, const float *from, int count) {
    memcpy(to, from, (size_t)count * sizeof *to);
}

static bool all_finite(const float *numbers, int count) {
    bool finite = true;
    for (int i = 0; i < count; i++) {
        finite &= isfinite(numbers[i]);
    }
    return finite;
}

static enum step_status certify(struct reference *reference) {
    for (int role = ROLE_FINISH; role <= ROLE_CHECK; role++) {
        run(reference, (enum role)role);
    }
    const float *verdict = reference->verdict;
    if (!(verdict[VERDICT_FEASIBLE] > 0)) {
        return STEP_PLAN_INFEASIBLE;
    }
    return verdict[VERDICT_GAP] <= verdict[VERDICT_ALLOWED] ? STEP_CERTIFIED : STEP_GAP_EXCEEDED;
}

static bool pauses(const struct reference *reference, int checks, float tolerance) {
    const struct controller *controller = reference->controller;
    if (reference->full_budget || !controller->stop_early) {
        return checks + 1 < controller->checks;
    }
    return pauses_for_check(checks, controller->checks,
                            interpreter_read(reference->interpreter, controller->residual),
                            tolerance);
}

static void propose(struct reference *reference) {
    for (int role = ROLE_PROBLEM; role <= ROLE_START; role++) {
        run(reference, (enum role)role);
    }
}

void reference_begin_trace(struct reference *reference, const float *parameters) {
    copy(reference->parameters, parameters, reference->model->parameter_count);
    propose(reference);
}

struct trace_point reference_trace(struct reference *reference) {
    run(reference, ROLE_REFINE);
    float residual = interpreter_read(reference->interpreter, reference->controller->residual);
    return (struct trace_point){residual, certify(reference) == STEP_CERTIFIED};
}

static void solve(struct reference *reference, struct step_result *result) {
    const struct controller *controller = reference->controller;
    propose(reference);
    float tolerance = controller->settled;
    for (bool done = false; !done;) {
        if (controller->refine) {
            run(reference, ROLE_REFINE);
            result->steps++;
        }
        done = result->steps == controller->refine;
        if (done || pauses(reference, result->checks, tolerance)) {
            result->status = certify(reference);
            result->checks++;
            tolerance *= SETTLED_FACTOR;
            done |= result->checks == controller->checks ||
                    (result->status == STEP_CERTIFIED && !reference->full_budget);
        }
    }
}

static bool try_backup(struct reference *reference, enum backup backup, enum step_status status) {
    int inputs = reference->model->inputs.count;
    if (backup == BACKUP_FEASIBLE_PLAN) {
        return status == STEP_GAP_EXCEEDED;
    }
    if (backup == BACKUP_PREVIOUS_PLAN && reference->stored_step < reference->model->horizon) {
        copy(reference->input, reference->stored_plan + reference->stored_step * inputs, inputs);
        return true;
    }
    if (backup == BACKUP_LQR && status != STEP_NOT_FINITE) {
        run(reference, ROLE_LQR);
        return all_finite(reference->input, inputs);
    }
    if (backup == BACKUP_FUNCTION && reference->function) {
        run(reference, ROLE_HOLD);
        return reference->function(reference->context, reference->parameters, reference->input) &&
               all_finite(reference->input, inputs);
    }
    return false;
}

static enum backup choose_backup(struct reference *reference, enum step_status status) {
    for (int i = 0; i < reference->model->backup_count; i++) {
        enum backup backup = reference->model->backups[i];
        if (controller_has_backup(reference->controller, backup) &&
            try_backup(reference, backup, status)) {
            return backup;
        }
    }
    run(reference, ROLE_HOLD);
    return BACKUP_HOLD;
}

struct step_result reference_step(struct reference *reference, const float *parameters) {
    const struct model *model = reference->model;
    struct step_result result = {
        .input = reference->input, .plan = reference->plan, .gap = FLT_MAX};
    copy(reference->parameters, parameters, model->parameter_count);
    run(reference, ROLE_ENVELOPE);
    if (reference->verdict[VERDICT_INSIDE] > 0) {
        solve(reference, &result);
    } else {
        result.status =
            all_finite(parameters, model->parameter_count) ? STEP_OUT_OF_RANGE : STEP_NOT_FINITE;
    }
    if (result.status <= STEP_GAP_EXCEEDED) {
        result.gap = fminf(reference->verdict[VERDICT_GAP], FLT_MAX);
    } else if (result.status != STEP_PLAN_INFEASIBLE ||
               !all_finite(reference->plan, model->decision_count)) {
        memset(reference->plan, 0, (size_t)model->decision_count * sizeof(float));
    }
    if (result.status != STEP_CERTIFIED) {
        result.backup = choose_backup(reference, result.status);
    }
    if (result.backup <= BACKUP_FEASIBLE_PLAN) {
        copy(reference->input, reference->plan, model->inputs.count);
        copy(reference->stored_plan, reference->plan, model->decision_count);
        reference->stored_step = 1;
    } else {
        run(reference, ROLE_LIMIT);
        reference->stored_step += reference->stored_step < model->horizon;
    }
    copy(reference->applied, reference->input, model->inputs.count);
    return result;
}

void reference_multipliers(const struct reference *reference, double *multipliers) {
    const struct problem *problem = reference->controller->problem;
    memset(multipliers, 0, (size_t)problem->side_count * sizeof *multipliers);
    for (int r = 0; r < problem->row_count; r++) {
        double multiplier =
            interpreter_read(reference->interpreter, reference->controller->multipliers[r]);
        int side = multiplier > 0 ? problem->rows[r].upper_side : problem->rows[r].lower_side;
        if (side != MODEL_UNSET && isfinite(multiplier)) {
            multipliers[side] = fabs(multiplier / problem->sides[side].factor);
        }
    }
}

const float *reference_array(const struct reference *reference, int array) {
    return interpreter_array(reference->interpreter, array);
}
