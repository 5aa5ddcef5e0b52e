#include "controller/chain.h"

/* result = a b, each entry a local. */
static void multiply(struct program *program, const char *name, int rows, int inner, int columns,
                     const value *a, const value *b, value *result) {
    for (int at = 0; at < rows * columns; at++) {
        const value *row = a + at / columns * inner;
        value sum = 0;
        for (int k = inner - 1; k < 2 * inner - 1; k++) {
            sum = value_add_product(program, sum, row[k % inner],
                                    b[k % inner * columns + at % columns]);
        }
        result[at] = program_let(program, name, sum);
    }
}

void add_congruence(struct program *program, int size, int columns, const value *middle,
                    const value *map, value *sum) {
    value *product = ARENA_NEW(&program->arena, value, size);
    value *column = ARENA_NEW(&program->arena, value, size);
    for (int j = 0; !program->arena.failed && j < columns; j++) {
        for (int k = 0; k < size; k++) {
            column[k] = map[k * columns + j];
        }
        multiply(program, "product", size, size, 1, middle, column, product);
        for (int i = 0; i <= j && i < columns - 1; i++) {
            value entry = sum[i * columns + j];
            for (int k = 0; k < size; k++) {
                entry = value_add_product(program, entry, map[k * columns + i], product[k]);
            }
            sum[i * columns + j] = sum[j * columns + i] = program_let(program, "hessian", entry);
        }
    }
}

/* At the first step the previous input is a parameter, and moves to the constant column. */
static void copy_form(const struct assembly *assembly, int step, const struct coefficient *from,
                      value *to) {
    const struct stages *stages = &assembly->stages;
    struct program *program = assembly->program;
    for (int i = 0; i < stages->width; i++) {
        to[i] = from[i].computed;
    }
    for (int i = 0; step == 0 && i < stages->previous; i++) {
        value *factor = &to[stages->states + stages->inputs + i];
        int parameter = assembly->problem->model->inputs.at[i].parameter;
        to[stages->width - 1] =
            value_add_product(program, to[stages->width - 1], *factor,
                              value_element(program, ARRAY_PARAMETERS, parameter));
        *factor = 0;
    }
}

static void fill_cost(const struct assembly *assembly, int step, value *cost, value *form) {
    const struct stages *stages = &assembly->stages;
    const struct stage *stage = &stages->at[step];
    struct program *program = assembly->program;
    int width = stages->width;
    int unknowns = step ? width - 1 : stages->states + stages->inputs;
    for (int i = 0; i < stages->inputs; i++) {
        value *row = cost + (stages->states + i) * width;
        for (int j = i; j < stages->inputs; j++) {
            row[stages->states + j] =
                value_constant(program, 2 * stages->R[i * stages->inputs + j]);
        }
        row[width - 1] = stages->linear[i].computed;
    }
    for (int j = 0; j < stage->term_count; j++) {
        copy_form(assembly, step, stage->terms + j * width, form);
        for (int a = 0; a < unknowns; a++) {
            for (int b = a; b < width; b++) {
                cost[a * width + b] =
                    value_add_product(program, cost[a * width + b],
                                      stage->gradients[j * width + a].computed, form[b]);
            }
        }
    }
    for (int at = 0; at < width * width; at++) {
        cost[at] = at % width < at / width ? cost[at % width * width + at / width] : cost[at];
    }
}

static void fill_transition(const struct assembly *assembly, int step, value *transition,
                            int offset_array) {
    const struct stages *stages = &assembly->stages;
    struct program *program = assembly->program;
    int columns = stages->states + stages->inputs + 1;
    for (int i = stages->states; i < stages->width; i++) {
        transition[i * stages->width + i] = value_constant(program, 1);
    }
    for (int i = 0; i < stages->states; i++) {
        const struct coefficient *plant = stages->at[step].plant + i * columns;
        value *row = transition + i * stages->width;
        value known = plant[columns - 1].computed;
        for (int j = 0; j < columns - 1; j++) {
            if (step == 0 && j < stages->states) {
                known = value_add_product(program, known, plant[j].computed,
                                          value_element(program, ARRAY_PARAMETERS, j));
            } else {
                row[j] = plant[j].computed;
            }
        }
        row[stages->width - 1] = step ? known : program_keep(program, offset_array, known);
    }
}

