#include "emit/printer.h"

#include "support/version.h"

#include <inttypes.h>

static void put_macro(const struct printer *printer, struct text *text, const char *group,
                      const char *name) {
    text_printf(text, "%s_%s_", printer->upper, group);
    text_put_upper(text, name);
}

void put_parameter_macro(const struct printer *printer, struct text *text,
                         const struct parameter *parameter) {
    static const char *const groups[] = {
        [PARAMETER_STATE] = "STATE",         [PARAMETER_SCHEDULING] = "SCHEDULING",
        [PARAMETER_REFERENCE] = "REFERENCE", [PARAMETER_DISTURBANCE] = "DISTURBANCE",
        [PARAMETER_PREVIOUS] = "PREVIOUS",   [PARAMETER_RAW] = "PARAMETER"};
    put_macro(printer, text, groups[parameter->group], parameter->signal->name);
}

static void put_index(struct text *text, int index, const struct signal *signal) {
    text_printf(text, " %d /* ", index);
    text_put_comment(text, signal->unit);
    text_puts(text, *signal->unit ? "; " : "");
}

static void fill_indices(struct printer *printer) {
    const struct model *model = printer->model;
    struct text *text = slot(printer, "parameter_indices");
    for (int i = 0; i < model->parameter_count; i++) {
        const struct parameter *parameter = &model->parameters[i];
        if (parameter->step == 0) {
            text_puts(text, "#define ");
            put_parameter_macro(printer, text, parameter);
            put_index(text, i, parameter->signal);
            text_printf(text, "range [%g, %g], envelope [%g, %g]%s */\n", parameter->range.low,
                        parameter->range.high, parameter->envelope.low, parameter->envelope.high,
                        parameter->signal->preview && parameter->group != PARAMETER_PREVIOUS
                            ? "; preview"
                            : "");
        }
    }
    text = slot(printer, "input_indices");
    for (int i = 0; i < model->inputs.count; i++) {
        const struct signal *input = &model->inputs.at[i];
        text_puts(text, "#define ");
        put_macro(printer, text, "INPUT", input->name);
        put_index(text, i, input);
        text_printf(text, "bounds [%g, %g]", input->bounds.low, input->bounds.high);
        if (isfinite(input->rate.low) || isfinite(input->rate.high)) {
            text_printf(text, ", rate [%g, %g]", input->rate.low, input->rate.high);
        }
        text_puts(text, " */\n");
    }
}

static void put_paragraph(struct text *summary, struct text *paragraph) {
    put_prose(summary, summary->length ? " *\n *" : " *", " *", text_string(paragraph));
    text_puts(summary, "\n");
    summary->failed |= paragraph->failed;
    text_free(paragraph);
}

static void fill_summary(struct printer *printer, const char *verdict) {
    const struct certificate *certificate = &printer->model->certificate;
    struct text *summary = slot(printer, "summary");
    struct text paragraph = {0};
    text_printf(&paragraph,
                "Certificate: %s_CERTIFIED means that, in exact arithmetic on the model, the plan "
                "meets every constraint and costs at most `gap` more than the optimum, and that "
                "`gap` is at most %g",
                printer->upper, certificate->gamma);
    if (certificate->gamma_relative > 0) {
        text_printf(&paragraph, " plus %g of the optimal cost", certificate->gamma_relative);
    }
    text_puts(
        &paragraph,
        ". That holds for any weights. It says nothing of how well the model fits the plant.");
    put_paragraph(summary, &paragraph);
    text_puts(&paragraph, "Verification: ");
    text_put_comment(&paragraph,
                     verdict ? verdict
                             : "none was run when this file was generated, so how often the "
                               "backup acts is not known. `certmpc build` runs one.");
    put_paragraph(summary, &paragraph);
}

void fill_interface(struct printer *printer, const char *verdict) {
    const struct controller *controller = printer->controller;
    const struct model *model = printer->model;
    text_puts(slot(printer, "name"), printer->name);
    text_puts(slot(printer, "NAME"), printer->upper);
    text_puts(slot(printer, "version"), CERTMPC_VERSION);
    text_printf(slot(printer, "model_hash"), "%016" PRIx64, model->fingerprint);
    text_printf(slot(printer, "weights_hash"), "%016" PRIx64, weights_hash(controller->weights));
    text_printf(slot(printer, "parameter_count"), "%d", model->parameter_count);
    text_printf(slot(printer, "input_count"), "%d", model->inputs.count);
    text_printf(slot(printer, "horizon"), "%d", model->horizon);
    text_printf(slot(printer, "decision_count"), "%d", model->decision_count);
    text_printf(slot(printer, "refine"), "%d", controller->refine);
    template_flag(&printer->values, "has_previous_plan",
                  controller_has_backup(controller, BACKUP_PREVIOUS_PLAN));
    bool lists_function = false;
    for (int i = 0; i < model->backup_count; i++) {
        lists_function |= model->backups[i] == BACKUP_FUNCTION;
        if (model->backups[i] != BACKUP_HOLD &&
            controller_has_backup(controller, model->backups[i])) {
            text_printf(slot(printer, "backup_order"), "%s, ", backup_name(model->backups[i]));
        }
    }
    text_puts(slot(printer, "backup_order"), backup_name(BACKUP_HOLD));
    template_flag(&printer->values, "has_function", lists_function);
    for (int i = ARRAY_FIRST_SCRATCH; i < printer->program->array_count; i++) {
        const struct array *array = &printer->program->arrays[i];
        if (array->count) {
            text_printf(slot(printer, "work_fields"), "    float %s[%d]; /* %s */\n", array->name,
                        array->count, array->comment);
        }
    }
    fill_indices(printer);
    fill_summary(printer, verdict);
}
