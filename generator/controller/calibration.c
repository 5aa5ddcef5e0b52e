#include "controller/calibration.h"

#include "qp/dense.h"

#include <gsl/gsl_statistics_double.h>

enum { MATRIX_SAMPLES = 32 };

/* Relative to a row's terms: far below float32's rounding, and far above the solver's. */
static const double SLIVER = 1e-9;

struct workspace {
    struct exact *exact;
    struct qp tight; /* the exact problem, with each limit moved in by a sliver */
    struct solver *solver;
    double *multipliers;
    double *factor, *image, *parameters, *state;
};

double row_value(const struct exact *exact, int row, const double *plan) {
    int index = row_side(&exact->problem->rows[row]);
    const struct side *side = &exact->problem->sides[index];
    return (side->limit - qp_slack(&exact->qp, index, plan)) / side->factor;
}

void row_multipliers(const struct exact *exact, double *multipliers) {
    const struct problem *problem = exact->problem;
    dense_zero(problem->row_count, multipliers);
    for (int i = 0; i < problem->side_count; i++) {
        if (problem->sides[i].row != MODEL_UNSET) {
            multipliers[problem->sides[i].row] += problem->sides[i].factor * exact->multipliers[i];
        }
    }
}

double coarse(double x) {
    int exponent = 0;
    double fraction = frexp(x, &exponent);
    return ldexp(round(256 * fraction), exponent - 8);
}

static void add_matrices(struct calibration *calibration, const struct workspace *work) {
    const struct problem *problem = work->exact->problem;
    const struct qp *qp = &work->exact->qp;
    int size = qp->decisions;
    bool factored = dense_inverse_factor(size, qp->Q, work->factor);
    dense_add(size * size, 1.0 / MATRIX_SAMPLES, qp->Q, calibration->Q);
    for (int r = 0; r < problem->row_count; r++) {
        int side = row_side(&problem->rows[r]);
        double scale = 1 / problem->sides[side].factor;
        dense_add(size, scale / MATRIX_SAMPLES, qp->H + side * size, calibration->H + r * size);
        dense_multiply(size, size, 1, work->factor, qp->H + side * size, work->image);
        calibration->compliance[r] +=
            factored ? scale * scale * dense_dot(size, work->image, work->image) / MATRIX_SAMPLES
                     : 0;
    }
}

/* Whether some plan for the last problem keeps clear of every limit. */
static bool has_interior(const struct workspace *work) {
    const struct qp *qp = &work->exact->qp;
    for (int i = 0; i < qp->constraints; i++) {
        double terms = fabs(qp->h[i]);
        for (int j = 0; j < qp->decisions; j++) {
            terms += fabs(qp->H[i * qp->decisions + j] * work->exact->plan[j]);
        }
        work->tight.h[i] = qp->h[i] - SLIVER * terms;
    }
    solver_factor(work->solver);
    return solver_solve(work->solver, work->image, work->multipliers) != EXACT_INFEASIBLE;
}

static bool fail_without_interior(const struct workspace *work, struct error *error) {
    const struct problem *problem = work->exact->problem;
    const struct side *blamed = NULL;
    for (int i = 0; i < problem->side_count; i++) {
        blamed = solver_is_in_conflict(work->solver, i) ? &problem->sides[i] : blamed;
    }
    return FAIL_AT(error, problem->model->path, blamed ? blamed->line : 0,
                   "%s can be met only as an equality, which no float32 plan can be proved to "
                   "meet exactly; give it a tolerance, or use it to eliminate a variable",
                   blamed ? blamed->name : "a constraint");
}

static bool start_solvers(struct workspace *work, struct arena *arena,
                          const struct problem *problem, struct error *error) {
    work->exact = exact_create(problem, error);
    if (!work->exact) {
        return false;
    }
    work->tight = work->exact->qp;
    work->tight.h = dense_new(arena, 1, problem->side_count);
    work->multipliers = dense_new(arena, 1, problem->side_count);
    work->solver = solver_create(&work->tight, arena);
    return !arena->failed || FAIL_MEMORY(error);
}

static void add_magnitudes(struct calibration *calibration, const struct workspace *work,
                           const float *parameters) {
    const struct problem *problem = work->exact->problem;
    const struct model *model = problem->model;
    const double *plan = work->exact->plan;
    int inputs = model->is_raw_qp ? model->decision_count : model->inputs.count;
    int states = model->states.count;
    for (int i = 0; i < model->decision_count; i++) {
        calibration->caps.input[i % inputs] =
            fmax(calibration->caps.input[i % inputs], fabs(plan[i]));
    }
    for (int r = 0; r < problem->row_count; r++) {
        const struct row *row = &problem->rows[r];
        double limit = isfinite(row->high) ? row->high : row->low;
        double reach = fmax(fabs(limit), fabs(row_value(work->exact, r, plan) - limit));
        calibration->span[r] = isfinite(row->high - row->low) ? row->high - row->low
                                                              : fmax(calibration->span[r], reach);
    }
    dense_zero(states, work->state);
    for (int step = 0; states && step < model->horizon; step++) {
        for (int i = 0; i < model->parameter_count; i++) {
            const struct parameter *parameter = &model->parameters[i];
            work->parameters[i] = step && parameter->group == PARAMETER_STATE
                                      ? work->state[i]
                                      : parameters[signal_parameter(parameter->signal, step)];
        }
        exact_advance(work->exact, work->parameters, plan + step * inputs, work->state);
        for (int i = 0; i < states; i++) {
            double *cap = &calibration->caps.state[step * states + i];
            *cap = fmax(*cap, fmax(fabs(work->state[i]), fabsf(parameters[i])));
        }
    }
}

