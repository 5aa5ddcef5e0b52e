#include "cli/module_output.h"

#include "emit/extras.h"
#include "support/files.h"

const char *module_path(struct session *session, const char *folder, const char *extension,
                        struct error *error) {
    const char *path =
        arena_printf(&session->model->arena, "%s/%s.%s", folder, session->model->name, extension);
    if (!path) {
        (void)FAIL_MEMORY(error);
    }
    return path;
}

bool module_stage(struct session *session, const struct module_files *files, const char *folder,
                  struct error *error) {
    const char *header = module_path(session, folder, "h", error);
    const char *source = module_path(session, folder, "c", error);
    const char *weights = module_path(session, folder, "module.h5", error);
    return header && source && weights && output_stage_text(header, &files->header, error) &&
           output_stage_text(source, &files->source, error) &&
           weights_stage(weights, &session->weights, error) &&
           extras_stage(session->model, folder, error);
}

static const char *method_of(const struct controller *controller) {
    return method_name((enum method)tuning_integer(&controller->tuning, KNOB_METHOD));
}

void controller_describe(const struct controller *controller) {
    const struct footprint *footprint = &controller->footprint;
    const struct margin *margin = &controller->margin;
    printf("Controller   networks of %ld and %ld weights, repair %s, ",
           network_weight_count(&controller->weights->primal),
           network_weight_count(&controller->weights->dual), controller->repair ? "on" : "off");
    if (controller->refine) {
        printf("%s refinement (steps: %d, checks: %d)\n", method_of(controller), controller->refine,
               controller->checks);
    } else {
        puts("no refinement");
    }
    printf("Margin       rounding adds %.2g to the gap at a demanding optimum (a typical one "
           "allows %.3g),\n"
           "             and takes at most %.2g of a constraint's span.\n"
           "             %s\n",
           margin->gap, controller->basis->calibration.allowance, margin->constraint,
           margin->method);
    printf("Longest path at most %ld float32 operations\n", footprint->operations);
    printf("Estimated    flash %ld B, RAM %ld B, %ld cycles on a Cortex-M4F (`certmpc test` "
           "measures)\n",
           footprint->flash_bytes, footprint->ram_bytes, footprint->cycles);
}

json_t *controller_json(const struct controller *controller) {
    const struct footprint *footprint = &controller->footprint;
    const struct margin *margin = &controller->margin;
    return json_pack(
        "{s:s, s:{s:I, s:I, s:b, s:i, s:i, s:b, s:s}, s:{s:f, s:f, s:s, s:s}, s:I, s:I, s:I, s:I}",
        "name", controller->problem->model->name, "controller", "primal_weights",
        (json_int_t)network_weight_count(&controller->weights->primal), "dual_weights",
        (json_int_t)network_weight_count(&controller->weights->dual), "repair", controller->repair,
        "refine", controller->refine, "checks", controller->checks, "stop_early",
        controller->stop_early, "method", method_of(controller), "margin", "gap", margin->gap,
        "constraint", margin->constraint, "cause", margin->cause, "method", margin->method,
        "operations", (json_int_t)footprint->operations, "estimated_flash_bytes",
        (json_int_t)footprint->flash_bytes, "estimated_ram_bytes", (json_int_t)footprint->ram_bytes,
        "estimated_cycles", (json_int_t)footprint->cycles);
}
