#include "qp/builder.h"

#include "qp/dense.h"
#include "qp/entries.h"
#include "qp/plant.h"

struct builder {
    const struct problem *problem;
    const struct model *model;
    struct qp *qp;
    bool matrices_vary, is_built;
    double *built_for; /* the parameters of the last Q and H */

    struct plant *plant;
    double *A, *B;                     /* of each step */
    double *stage_weight, *end_weight; /* on states: C'QC, and its like at x_T */
    double *input_hessian;             /* the part of Q that R and the rate cost give */
    double *gain, *next_gain;          /* states x decisions: how x_(k+1) depends on the plan */
    double *free;                      /* x_0..x_T under zero inputs */
    double *pull;                      /* the gradient of each step's cost there, by state */
    double *error, *previous, *spare;
};

static double parameter_of(const struct signal *signal, int step, const double *parameters) {
    int place = signal_parameter(signal, step);
    return place == MODEL_UNSET ? 0 : parameters[place];
}

/* Rolls the plant out under zero inputs, and keeps each step's A and B. */
static void roll_out(struct builder *builder, const double *parameters, bool keep_gains) {
    const struct model *model = builder->model;
    struct plant *plant = builder->plant;
    int nx = plant->states;
    int nu = plant->inputs;
    for (int i = 0; i < nx; i++) {
        builder->free[i] = parameter_of(&model->states.at[i], 0, parameters);
    }
    for (int k = 0; k < model->horizon; k++) {
        double *next = &builder->free[(k + 1) * nx];
        (void)plant_set_step(plant, parameters, k); /* a failure shows as NaN */
        plant_known(plant, parameters, k, next);
        for (int i = 0; i < nx; i++) {
            next[i] += dense_dot(nx, &plant->A[i * nx], &builder->free[k * nx]);
        }
        if (keep_gains) {
            dense_copy(nx * nx, plant->A, &builder->A[k * nx * nx]);
            dense_copy(nx * nu, plant->B, &builder->B[k * nx * nu]);
        }
    }
}

static void advance_gain(struct builder *builder, int step) {
    int nx = builder->plant->states;
    int nu = builder->plant->inputs;
    int n = builder->qp->decisions;
    double *next = builder->next_gain;
    for (int i = 0; i < nx; i++) {
        dense_zero(step * nu, &next[i * n]);
        for (int j = 0; j < nx; j++) {
            dense_add(step * nu, builder->A[(step * nx + i) * nx + j], &builder->gain[j * n],
                      &next[i * n]);
        }
        dense_copy(nu, &builder->B[(step * nx + i) * nu], &next[i * n + step * nu]);
    }
    builder->next_gain = builder->gain;
    builder->gain = next;
}

/* result = vector' gain, over the decisions that reach the state. */
static void through_gain(const struct builder *builder, const double *vector, int reach,
                         double *result) {
    dense_zero(reach, result);
    for (int j = 0; j < builder->plant->states; j++) {
        dense_add(reach, vector[j], &builder->gain[j * builder->qp->decisions], result);
    }
}

/* Adds 2 gain' weight gain to the lower triangle of Q. */
static void add_state_hessian(struct builder *builder, const double *weight, int reach) {
    int nx = builder->plant->states;
    int n = builder->qp->decisions;
    for (int i = 0; i < nx; i++) {
        if (weight[i * nx + i] == 0) {
            continue; /* so is its whole row, as the weight is semidefinite */
        }
        through_gain(builder, &weight[i * nx], reach, builder->spare);
        for (int a = 0; a < reach; a++) {
            dense_add(a + 1, 2 * builder->gain[i * n + a], builder->spare, &builder->qp->Q[a * n]);
        }
    }
}

static void build_matrices(struct builder *builder) {
    const struct problem *problem = builder->problem;
    struct qp *qp = builder->qp;
    int horizon = builder->model->horizon;
    int n = qp->decisions;
    dense_copy(n * n, builder->input_hessian, qp->Q);
    for (int k = 0, s = 0; k < horizon; k++) {
        int reach = (k + 1) * builder->plant->inputs;
        advance_gain(builder, k);
        add_state_hessian(builder, k + 1 < horizon ? builder->stage_weight : builder->end_weight,
                          reach);
        for (; s < problem->side_count && problem->sides[s].step == k; s++) {
            if (row_kind_is_on_states(problem->sides[s].kind)) {
                through_gain(builder, problem->sides[s].state, reach, &qp->H[s * n]);
            }
        }
    }
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < i; j++) {
            qp->Q[j * n + i] = qp->Q[i * n + j];
        }
    }
}

