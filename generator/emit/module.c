#include "emit/module.h"

#include "emit/printer.h"

#include <inttypes.h>

static void fill_calls(struct printer *printer) {
    static const struct {
        const char *key;
        enum role first, last;
        int indent;
    } calls[] = {
        {"call_envelope", ROLE_ENVELOPE, ROLE_ENVELOPE, 4},
        {"call_propose", ROLE_PROBLEM, ROLE_START, 4},
        {"call_refine", ROLE_REFINE, ROLE_REFINE, 8},
        {"call_certify", ROLE_FINISH, ROLE_CHECK, 4},
        {"call_lqr", ROLE_LQR, ROLE_LQR, 8},
        {"call_hold", ROLE_HOLD, ROLE_HOLD, 8},
        {"call_limit", ROLE_LIMIT, ROLE_LIMIT, 8},
    };
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++) {
        for (enum role role = calls[i].first; role <= calls[i].last; role++) {
            put_call(printer, slot(printer, calls[i].key), calls[i].indent, role);
        }
    }
}

static void fill_element_macros(struct printer *printer) {
    struct text *text = slot(printer, "element_macros");
    for (int array = 0; array < printer->program->array_count; array++) {
        const char *const *names = printer->program->arrays[array].element_names;
        for (int i = 0; names && names[i]; i++) {
            text_puts(text, "#define ");
            put_element_macro(printer, text, array, i);
            text_printf(text, " %d\n", i);
        }
    }
}

static void fill_solver(struct printer *printer) {
    const struct controller *controller = printer->controller;
    template_flag(&printer->values, "refines", controller->refine > 0);
    text_printf(slot(printer, "checks"), "%d", controller->checks);
    put_float(slot(printer, "settled"), controller->settled);
    put_float(slot(printer, "settled_factor"), SETTLED_FACTOR);
    text_puts(slot(printer, "never_stops_early"),
              controller->stop_early ? "" : " || 1 /* stop_early: false */");
    for (int role = 0; role < ROLE_COUNT; role++) {
        bool trusted = role == ROLE_ENVELOPE || role == ROLE_PROBLEM || role == ROLE_CHECK;
        const char *part = trusted             ? "trusted_routines"
                           : role < ROLE_CHECK ? "proposing_routines"
                                               : "backup_routines";
        put_routine(printer, slot(printer, part), (enum role)role);
    }
    fill_calls(printer);
    fill_element_macros(printer);
    struct text pasted = {0};
    printer->calls[FUNCTION_ABS] = true;
    for (int function = 0; function < FUNCTION_COUNT; function++) {
        if (printer->calls[function]) {
            put_runtime(printer, slot(printer, "runtime"), runtime_functions[function].name,
                        &pasted);
        }
    }
    put_runtime(printer, slot(printer, "crc_runtime"), "crc", &pasted);
    put_runtime(printer, slot(printer, "probe_runtime"), "probe", &pasted);
    text_printf(slot(printer, "weights_crc"), "0x%08" PRIx32 "U", printer->weights_crc);
    printer->arena.failed |= pasted.failed;
    text_free(&pasted);
}

/* The template holds a section for each kind; it is filled once for each, in the model's order. */
static bool fill_backups(struct printer *printer, struct error *error) {
    struct text *text = slot(printer, "backups");
    bool ok = true;
    for (int i = 0; ok && i < printer->model->backup_count; i++) {
        for (enum backup kind = BACKUP_FEASIBLE_PLAN; kind < BACKUP_KINDS; kind++) {
            text_free(slot(printer, backup_name(kind)));
            template_flag(&printer->values, backup_name(kind),
                          kind == printer->model->backups[i] &&
                              controller_has_backup(printer->controller, kind));
        }
        ok = template_render("templates/module_backup.c.in", &printer->values, text, error);
    }
    return ok;
}

bool module_print(const struct controller *controller, const char *verdict, struct text *header,
                  struct text *source, struct error *error) {
    const struct model *model = controller->problem->model;
    struct text upper = {0};
    text_put_upper(&upper, model->name);
    struct printer printer = {.controller = controller,
                              .program = &controller->program,
                              .model = model,
                              .name = model->name,
                              .upper = text_string(&upper)};
    fill_interface(&printer, verdict);
    fill_solver(&printer);
    bool ok = fill_backups(&printer, error) && fill_self_test(&printer, error) &&
              template_render("templates/module_integrity.c.in", &printer.values,
                              slot(&printer, "checks_of_integrity"), error) &&
              template_render("templates/module.h.in", &printer.values, header, error) &&
              template_render("templates/module.c.in", &printer.values, source, error) &&
              (!(printer.arena.failed || upper.failed) || FAIL_MEMORY(error));
    template_values_free(&printer.values);
    arena_free(&printer.arena);
    text_free(&upper);
    return ok;
}
