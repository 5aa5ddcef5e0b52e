/* Writes a problem's rows as linear functions over the envelope, in each way that can be proved,
   and removes those that the others imply. Trusted. */
#include "qp/dense.h"
#include "qp/implied.h"
#include "qp/stages.h"

/* Past these a problem keeps more rows than it needs, which costs time but never safety. */
static const double MOST_WORK = 3e8, MOST_COEFFICIENTS = 4e6;

/* Covers the rounding in a sum whose terms cancel, relative to those terms. */
static const double ROUNDING = 1e-12;

/* A matrix whose entries are each within `radius` of `centre`. */
struct uncertain {
    double *centre, *radius;
};

static struct uncertain uncertain_new(struct arena *arena, int rows, int columns) {
    return (struct uncertain){dense_new(arena, rows, columns), dense_new(arena, rows, columns)};
}

static struct uncertain uncertain_at(struct uncertain matrix, int place) {
    return (struct uncertain){&matrix.centre[place], &matrix.radius[place]};
}

/* to += factor from, for a factor known within `radius`. */
static void add_uncertain(int count, double factor, double radius, struct uncertain from,
                          struct uncertain to) {
    radius += ROUNDING * fabs(factor);
    for (int j = 0; j < count && radius != 0; j++) {
        to.centre[j] += factor * from.centre[j];
        to.radius[j] += (fabs(factor) + radius) * from.radius[j] + radius * fabs(from.centre[j]);
    }
}

/* Entries of a matrix of expressions, over the envelope of the scheduling. */
static void enclose(const struct expression_matrix *matrix, int first, int count,
                    const struct interval *variables, struct uncertain to) {
    for (int i = 0; i < count; i++) {
        struct interval range = expression_range(matrix->at[first + i], variables);
        to.centre[i] = interval_centre(range);
        to.radius[i] = 0.5 * (range.high - range.low);
    }
}

static struct interval *scheduling_envelope(const struct model *model, struct arena *scratch) {
    struct interval *box = ARENA_NEW(scratch, struct interval, model->scheduling.count);
    for (int i = 0; box && i < model->scheduling.count; i++) {
        box[i] = model->parameters[model->scheduling.at[i].parameter].envelope;
    }
    return box;
}

/* Whatever the dynamics, the state bounds of a step may imply its other rows. */
static bool drop_within_step(struct row *rows, int count, int nx, double *budget) {
    struct arena arena = {0};
    struct linear_rows linear;
    bool ok = linear_rows_create(&linear, rows, count, nx, &arena);
    for (int i = 0; ok && i < count; i++) {
        bool gives_box = rows[i].kind == ROW_STATE_BOUND && rows[i].soft == 0;
        dense_copy(nx, rows[i].state, &linear.centre[i * nx]);
        linear.is_known[i] = row_kind_is_on_states(rows[i].kind);
        linear.may_drop[i] = !gives_box;
        for (int j = 0; j < nx && gives_box; j++) {
            if (rows[i].state[j] == 1) {
                linear.box[j] = (struct interval){rows[i].low, rows[i].high};
            }
        }
    }
    ok = ok && linear_rows_drop_implied(&linear, budget, &arena);
    arena_free(&arena);
    return ok;
}

static bool drop_within_steps(struct problem *problem, double *budget) {
    bool ok = true;
    for (int first = 0, end = 0; ok && first < problem->row_count; first = end) {
        while (end < problem->row_count && problem->rows[end].step == problem->rows[first].step) {
            end++;
        }
        ok = drop_within_step(&problem->rows[first], end - first, problem->model->states.count,
                              budget);
    }
    return ok;
}

/* Over the whole horizon the variables are the plan, the parameters, and a constant 1. */
struct horizon {
    const struct model *model;
    struct linear_rows linear;
    struct uncertain A, B, E, offset; /* hold at every step */
    struct uncertain state, next;     /* states x columns */
};

static int parameter_column(const struct model *model, const struct signal *signal, int step) {
    return model->decision_count + signal_parameter(signal, step);
}

/* A solve or an exponential errs in proportion to the matrix, not to the entry: one that comes out
   as zero need not be. Each state is measured against its envelope. */
