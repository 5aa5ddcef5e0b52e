#include "qp/plant.h"

#include "qp/dense.h"
#include "qp/entries.h"

#include <float.h>

enum { BALANCING_SWEEPS = 100, MOST_TERMS = 30, MOST_HALVINGS = 200 };

struct plant_work {
    const struct model *model;
    int columns;                                /* of a block [A B E offset] */
    double *block, *spare;                      /* states x columns */
    double *square, *series, *term, *next_term; /* states x states */
    double *balance;         /* a scale for each state, under which A is about as small as can be */
    double *asked, *current; /* scheduling values */
    bool is_set, is_valid;
};

/* block = inv(M) [A B E offset]. */
static bool evaluate_block(struct plant_work *work, const double *scheduling) {
    const struct dynamics *dynamics = &work->model->dynamics;
    int nx = work->model->states.count;
    double *to = entries_evaluate(&dynamics->A, scheduling, work->columns, work->block);
    to = entries_evaluate(&dynamics->B, scheduling, work->columns, to);
    to = entries_evaluate(&dynamics->E, scheduling, work->columns, to);
    entries_evaluate(&dynamics->offset, scheduling, work->columns, to);
    if (!dynamics->has_M) {
        return dense_is_finite(nx * work->columns, work->block);
    }
    entries_evaluate(&dynamics->M, scheduling, nx, work->square);
    return dense_solve(nx, work->columns, work->square, work->block);
}

/* Copies columns out of the block, and returns the place after them. */
static const double *extract(const struct plant *plant, const double *from, int columns,
                             double *to) {
    for (int i = 0; i < plant->states; i++) {
        for (int j = 0; j < columns; j++) {
            to[i * columns + j] = from[i * plant->work->columns + j];
        }
    }
    return from + columns;
}

/* The balanced infinity norm of the block's A. `sums` receives |A| balance. */
static double balanced_norm(const struct plant_work *work, int nx, double *sums) {
    double norm = 0;
    for (int i = 0; i < nx; i++) {
        sums[i] = 0;
        for (int j = 0; j < nx; j++) {
            sums[i] += fabs(work->block[i * work->columns + j]) * work->balance[j];
        }
        norm = fmax(norm, sums[i] / work->balance[i]);
    }
    return norm;
}

/* A power iteration towards the Perron vector of |A|, which minimises the norm. Only the number of
   halvings depends on it: sums and products round alike in any units. */
static void find_balance(struct plant_work *work, int nx) {
    const struct model *model = work->model;
    for (int i = 0; i < nx; i++) {
        work->balance[i] = 1;
    }
    for (int i = 0; i < model->scheduling.count; i++) {
        struct interval range = model->scheduling.at[i].range;
        work->asked[i] = 0.25 * range.low + 0.75 * range.high; /* couplings vanish at a centre */
    }
    if (!model->dynamics.continuous || !evaluate_block(work, work->asked)) {
        return;
    }
    for (int sweep = 0; sweep < BALANCING_SWEEPS; sweep++) {
        double norm = balanced_norm(work, nx, work->spare);
        dense_add(nx, 1 / fmax(norm, 1 / model->dynamics.step), work->spare, work->balance);
    }
}

/* series = the sum of (A step)^k / (k + 1)!, until no entry changes. */
static void sum_series(struct plant_work *work, int nx, double step) {
    double *term = work->term;
    double *next = work->next_term;
    dense_identity(nx, work->series);
    dense_identity(nx, term);
    bool changed = true;
    for (int k = 1; changed && k <= MOST_TERMS; k++) {
        double factor = step / (k + 1);
        dense_multiply(nx, nx, nx, work->square, term, next);
        changed = false;
        for (int i = 0; i < nx * nx; i++) {
            term[i] = factor * next[i];
            work->series[i] += term[i];
            changed |= fabs(term[i]) > DBL_EPSILON * fabs(work->series[i]);
        }
    }
}

/* Scaling and squaring on exp(A t) - I, which keeps the slow modes' digits however often the step
   is halved. */