/* Returns v' weight v, and leaves weight v in `weighted`. */
static double weigh(const struct matrix *weight, const double *v, double *weighted) {
    for (int i = 0; i < weight->rows; i++) {
        weighted[i] = dense_dot(weight->rows, &weight->at[i * weight->rows], v);
    }
    return dense_dot(weight->rows, v, weighted);
}

/* Returns the cost of x_(step+1) under zero inputs, and adds half its gradient to `pull`. */
static double add_state_cost(struct builder *builder, const double *parameters, int step) {
    const struct model *model = builder->model;
    const struct matrix *C = &model->dynamics.C;
    int nx = builder->plant->states;
    const double *x = &builder->free[(step + 1) * nx];
    bool last = step + 1 == model->horizon;
    if (last && model->cost.terminal_lqr) {
        double cost = weigh(&builder->problem->terminal_weight, x, builder->spare);
        dense_add(nx, 1, builder->spare, builder->pull);
        return cost;
    }
    for (int i = 0; i < C->rows; i++) {
        builder->error[i] = dense_dot(nx, &C->at[i * nx], x) -
                            parameter_of(&model->outputs.at[i], step, parameters);
    }
    bool replaced = last && model->cost.terminal.rows > 0;
    double cost =
        weigh(replaced ? &model->cost.terminal : &model->cost.Q, builder->error, builder->spare);
    for (int i = 0; i < C->rows; i++) {
        dense_add(nx, builder->spare[i], &C->at[i * nx], builder->pull);
    }
    return cost;
}

/* c by an adjoint pass, which needs no condensed matrix. */
static void build_cost(struct builder *builder, const double *parameters) {
    const struct model *model = builder->model;
    struct qp *qp = builder->qp;
    int nx = builder->plant->states;
    int nu = builder->plant->inputs;
    qp->constant = 0;
    dense_zero(qp->decisions, qp->c);
    dense_zero(nx, builder->pull);
    for (int k = model->horizon - 1; k >= 0; k--) {
        qp->constant += add_state_cost(builder, parameters, k);
        for (int i = 0; i < nx; i++) {
            dense_add(nu, 2 * builder->pull[i], &builder->B[(k * nx + i) * nu], &qp->c[k * nu]);
        }
        dense_multiply(1, nx, nx, builder->pull, &builder->A[k * nx * nx], builder->spare);
        dense_copy(nx, builder->spare, builder->pull);
    }
    qp->constant += weigh(&model->cost.rate, builder->previous, builder->spare);
    dense_add(model->cost.rate.rows, -2, builder->spare, qp->c);
}

static void build_limits(struct builder *builder) {
    int nx = builder->plant->states;
    for (int s = 0; s < builder->problem->side_count; s++) {
        const struct side *side = &builder->problem->sides[s];
        if (row_kind_is_on_states(side->kind)) {
            builder->qp->h[s] =
                side->limit - dense_dot(nx, side->state, &builder->free[(side->step + 1) * nx]);
        } else if (side->kind == ROW_RATE && side->step == 0) {
            builder->qp->h[s] =
                side->limit - dense_dot(builder->plant->inputs, side->previous, builder->previous);
        }
    }
}

static void build_from_plant(struct builder *builder, const double *parameters, bool matrices) {
    const struct signal_list *inputs = &builder->model->inputs;
    for (int i = 0; i < inputs->count; i++) {
        builder->previous[i] = parameter_of(&inputs->at[i], 0, parameters);
    }
    roll_out(builder, parameters, matrices);
    if (matrices) {
        build_matrices(builder);
    }
    build_cost(builder, parameters);
    build_limits(builder);
}

/* The qp form's variables are its parameters, and its rows are the last sides. */
static void build_raw(struct builder *builder, const double *parameters, bool matrices) {
    const struct raw_qp *raw = &builder->model->qp;
    struct qp *qp = builder->qp;
    int n = qp->decisions;
    int first = qp->constraints - raw->H.rows;
    if (matrices) {
        entries_evaluate(&raw->Q, parameters, n, qp->Q);
        entries_evaluate(&raw->H, parameters, n, &qp->H[first * n]);
    }
    entries_evaluate(&raw->c, parameters, 1, qp->c);
    entries_evaluate(&raw->h, parameters, 1, &qp->h[first]);
}

static bool matrices_are_stale(struct builder *builder, const double *parameters) {
    const struct model *model = builder->model;
    bool stale = !builder->is_built;
    for (int i = 0; builder->matrices_vary && i < model->parameter_count; i++) {
        enum parameter_group group = model->parameters[i].group;
        if (group == PARAMETER_SCHEDULING || group == PARAMETER_RAW) {
            stale |= builder->built_for[i] != parameters[i];
            builder->built_for[i] = parameters[i];
        }
    }
    return stale;
}