static void doubt(const struct model *model, int columns, bool beside_identity,
                  struct uncertain matrix) {
    const double accuracy = 1e-9;
    const struct parameter *states = model->parameters;
    for (int j = 0; j < columns; j++) {
        double size = beside_identity ? 1 / interval_magnitude(states[j].envelope) : 0;
        for (int i = 0; i < model->states.count; i++) {
            size = fmax(size, fabs(matrix.centre[i * columns + j]) /
                                  interval_magnitude(states[i].envelope));
        }
        for (int i = 0; i < model->states.count; i++) {
            matrix.radius[i * columns + j] =
                accuracy * size * interval_magnitude(states[i].envelope);
        }
    }
}

/* False where the discrete plant cannot be enclosed: it varies, and is not written out. */
static bool enclose_plant(struct horizon *horizon, struct arena *scratch) {
    const struct model *model = horizon->model;
    const struct dynamics *dynamics = &model->dynamics;
    struct plant *plant = plant_create(model, scratch);
    struct interval *variables = scheduling_envelope(model, scratch);
    if (!plant || !variables || !plant_set_centre(plant) ||
        (plant->varies && (dynamics->continuous || dynamics->has_M))) {
        return false;
    }
    const struct expression_matrix *written[] = {&dynamics->A, &dynamics->B, &dynamics->E,
                                                 &dynamics->offset};
    const double *computed[] = {plant->A, plant->B, plant->E, plant->offset};
    struct uncertain *enclosed[] = {&horizon->A, &horizon->B, &horizon->E, &horizon->offset};
    for (int m = 0; m < 4; m++) {
        int count = written[m]->rows * written[m]->columns;
        *enclosed[m] = uncertain_new(scratch, count, 1);
        if (scratch->failed) {
            return false;
        }
        if (plant->varies) {
            enclose(written[m], 0, count, variables, *enclosed[m]);
        } else {
            dense_copy(count, computed[m], enclosed[m]->centre);
        }
        if (dynamics->continuous || dynamics->has_M) {
            doubt(model, written[m]->columns, m == 0, *enclosed[m]);
        }
    }
    return true;
}

/* False unless bounds or rates confine every input. */
static bool fill_box(const struct model *model, struct interval *box) {
    int nu = model->inputs.count;
    for (int j = 0; j < model->parameter_count; j++) {
        box[model->decision_count + j] = model->parameters[j].envelope;
    }
    box[model->decision_count + model->parameter_count] = interval_point(1);
    for (int j = 0; j < model->decision_count; j++) {
        const struct signal *input = &model->inputs.at[j % nu];
        box[j] = input->bounds;
        if (input->parameter != MODEL_UNSET) {
            struct interval before = box[j < nu ? parameter_column(model, input, 0) : j - nu];
            box[j].low = fmax(box[j].low, nextafter(before.low + input->rate.low, -INFINITY));
            box[j].high = fmin(box[j].high, nextafter(before.high + input->rate.high, INFINITY));
        }
        if (!interval_is_finite(box[j]) || box[j].low > box[j].high) {
            return false;
        }
    }
    return true;
}

static void add_entry(struct uncertain from, int entry, struct uncertain to, int column) {
    to.centre[column] += from.centre[entry];
    to.radius[column] += from.radius[entry];
}

static void advance(struct horizon *horizon, int step) {
    const struct model *model = horizon->model;
    int nx = model->states.count;
    int nu = model->inputs.count;
    int nd = model->disturbances.count;
    int columns = horizon->linear.columns;
    struct uncertain next = horizon->next;
    dense_zero(nx * columns, next.centre);
    dense_zero(nx * columns, next.radius);
    for (int i = 0; i < nx; i++) {
        struct uncertain row = uncertain_at(next, i * columns);
        for (int j = 0; j < nx; j++) {
            add_uncertain(columns, horizon->A.centre[i * nx + j], horizon->A.radius[i * nx + j],
                          uncertain_at(horizon->state, j * columns), row);
        }
        for (int j = 0; j < nu; j++) {
            add_entry(horizon->B, i * nu + j, row, step * nu + j);
        }
        for (int j = 0; j < nd; j++) {
            add_entry(horizon->E, i * nd + j, row,
                      parameter_column(model, &model->disturbances.at[j], step));
        }
        add_entry(horizon->offset, i, row, columns - 1);
    }
    horizon->next = horizon->state;
    horizon->state = next;
}

