/* The dynamics, cost and constraints of a model that is not in qp form. */
#include "model/definite.h"
#include "model/matrices.h"
#include "model/proofs.h"
#include "model/sections.h"

#include <strings.h>

static bool name_outputs(struct reader *reader, int count, int line) {
    struct model *model = reader->model;
    model->outputs.at = ARENA_NEW(&model->arena, struct signal, count);
    if (!model->outputs.at) {
        return FAIL_MEMORY(reader->error);
    }
    model->outputs.count = count;
    for (int i = 0; i < count; i++) {
        model->outputs.at[i] = (struct signal){.name = arena_printf(&model->arena, "y%d", i + 1),
                                               .unit = "",
                                               .line = line,
                                               .bounds = {-INFINITY, INFINITY},
                                               .rate = {-INFINITY, INFINITY},
                                               .parameter = MODEL_UNSET};
    }
    return reader_has_memory(reader);
}

static bool read_output_map(struct reader *reader, const struct node *node) {
    struct model *model = reader->model;
    const struct node *given = optional_key(node, "C");
    struct matrix *C = &model->dynamics.C;
    int states = model->states.count;
    int named = model->outputs.count;
    if (!given && named > 0 && named != states) {
        return REFUSE(reader, node->line,
                      "without C the outputs are the states, but there are %d outputs and %d "
                      "states; add C, with a row for each output",
                      named, states);
    }
    struct shape shape = {named > 0 ? named : MODEL_MAX_SIGNALS, states, "output", "state",
                          .free_rows = named == 0};
    struct expression_matrix identity;
    if (!(given ? read_matrix(reader, given, shape, C)
                : fill_expressions(reader, states, states, true, &identity) &&
                      constant_matrix(reader, &identity, C))) {
        return false;
    }
    if (C->rows == 0) {
        return REFUSE(reader, node->line, "C is empty; give it a row, or leave it out");
    }
    return named > 0 || name_outputs(reader, C->rows, node->line);
}

static bool read_time(struct reader *reader, const struct node *node) {
    struct dynamics *dynamics = &reader->model->dynamics;
    const struct node *time;
    const struct node *step = optional_key(node, "step");
    int choice = 0;
    if (!required_key(reader, node, "time", "discrete` or `time: continuous", &time) ||
        !read_choice(reader, time, WORDS("discrete", "continuous"), &choice)) {
        return false;
    }
    dynamics->continuous = choice == 1;
    return (!dynamics->continuous || required_key(reader, node, "step", "0.01", &step)) &&
           read_positive(reader, step, &dynamics->step);
}

/* A matrix with a row for each state; if absent, the identity for M and otherwise zeros. */
static bool read_term(struct reader *reader, const struct node *node, const char *key, int columns,
                      const char *column_of, struct expression_matrix *matrix) {
    const struct node *given = optional_key(node, key);
    bool is_M = matrix == &reader->model->dynamics.M;
    struct shape shape = {reader->model->states.count, columns, "state", column_of,
                          .diagonal = is_M};
    matrix->line = node->line;
    if (given && columns == 0) {
        return REFUSE(reader, given->line,
                      "there is an E but no `disturbances`; name one for each "
                      "column of E, or remove it");
    }
    return given ? read_expressions(reader, given, shape, matrix) &&
                       prove_defined(reader, given, matrix)
                 : fill_expressions(reader, shape.rows, columns, is_M, matrix);
}

static bool read_dynamics(struct reader *reader, const struct node *root) {
    struct model *model = reader->model;
    struct dynamics *dynamics = &model->dynamics;
    int states = model->states.count;
    const struct node *node;
    const struct node *matrix;
    if (!required_key(reader, root, "dynamics", "{time: discrete, A: [[1]], B: [[1]]}", &node) ||
        !check_keys(reader, node, WORDS("time", "step", "M", "A", "B", "E", "offset", "C"))) {
        return false;
    }
    dynamics->line = node->line;
    dynamics->has_M = optional_key(node, "M") != NULL;
    return read_time(reader, node) &&
           required_key(reader, node, "A", "[[1, 0.1], [0, 1]]", &matrix) &&
           required_key(reader, node, "B", "[[0], [0.1]]", &matrix) &&
           read_term(reader, node, "M", states, "state", &dynamics->M) &&
           read_term(reader, node, "A", states, "state", &dynamics->A) &&
           read_term(reader, node, "B", model->inputs.count, "input", &dynamics->B) &&
           read_term(reader, node, "E", model->disturbances.count, "disturbance", &dynamics->E) &&
           read_term(reader, node, "offset", 1, "offset", &dynamics->offset) &&
           read_output_map(reader, node) &&
           (!dynamics->has_M || prove_invertible(reader, &dynamics->M));
}

static bool read_weight(struct reader *reader, const struct node *node, int size, const char *of,
                        struct matrix *weight) {
    struct shape shape = {size, size, of, of, .diagonal = true};
    bool strictly = weight == &reader->model->cost.R;
    return !node ||
           (read_matrix(reader, node, shape, weight) && make_symmetric(reader, node, weight) &&
            check_definite(reader, node, weight, strictly));
}