static void summarise(struct calibration *calibration, const struct problem *problem,
                      double *sorted) {
    const struct model *model = problem->model;
    const struct certificate *certificate = &model->certificate;
    dense_copy(CALIBRATION_SAMPLES, calibration->costs, sorted);
    double cost = fmax(0, gsl_stats_median(sorted, 1, CALIBRATION_SAMPLES));
    calibration->allowance = certificate->gamma + coarse(certificate->gamma_relative * cost);
    double logs = log(calibration->allowance);
    int count = 1;
    for (int r = 0; r < problem->row_count; r++) {
        calibration->compliance[r] = coarse(calibration->compliance[r]);
        /* A row that is active at every sample has shown no spread. */
        bool has_width = isfinite(problem->rows[r].high - problem->rows[r].low);
        double least =
            has_width ? 0 : 4 * sqrt(calibration->compliance[r] * calibration->allowance);
        calibration->span[r] = coarse(fmax(calibration->span[r], least));
        for (int i = 0; i < CALIBRATION_SAMPLES; i++) {
            double energy = calibration->compliance[r] *
                            pow(calibration->multipliers[i * problem->row_count + r], 2);
            if (energy > 0x1p-20 * calibration->allowance) {
                logs += log(energy);
                count++;
            }
        }
    }
    calibration->energy = coarse(exp(logs / count));
    /* Room for the rest of the envelope, and for optima that the samples missed. */
    double room = fmax(certificate->envelope, 2);
    for (int i = 0; i < model->decision_count; i++) {
        double least = sqrt(calibration->allowance / calibration->Q[i * model->decision_count + i]);
        calibration->caps.input[i] = coarse(4 * room * fmax(calibration->caps.input[i], least));
    }
    for (int i = 0; i < model->horizon * model->states.count; i++) {
        calibration->caps.state[i] = coarse(2 * room * calibration->caps.state[i]);
    }
}

bool calibration_measure(struct calibration *calibration, struct arena *arena,
                         const struct problem *problem, const struct sampler *sampler,
                         struct error *error) {
    const struct model *model = problem->model;
    int size = model->decision_count;
    *calibration = (struct calibration){
        .parameters = ARENA_NEW(arena, float, CALIBRATION_SAMPLES * model->parameter_count),
        .plans = dense_new(arena, CALIBRATION_SAMPLES, size),
        .multipliers = dense_new(arena, CALIBRATION_SAMPLES, problem->row_count),
        .costs = dense_new(arena, CALIBRATION_SAMPLES, 1),
        .Q = dense_new(arena, size, size),
        .H = dense_new(arena, problem->row_count, size),
        .compliance = dense_new(arena, 1, problem->row_count),
        .span = dense_new(arena, 1, problem->row_count),
        .caps = {dense_new(arena, 1, size), dense_new(arena, model->horizon, model->states.count)},
    };
    struct workspace work = {.factor = dense_new(arena, size, size),
                             .image = dense_new(arena, 1, size + CALIBRATION_SAMPLES),
                             .parameters = dense_new(arena, 1, model->parameter_count),
                             .state = dense_new(arena, 1, model->states.count)};
    if (arena->failed) {
        return FAIL_MEMORY(error);
    }
    bool ok = start_solvers(&work, arena, problem, error);
    bool roomy = false;
    for (int i = 0; ok && i < CALIBRATION_SAMPLES; i++) {
        float *parameters = calibration->parameters + i * model->parameter_count;
        ok = sampler_draw(sampler, work.exact, 0, RANDOM_CALIBRATION, (uint64_t)i, parameters,
                          error);
        if (ok) {
            dense_copy(size, work.exact->plan, calibration->plans + i * size);
            row_multipliers(work.exact, calibration->multipliers + i * problem->row_count);
            calibration->costs[i] = work.exact->cost;
            add_magnitudes(calibration, &work, parameters);
        }
        if (ok && i < MATRIX_SAMPLES) {
            add_matrices(calibration, &work);
            roomy = roomy || has_interior(&work);
            ok = roomy || i + 1 < MATRIX_SAMPLES || fail_without_interior(&work, error);
        }
    }
    exact_free(work.exact);
    if (ok) {
        summarise(calibration, problem, work.image);
    }
    return ok;
}