static void write_row(struct horizon *horizon, int index) {
    const struct model *model = horizon->model;
    struct linear_rows *linear = &horizon->linear;
    const struct row *row = &linear->rows[index];
    int nu = model->inputs.count;
    struct uncertain to =
        uncertain_at((struct uncertain){linear->centre, linear->radius}, index * linear->columns);
    for (int i = 0; i < model->states.count; i++) {
        add_uncertain(linear->columns, row->state[i], 0,
                      uncertain_at(horizon->state, i * linear->columns), to);
    }
    dense_add(nu, 1, row->input, &to.centre[row->step * nu]);
    if (row->kind == ROW_RATE) {
        int before =
            row->step > 0 ? (row->step - 1) * nu : parameter_column(model, model->inputs.at, 0);
        dense_copy(nu, row->previous, &to.centre[before]);
    }
    linear->is_known[index] = true;
    linear->may_drop[index] = row_kind_is_on_states(row->kind);
}

static bool drop_over_horizon(struct problem *problem, double *budget, struct arena *scratch) {
    const struct model *model = problem->model;
    int nx = model->states.count;
    int columns = model->decision_count + model->parameter_count + 1;
    struct horizon horizon = {.model = model};
    if ((double)problem->row_count * columns > MOST_COEFFICIENTS ||
        !enclose_plant(&horizon, scratch)) {
        return !scratch->failed;
    }
    horizon.state = uncertain_new(scratch, nx, columns);
    horizon.next = uncertain_new(scratch, nx, columns);
    if (!linear_rows_create(&horizon.linear, problem->rows, problem->row_count, columns, scratch) ||
        !fill_box(model, horizon.linear.box)) {
        return !scratch->failed;
    }
    for (int i = 0; i < nx; i++) {
        horizon.state.centre[i * columns + parameter_column(model, &model->states.at[i], 0)] = 1;
    }
    for (int step = 0, index = 0; index < problem->row_count; step++) {
        advance(&horizon, step);
        for (; index < problem->row_count && problem->rows[index].step == step; index++) {
            write_row(&horizon, index);
        }
    }
    return linear_rows_drop_implied(&horizon.linear, budget, scratch);
}

/* In the qp form the variables are the decisions and a constant -1, which multiplies h. */
static bool drop_raw(struct problem *problem, double *budget, struct arena *scratch) {
    const struct model *model = problem->model;
    int n = model->decision_count;
    struct linear_rows linear;
    struct interval *variables = scheduling_envelope(model, scratch);
    if (!linear_rows_create(&linear, problem->rows, problem->row_count, n + 1, scratch)) {
        return false;
    }
    for (int j = 0; j < model->inputs.count; j++) {
        linear.box[j] = model->inputs.at[j].bounds;
    }
    linear.box[n] = interval_point(-1);
    for (int i = 0; i < problem->row_count; i++) {
        int raw = problem->rows[i].raw;
        struct uncertain to =
            uncertain_at((struct uncertain){linear.centre, linear.radius}, i * (n + 1));
        linear.is_known[i] = linear.may_drop[i] = problem->rows[i].kind == ROW_RAW;
        if (linear.is_known[i]) {
            enclose(&model->qp.H, raw * n, n, variables, to);
            enclose(&model->qp.h, raw, 1, variables, uncertain_at(to, n));
        }
    }
    return linear_rows_drop_implied(&linear, budget, scratch);
}

/* A side goes with the limit that it lies behind, and a row with its last limit. */
static void remove_dropped(struct problem *problem, int *places) {
    int kept = 0;
    for (int i = 0; i < problem->row_count; i++) {
        const struct row *row = &problem->rows[i];
        places[i] = kept;
        kept += row->upper_side != MODEL_UNSET || row->lower_side != MODEL_UNSET;
    }
    for (int s = 0; s < problem->side_count; s++) {
        struct side *side = &problem->sides[s];
        side->row =
            problem_limiting_side(problem, side) == MODEL_UNSET ? MODEL_UNSET : places[side->row];
    }
    for (int i = 0; i < problem->row_count; i++) {
        problem->rows[places[i]] = problem->rows[i]; /* the next overwrites one that has gone */
    }
    problem->row_count = kept;
}

bool problem_drop_sides(struct problem *problem, struct arena *scratch, struct error *error) {
    double step_budget = MOST_WORK / 4;
    double budget = MOST_WORK;
    int *places = ARENA_NEW(scratch, int, problem->row_count);
    bool ok = problem->model->is_raw_qp ? drop_raw(problem, &budget, scratch)
                                        : drop_within_steps(problem, &step_budget) &&
                                              drop_over_horizon(problem, &budget, scratch);
    if (!ok || !places) {
        return FAIL_MEMORY(error);
    }
    remove_dropped(problem, places);
    return true;
}