static bool hold(struct plant *plant) {
    struct plant_work *work = plant->work;
    int nx = plant->states;
    int size = nx * work->columns;
    double step = work->model->dynamics.step;
    double norm = balanced_norm(work, nx, work->spare);
    int halvings = 0;
    for (; norm * step > 0.5 && halvings < MOST_HALVINGS; halvings++) {
        step /= 2;
    }
    extract(plant, work->block, nx, work->square);
    sum_series(work, nx, step);
    dense_multiply(nx, nx, work->columns, work->series, work->block, work->spare);
    dense_zero(size, work->block);
    dense_add(size, step, work->spare, work->block);
    for (int k = 0; k < halvings; k++) {
        extract(plant, work->block, nx, work->square);
        dense_multiply(nx, nx, work->columns, work->square, work->block, work->spare);
        for (int i = 0; i < size; i++) {
            work->block[i] = 2 * work->block[i] + work->spare[i];
        }
    }
    for (int i = 0; i < nx; i++) {
        work->block[i * work->columns + i] += 1;
    }
    return halvings < MOST_HALVINGS && dense_is_finite(size, work->block);
}

bool plant_set(struct plant *plant, const double *scheduling) {
    struct plant_work *work = plant->work;
    const struct model *model = work->model;
    int count = plant->varies ? model->scheduling.count : 0;
    bool same = work->is_set;
    for (int i = 0; i < count; i++) {
        same = same && scheduling[i] == work->current[i];
        work->current[i] = scheduling[i];
    }
    if (same) {
        return work->is_valid;
    }
    work->is_set = true;
    work->is_valid =
        evaluate_block(work, scheduling) && (!model->dynamics.continuous || hold(plant));
    for (int i = 0; !work->is_valid && i < plant->states * work->columns; i++) {
        work->block[i] = NAN;
    }
    const double *from = extract(plant, work->block, plant->states, plant->A);
    from = extract(plant, from, plant->inputs, plant->B);
    from = extract(plant, from, plant->disturbances, plant->E);
    extract(plant, from, 1, plant->offset);
    return work->is_valid;
}

bool plant_set_centre(struct plant *plant) {
    const struct signal_list *scheduling = &plant->work->model->scheduling;
    for (int i = 0; i < scheduling->count; i++) {
        plant->work->asked[i] = interval_centre(scheduling->at[i].range);
    }
    return plant_set(plant, plant->work->asked);
}

bool plant_set_step(struct plant *plant, const double *parameters, int step) {
    const struct signal_list *scheduling = &plant->work->model->scheduling;
    for (int i = 0; i < scheduling->count; i++) {
        plant->work->asked[i] = parameters[signal_parameter(&scheduling->at[i], step)];
    }
    return plant_set(plant, plant->work->asked);
}

void plant_known(const struct plant *plant, const double *parameters, int step, double *known) {
    const struct signal_list *disturbances = &plant->work->model->disturbances;
    dense_copy(plant->states, plant->offset, known);
    for (int j = 0; j < disturbances->count; j++) {
        double value = parameters[signal_parameter(&disturbances->at[j], step)];
        for (int i = 0; i < plant->states; i++) {
            known[i] += plant->E[i * disturbances->count + j] * value;
        }
    }
}

struct plant *plant_create(const struct model *model, struct arena *arena) {
    const struct dynamics *dynamics = &model->dynamics;
    int nx = model->states.count;
    int columns = nx + model->inputs.count + model->disturbances.count + 1;
    struct plant *plant = ARENA_NEW(arena, struct plant, 1);
    struct plant_work *work = ARENA_NEW(arena, struct plant_work, 1);
    if (!plant || !work) {
        return NULL;
    }
    *work = (struct plant_work){
        .model = model,
        .columns = columns,
        .block = dense_new(arena, nx, columns),
        .spare = dense_new(arena, nx, columns),
        .square = dense_new(arena, nx, nx),
        .series = dense_new(arena, nx, nx),
        .term = dense_new(arena, nx, nx),
        .next_term = dense_new(arena, nx, nx),
        .balance = ARENA_NEW(arena, double, nx),
        .asked = ARENA_NEW(arena, double, model->scheduling.count),
        .current = ARENA_NEW(arena, double, model->scheduling.count),
    };
    *plant = (struct plant){
        .states = nx,
        .inputs = model->inputs.count,
        .disturbances = model->disturbances.count,
        .A = dense_new(arena, nx, nx),
        .B = ARENA_NEW(arena, double, nx * model->inputs.count),
        .E = ARENA_NEW(arena, double, nx * model->disturbances.count),
        .offset = ARENA_NEW(arena, double, nx),
        .gains_vary = !entries_are_constant(&dynamics->M) || !entries_are_constant(&dynamics->A) ||
                      !entries_are_constant(&dynamics->B),
        .work = work,
    };
    if (arena->failed) {
        return NULL;
    }
    plant->varies = plant->gains_vary || !entries_are_constant(&dynamics->E) ||
                    !entries_are_constant(&dynamics->offset);
    find_balance(work, nx);
    return plant;
}
