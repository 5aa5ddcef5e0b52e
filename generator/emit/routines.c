/* Prints a program's routines as functions, and the calls of them. */
#include "emit/printer.h"

/* A routine of fewer operations is cheaper inlined. */
enum { LONG_STAGE_OPERATIONS = 200 };

/* Bit i is set if the tree names argument array i; bit ARRAY_FIRST_SCRATCH stands for the rest. */
static unsigned arrays_in(const struct program *program, value x) {
    const struct node *node = &program->nodes[x];
    unsigned used = 0;
    if (node->kind == NODE_ELEMENT) {
        used =
            1U << (node->operand[0] < ARRAY_FIRST_SCRATCH ? node->operand[0] : ARRAY_FIRST_SCRATCH);
    }
    for (int i = 0; i < node_operand_count(node); i++) {
        used |= arrays_in(program, node->operand[i]);
    }
    return used;
}

/* The routine's arguments, as it declares them or as it is called. */
static void put_arguments(const struct printer *printer, struct text *text,
                          const struct routine *routine, bool declared) {
    static const int order[] = {ARRAY_FIRST_SCRATCH, ARRAY_PARAMETERS, ARRAY_PLAN, ARRAY_INPUT};
    unsigned read = 0;
    unsigned written = 0;
    for (int i = routine->first; i < routine->end; i++) {
        const struct statement *statement = &printer->program->statements[i];
        const struct dense *dense = statement->dense;
        read |= arrays_in(printer->program, dense ? dense->first_input : statement->source);
        written |= arrays_in(printer->program, dense ? dense->first_output : statement->target);
    }
    const char *separator = "(";
    for (int i = 0; i < 4; i++) {
        int array = order[i];
        const char *name =
            array == ARRAY_FIRST_SCRATCH ? "work" : printer->program->arrays[array].name;
        if (!((read | written) & 1U << array)) {
            continue;
        }
        text_printf(text, "%s%s", separator, declared && !(written & 1U << array) ? "const " : "");
        if (declared) {
            text_printf(text, "%s%s *restrict ", i ? "float" : printer->name, i ? "" : "_work");
        }
        text_printf(text, "%s%s", !declared && i >= 2 ? "result->" : "", name);
        separator = ", ";
    }
    text_puts(text, ")");
}

void put_call(const struct printer *printer, struct text *text, int indent, enum role role) {
    int index = printer->controller->routines[role];
    if (index != MODEL_UNSET) {
        text_printf(text, "%*s%s_%s", indent, "", printer->name,
                    printer->program->routines[index].name);
        put_arguments(printer, text, &printer->program->routines[index], false);
        text_puts(text, ";\n");
    }
}

void put_routine(struct printer *printer, struct text *text, enum role role) {
    if (printer->controller->routines[role] == MODEL_UNSET) {
        return;
    }
    const struct program *program = printer->program;
    const struct routine *routine = &program->routines[printer->controller->routines[role]];
    struct text code = {0};
    struct text line = {0};
    long operations = 0;
    for (int at = routine->first, part = 1; at < routine->end; part++) {
        struct run run = run_at(program, at, routine->end);
        if (program->statements[at].dense) {
            put_layer(printer, text, &code, program->statements[at].dense);
        } else {
            put_run(printer, text, &code, run,
                    arena_printf(&printer->arena, "%s_%s_table_%d", printer->name, routine->name,
                                 part));
        }
        for (int end = at + run.passes * run.length; at < end; at++) {
            operations += tree_operations(program, program->statements[at].source);
        }
    }
    put_comment(text, 0, routine->comment);
    text_printf(text, "%s_CODE_SECTION", printer->upper);
    if (operations >= LONG_STAGE_OPERATIONS) {
        text_printf(text, " %s_LONG_STAGE", printer->upper);
    }
    text_printf(&line, "static void %s_%s", printer->name, routine->name);
    put_arguments(printer, &line, routine, true);
    text_puts(&line, " {");
    text_puts(text, "\n");
    put_line(text, 0, &line);
    text_printf(text, "%s}\n\n", text_string(&code));
    text->failed |= code.failed;
    text_free(&code);
}
