/* The host reference: interprets a controller, and gives the bits that its module must give. */
#ifndef CERTMPC_CONTROLLER_REFERENCE_H
#define CERTMPC_CONTROLLER_REFERENCE_H

#include "controller/controller.h"

/* The values of the module's NAME_status. */
enum step_status {
    STEP_CERTIFIED,
    STEP_GAP_EXCEEDED,
    STEP_PLAN_INFEASIBLE,
    STEP_OUT_OF_RANGE,
    STEP_NOT_FINITE,
    STEP_STATUSES
};

/* The module's NAME_result, and its status. The arrays last until the next step. */
struct step_result {
    enum step_status status;
    const float *input, *plan;
    float gap;          /* FLT_MAX where nothing is proved */
    enum backup backup; /* the values of NAME_backup */
    int steps, checks;  /* of refinement, and of the checker; the module reports only the steps */
};

/* The firmware's own backup: writes the input and returns non-zero, or returns 0 to pass. */
typedef int backup_function(void *context, const float *parameters, float *input);

struct reference; /* one module's NAME_controller; one for each thread */

/* As after NAME_init, with zeroed scratch. NULL on failure. */
struct reference *reference_create(const struct controller *controller, struct error *error);

/* Accepts NULL. */
void reference_free(struct reference *reference);

/* NAME_init. */
void reference_reset(struct reference *reference);

/* NAME_set_backup. */
void reference_set_backup(struct reference *reference, backup_function *function, void *context);

/* Behaves from now on as the module does under NAME_FULL_BUDGET. */
void reference_force_full_budget(struct reference *reference);

/* NAME_step. */
struct step_result reference_step(struct reference *reference, const float *parameters);

/* For tuning: how a step on parameters inside the envelope would end, were it checked after each of
   its refinement steps. Begin, then trace once for each; without refinement, once. */
struct trace_point {
    float residual;
    bool certified;
};
void reference_begin_trace(struct reference *reference, const float *parameters);
struct trace_point reference_trace(struct reference *reference);

/* The multipliers that the last step's checker saw, one for each of the problem's sides. */
void reference_multipliers(const struct reference *reference, double *multipliers);

/* The contents of one of the program's arrays. Scratch array i, if it has any elements, is the
   module's controller.work.NAME, where NAME is program.arrays[i].name. */
const float *reference_array(const struct reference *reference, int array);

/* "certified", "gap_exceeded" and so on. */
const char *step_status_name(enum step_status status);

#endif