static bool read_terminal_cost(struct reader *reader, const struct node *node, const char *of) {
    struct model *model = reader->model;
    if (!node) {
        return true;
    }
    model->cost.terminal_line = node->line;
    bool is_word = node->kind == NODE_SCALAR &&
                   (model->outputs.count > 1 || strcasecmp(node->text, "lqr") == 0);
    if (!is_word) {
        return read_weight(reader, node, model->outputs.count, of, &model->cost.terminal);
    }
    if (strcasecmp(node->text, "lqr") != 0) {
        return REFUSE(reader, node->line,
                      "unknown terminal cost '%.60s'; write `lqr`, or a weight for each %s",
                      node->text, of);
    }
    for (int i = 0; i < model->outputs.count; i++) {
        if (model->outputs.at[i].parameter != MODEL_UNSET) {
            return REFUSE(reader, node->line,
                          "`terminal: lqr` steers to zero, but '%s' has a reference; give the "
                          "terminal weight as a matrix, or remove the references",
                          model->outputs.at[i].name);
        }
    }
    model->cost.terminal_lqr = true;
    return true;
}

static bool read_cost(struct reader *reader, const struct node *root) {
    struct model *model = reader->model;
    struct cost *cost = &model->cost;
    bool has_outputs =
        optional_key(root, "outputs") || optional_key(node_find(root, "dynamics"), "C");
    const char *of = has_outputs ? "output" : "state";
    int inputs = model->inputs.count;
    const struct node *node;
    const struct node *Q;
    const struct node *R;
    if (!required_key(reader, root, "cost", "{Q: [1, 1], R: [0.1]}", &node)) {
        return false;
    }
    cost->line = node->line;
    return check_keys(reader, node, WORDS("Q", "R", "rate", "terminal")) &&
           required_key(reader, node, "Q", "[1, 1]", &Q) &&
           required_key(reader, node, "R", "[0.1]", &R) &&
           read_weight(reader, Q, model->outputs.count, of, &cost->Q) &&
           read_weight(reader, R, inputs, "input", &cost->R) &&
           read_weight(reader, optional_key(node, "rate"), inputs, "input", &cost->rate) &&
           read_terminal_cost(reader, optional_key(node, "terminal"), of);
}

static bool read_polytope(struct reader *reader, const struct node *node, int size, const char *of,
                          struct polytope *polytope) {
    struct expression_matrix H;
    struct expression_matrix h;
    struct matrix limits;
    if (!node) {
        return true;
    }
    if (!check_keys(reader, node, WORDS("H", "h")) ||
        !read_inequalities(reader, node, size, of, false, &H, &h) ||
        !constant_matrix(reader, &H, &polytope->H) || !constant_matrix(reader, &h, &limits)) {
        return false;
    }
    polytope->h = limits.at;
    polytope->line = node->line;
    return true;
}

static bool read_constraints(struct reader *reader, const struct node *node) {
    struct model *model = reader->model;
    int states = model->states.count;
    if (!check_keys(reader, node, WORDS("input", "state", "terminal")) ||
        !read_polytope(reader, optional_key(node, "input"), model->inputs.count, "input",
                       &model->input_set) ||
        !read_polytope(reader, optional_key(node, "state"), states, "state", &model->state_set)) {
        return false;
    }
    const struct node *terminal = optional_key(node, "terminal");
    if (!terminal || terminal->kind != NODE_SCALAR) {
        return read_polytope(reader, terminal, states, "state", &model->terminal_set);
    }
    model->terminal_invariant = true;
    model->terminal_set.line = terminal->line;
    return strcasecmp(terminal->text, "invariant") == 0 ||
           REFUSE(reader, terminal->line,
                  "unknown terminal set '%.60s'; write `invariant`, or {H: ..., h: ...}",
                  terminal->text);
}

static int count_sides(const struct signal_list *list) {
    int count = 0;
    for (int i = 0; i < list->count; i++) {
        const struct signal *signal = &list->at[i];
        count += !isinf(signal->bounds.low) + !isinf(signal->bounds.high) +
                 !isinf(signal->rate.low) + !isinf(signal->rate.high);
    }
    return count;
}

static bool check_size(struct reader *reader, int line) {
    struct model *model = reader->model;
    int each_step = count_sides(&model->inputs) + count_sides(&model->states) +
                    count_sides(&model->outputs) + model->input_set.H.rows +
                    model->state_set.H.rows;
    int sides = model->horizon * each_step + model->terminal_set.H.rows;
    model->decision_count = model->horizon * model->inputs.count;
    if (model->decision_count > MODEL_MAX_DECISIONS) {
        return REFUSE(reader, line,
                      "the plan has %d decisions, over the limit of %d; shorten the horizon",
                      model->decision_count, MODEL_MAX_DECISIONS);
    }
    return sides <= MODEL_MAX_CONSTRAINTS ||
           REFUSE(reader, line,
                  "there are %d constraints, over the limit of %d; shorten the horizon", sides,
                  MODEL_MAX_CONSTRAINTS);
}

bool read_plant(struct reader *reader, const struct node *root) {
    return read_constraints(reader, optional_key(root, "constraints")) &&
           check_size(reader, node_find(root, "horizon")->line) && read_dynamics(reader, root) &&
           read_cost(reader, root);
}