void chain_from_stages(struct chain *chain, struct assembly *assembly) {
    const struct stages *stages = &assembly->stages;
    struct arena *arena = &assembly->program->arena;
    int width = stages->width;
    int offset_array = program_array(assembly->program, "drift", "the next state under no input");
    value *form = ARENA_NEW(arena, value, width);
    *chain = (struct chain){stages->count,  stages->states,
                            stages->inputs, stages->previous,
                            width,          ARENA_NEW(arena, struct link, stages->count)};
    program_block(assembly->program, "Where the first step leads under no input.");
    for (int step = 0; !arena->failed && step < stages->count; step++) {
        const struct stage *stage = &stages->at[step];
        struct link *link = &chain->links[step];
        *link = (struct link){ARENA_NEW(arena, value, width * width),
                              ARENA_NEW(arena, value, width * width), 0,
                              ARENA_NEW(arena, int, stage->row_count),
                              ARENA_NEW(arena, value, stage->row_count * width)};
        if (arena->failed) {
            return;
        }
        fill_cost(assembly, step, link->cost, form);
        fill_transition(assembly, step, link->transition, offset_array);
        for (int r = 0; r < stage->row_count; r++) {
            if (assembly->slots[stage->first_row + r] != MODEL_UNSET) {
                copy_form(assembly, step, stage->rows + r * width,
                          link->forms + link->row_count * width);
                link->rows[link->row_count++] = stage->first_row + r;
            }
        }
    }
}

/* Keeps each value for the refinement steps, equal ones in one element. */
static void keep_all(struct program *program, int array, int count, value *values) {
    for (int i = 0; i < count; i++) {
        value local = values[i];
        bool computed = program->nodes[local].kind != NODE_ELEMENT;
        value kept = computed ? program_keep(program, array, local) : local;
        for (int j = i; kept != local && j < count; j++) {
            values[j] = values[j] == local ? kept : values[j];
        }
    }
}

void chain_condense(struct chain *chain, struct program *program) {
    struct arena *arena = &program->arena;
    int width = chain->width;
    int columns = chain->count * chain->inputs + 1;
    int rows = 0;
    for (int step = 0; step < chain->count; step++) {
        rows += chain->links[step].row_count;
    }
    value *data = ARENA_NEW(arena, value, (columns + rows) * columns);
    value *y = ARENA_NEW(arena, value, width * columns);
    value *v = ARENA_NEW(arena, value, width * columns);
    struct link whole = {ARENA_NEW(arena, value, columns * columns), data, 0,
                         ARENA_NEW(arena, int, rows), NULL};
    int array = program_array(program, "condensed", "the cost and the rows, in the plan alone");
    if (arena->failed) {
        return;
    }
    whole.forms = data + columns * columns;
    value one = value_constant(program, 1);
    program_block(
        program, "Condense: write the states, and so the cost and the rows, in terms of the plan.");
    for (int step = 0; step < chain->count; step++) {
        const struct link *link = &chain->links[step];
        for (int at = 0; at < width * columns; at++) {
            int input = at / columns - chain->states;
            int decision =
                step * chain->inputs + input - (input < chain->inputs ? 0 : 2 * chain->inputs);
            bool selected = at % columns == (at / columns == width - 1 ? columns - 1 : decision);
            y[at] = input < 0 ? v[at] : selected ? one : 0;
        }
        multiply(program, "response", width, width, columns, link->transition, y, v);
        add_congruence(program, width, columns, link->cost, v, whole.cost);
        multiply(program, "row", link->row_count, width, columns, link->forms, v,
                 whole.forms + whole.row_count * columns);
        for (int r = 0; r < link->row_count; r++) {
            whole.rows[whole.row_count++] = link->rows[r];
        }
    }
    keep_all(program, array, arena->failed ? 0 : (columns + rows) * columns, data);
    for (int i = 0; i < columns; i++) {
        whole.transition[i * columns + i] = one;
    }
    chain->links[0] = whole;
    *chain = (struct chain){1, 0, columns - 1, 0, columns, chain->links};
}
