#include "model/sections.h"
#include "support/hash.h"

#include <string.h>

/* Stored weights record the result, so what is hashed, and in which order, must not change. */

static void add_number(uint64_t *hash, double number) {
    double unsigned_zero = number == 0 ? 0 : number;
    uint64_t bits;
    memcpy(&bits, &unsigned_zero, sizeof bits);
    for (int shift = 0; shift < 64; shift += 8) {
        unsigned char byte = (unsigned char)(bits >> shift);
        *hash = hash_bytes(*hash, &byte, 1);
    }
}

static void add_numbers(uint64_t *hash, const double *numbers, int count) {
    add_number(hash, count);
    for (int i = 0; i < count; i++) {
        add_number(hash, numbers[i]);
    }
}

static void add_matrix(uint64_t *hash, const struct matrix *matrix) {
    add_numbers(hash, matrix->at, matrix->rows * matrix->columns);
}

static void add_expression(uint64_t *hash, const struct expression *expression) {
    if (expression) {
        add_number(hash, expression->kind);
        add_number(hash, expression->kind == EXPRESSION_VARIABLE ? expression->variable
                                                                 : expression->number);
        add_expression(hash, expression->left);
        add_expression(hash, expression->right);
    }
}

static void add_expressions(uint64_t *hash, const struct expression_matrix *matrix) {
    add_number(hash, matrix->rows * matrix->columns);
    for (int i = 0; i < matrix->rows * matrix->columns; i++) {
        add_expression(hash, matrix->at[i]);
    }
}

static void add_signals(uint64_t *hash, const struct signal_list *list) {
    add_number(hash, list->count);
    for (int i = 0; i < list->count; i++) {
        const struct signal *signal = &list->at[i];
        const double numbers[] = {signal->bounds.low, signal->bounds.high, signal->rate.low,
                                  signal->rate.high,  signal->soft,        signal->parameter};
        add_numbers(hash, numbers, sizeof numbers / sizeof *numbers);
    }
}

static void add_polytope(uint64_t *hash, const struct polytope *polytope) {
    add_matrix(hash, &polytope->H);
    add_numbers(hash, polytope->h, polytope->H.rows);
}

static void add_plant(uint64_t *hash, const struct model *model) {
    const struct dynamics *dynamics = &model->dynamics;
    add_number(hash, dynamics->continuous ? dynamics->step : 0);
    add_expressions(hash, &dynamics->M);
    add_expressions(hash, &dynamics->A);
    add_expressions(hash, &dynamics->B);
    add_expressions(hash, &dynamics->E);
    add_expressions(hash, &dynamics->offset);
    add_matrix(hash, &dynamics->C);
    add_matrix(hash, &model->cost.Q);
    add_matrix(hash, &model->cost.R);
    add_matrix(hash, &model->cost.rate);
    add_matrix(hash, &model->cost.terminal);
    add_number(hash, model->cost.terminal_lqr);
    add_polytope(hash, &model->input_set);
    add_polytope(hash, &model->state_set);
    add_polytope(hash, &model->terminal_set);
    add_number(hash, model->terminal_invariant);
}

uint64_t model_fingerprint(const struct model *model) {
    uint64_t hash = HASH_START;
    add_number(&hash, model->decision_count);
    add_signals(&hash, &model->states);
    add_signals(&hash, &model->inputs);
    add_signals(&hash, &model->scheduling);
    add_signals(&hash, &model->disturbances);
    add_signals(&hash, &model->outputs);
    add_number(&hash, model->parameter_count);
    for (int i = 0; i < model->parameter_count; i++) {
        add_number(&hash, model->parameters[i].range.low);
        add_number(&hash, model->parameters[i].range.high);
    }
    if (model->is_raw_qp) {
        add_expressions(&hash, &model->qp.Q);
        add_expressions(&hash, &model->qp.c);
        add_expressions(&hash, &model->qp.H);
        add_expressions(&hash, &model->qp.h);
    } else {
        add_plant(&hash, model);
    }
    return hash;
}