bool builder_build(struct builder *builder, const double *parameters) {
    bool stale = matrices_are_stale(builder, parameters);
    if (builder->model->is_raw_qp) {
        build_raw(builder, parameters, stale);
    } else {
        build_from_plant(builder, parameters, stale);
    }
    /* An undefined offset also spoils A and B, which must then not be kept. */
    builder->is_built = dense_is_finite(builder->qp->decisions, builder->qp->c);
    return stale;
}

static void add_input_block(struct builder *builder, int row_step, int column_step, double factor,
                            const struct matrix *weight) {
    int nu = weight->rows;
    int n = builder->qp->decisions;
    for (int i = 0; i < nu; i++) {
        dense_add(nu, factor, &weight->at[i * nu],
                  &builder->input_hessian[(row_step * nu + i) * n + column_step * nu]);
    }
}

static void prepare_weights(struct builder *builder) {
    const struct model *model = builder->model;
    const struct cost *cost = &model->cost;
    const struct matrix *C = &model->dynamics.C;
    int nx = model->states.count;
    dense_add_congruent(C->rows, nx, cost->Q.at, C->at, builder->stage_weight);
    if (cost->terminal_lqr) {
        dense_copy(nx * nx, builder->problem->terminal_weight.at, builder->end_weight);
    } else {
        const struct matrix *weight = cost->terminal.rows > 0 ? &cost->terminal : &cost->Q;
        dense_add_congruent(C->rows, nx, weight->at, C->at, builder->end_weight);
    }
    for (int k = 0; k < model->horizon; k++) {
        add_input_block(builder, k, k, 2, &cost->R);
        add_input_block(builder, k, k, 2, &cost->rate);
        if (k > 0) {
            add_input_block(builder, k - 1, k - 1, 2, &cost->rate);
            add_input_block(builder, k, k - 1, -2, &cost->rate);
        }
    }
}

static bool prepare_plant(struct builder *builder, struct arena *arena) {
    const struct model *model = builder->model;
    int nx = model->states.count;
    int nu = model->inputs.count;
    int n = model->decision_count;
    builder->plant = plant_create(model, arena);
    builder->A = dense_new(arena, model->horizon * nx, nx);
    builder->B = dense_new(arena, model->horizon * nx, nu);
    builder->stage_weight = dense_new(arena, nx, nx);
    builder->end_weight = dense_new(arena, nx, nx);
    builder->input_hessian = dense_new(arena, n, n);
    builder->gain = dense_new(arena, nx, n);
    builder->next_gain = dense_new(arena, nx, n);
    builder->free = ARENA_NEW(arena, double, (model->horizon + 1) * nx);
    builder->pull = ARENA_NEW(arena, double, nx);
    builder->error = ARENA_NEW(arena, double, model->outputs.count);
    builder->previous = ARENA_NEW(arena, double, nu);
    builder->spare = ARENA_NEW(arena, double, n + nx + model->outputs.count);
    if (!builder->plant || arena->failed) {
        return false;
    }
    builder->matrices_vary = builder->plant->gains_vary;
    prepare_weights(builder);
    return true;
}

/* Writes the parts of each row that never change. */
static void prepare_rows(struct builder *builder) {
    const struct model *model = builder->model;
    struct qp *qp = builder->qp;
    int width = model->is_raw_qp ? qp->decisions : model->inputs.count;
    for (int s = 0; s < qp->constraints; s++) {
        const struct side *side = &builder->problem->sides[s];
        double *entries = &qp->H[s * qp->decisions + side->step * width];
        dense_copy(width, side->input, entries);
        if (side->step > 0) {
            dense_copy(width, side->previous, entries - width);
        }
        qp->h[s] = side->limit;
        qp->soft[s] = side->soft;
    }
}

struct builder *builder_create(const struct problem *problem, struct qp *qp, struct arena *arena) {
    const struct model *model = problem->model;
    int n = model->decision_count;
    int m = problem->side_count;
    *qp = (struct qp){
        .decisions = model->decision_count,
        .constraints = problem->side_count,
        .Q = dense_new(arena, n, n),
        .c = ARENA_NEW(arena, double, n),
        .H = dense_new(arena, m, n),
        .h = ARENA_NEW(arena, double, m),
        .soft = ARENA_NEW(arena, double, m),
    };
    struct builder *builder = ARENA_NEW(arena, struct builder, 1);
    double *built_for = ARENA_NEW(arena, double, model->parameter_count);
    if (!builder || arena->failed) {
        return NULL;
    }
    *builder =
        (struct builder){.problem = problem, .model = model, .qp = qp, .built_for = built_for};
    prepare_rows(builder);
    if (model->is_raw_qp) {
        builder->matrices_vary =
            !entries_are_constant(&model->qp.Q) || !entries_are_constant(&model->qp.H);
        return builder;
    }
    return prepare_plant(builder, arena) ? builder : NULL;
}
