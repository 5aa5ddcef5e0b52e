/* The Riccati equation is solved by Newton's method (Hewer, 1971), which reaches the stabilising
   solution even where Q leaves an unstable mode unweighted. It needs a stabilising gain to start
   from: that of a Q made positive definite, found by doubling (Anderson, 1978). */
#include "qp/regulator.h"

#include "qp/dense.h"

enum { MOST_DOUBLINGS = 40, MOST_NEWTON_STEPS = 50 };

struct riccati {
    int nx, nu;
    const double *A, *B, *R;
    double *Q;                               /* C'QC */
    double *unit;                            /* a typical size of each state */
    double *a, *g, *h;                       /* the iterates of doubling */
    double *first, *second, *third, *fourth; /* room for any of the matrices */
    struct regulator *result;
};

static bool has_died_away(const struct riccati *riccati) {
    int nx = riccati->nx;
    for (int i = 0; i < nx; i++) {
        for (int j = 0; j < nx; j++) {
            if (!(fabs(riccati->a[i * nx + j]) * riccati->unit[j] <= 1e-12 * riccati->unit[i])) {
                return false;
            }
        }
    }
    return true;
}

/* Solves X = h + a' X inv(I + g X) a into h, doubling the horizon at each turn. With g = 0 that is
   a Lyapunov equation. False unless the closed loop is stable. */
static bool solve_by_doubling(struct riccati *riccati) {
    int nx = riccati->nx;
    double *inverse = riccati->first;
    double *product = riccati->second;
    double *transposed = riccati->third;
    double *spare = riccati->fourth;
    for (int turn = 0; turn < MOST_DOUBLINGS && !has_died_away(riccati); turn++) {
        dense_multiply(nx, nx, nx, riccati->g, riccati->h, product);
        for (int i = 0; i < nx; i++) {
            product[i * nx + i] += 1;
        }
        dense_identity(nx, inverse);
        if (!dense_solve(nx, nx, product, inverse)) {
            return false;
        }
        dense_transpose(nx, nx, riccati->a, transposed);
        dense_multiply(nx, nx, nx, inverse, riccati->g, product);
        dense_add_congruent(nx, nx, product, transposed, riccati->g);
        dense_multiply(nx, nx, nx, riccati->h, inverse, product);
        dense_add_congruent(nx, nx, product, riccati->a, riccati->h);
        dense_multiply(nx, nx, nx, inverse, riccati->a, product);
        dense_multiply(nx, nx, nx, riccati->a, product, spare);
        dense_copy(nx * nx, spare, riccati->a);
    }
    return has_died_away(riccati) && dense_is_finite(nx * nx, riccati->h);
}

/* result = -inv(R + B'PB) B', which turns the slope of the cost to go into an input. */
static bool input_response(const struct riccati *riccati, double *result) {
    int nx = riccati->nx;
    int nu = riccati->nu;
    double *curvature = riccati->fourth;
    dense_copy(nu * nu, riccati->R, curvature);
    dense_add_congruent(nx, nu, riccati->result->P, riccati->B, curvature);
    for (int i = 0; i < nu * nu; i++) {
        curvature[i] = -curvature[i];
    }
    dense_transpose(nx, nu, riccati->B, result);
    return dense_solve(nu, nx, curvature, result);
}

/* Takes h as P, and derives the gain and the closed loop. */
static bool adopt_weight(struct riccati *riccati) {
    struct regulator *result = riccati->result;
    int nx = riccati->nx;
    for (int i = 0; i < nx; i++) {
        for (int j = 0; j < nx; j++) {
            result->P[i * nx + j] = 0.5 * (riccati->h[i * nx + j] + riccati->h[j * nx + i]);
        }
    }
    if (!input_response(riccati, riccati->first)) {
        return false;
    }
    dense_multiply(nx, nx, nx, result->P, riccati->A, riccati->second);
    dense_multiply(riccati->nu, nx, nx, riccati->first, riccati->second, result->K);
    dense_multiply(nx, riccati->nu, nx, riccati->B, result->K, result->closed_loop);
    dense_add(nx * nx, 1, riccati->A, result->closed_loop);
    return true;
}

static bool find_stabilising_gain(struct riccati *riccati) {
    int nx = riccati->nx;
    dense_zero(nx * nx, riccati->result->P);
    if (!input_response(riccati, riccati->first)) {
        return false;
    }
    dense_multiply(nx, riccati->nu, nx, riccati->B, riccati->first, riccati->second);
    dense_zero(nx * nx, riccati->g);
    dense_add(nx * nx, -1, riccati->second, riccati->g);
    /* In the states' own units, the added weight is what moving the easiest of them costs. */
    double ease = 0;
    for (int i = 0; i < nx; i++) {
        ease = fmax(ease, riccati->g[i * nx + i] / (riccati->unit[i] * riccati->unit[i]));
    }
    dense_copy(nx * nx, riccati->A, riccati->a);
    dense_copy(nx * nx, riccati->Q, riccati->h);
    for (int i = 0; i < nx && ease > 0; i++) {
        riccati->h[i * nx + i] += 1 / (ease * riccati->unit[i] * riccati->unit[i]);
    }
    return solve_by_doubling(riccati) && adopt_weight(riccati);
}

/* h = the cost to go under the present gain. */
static bool evaluate_gain(struct riccati *riccati) {
    int nx = riccati->nx;
    dense_copy(nx * nx, riccati->result->closed_loop, riccati->a);
    dense_zero(nx * nx, riccati->g);
    dense_copy(nx * nx, riccati->Q, riccati->h);
    dense_add_congruent(riccati->nu, nx, riccati->R, riccati->result->K, riccati->h);
    return solve_by_doubling(riccati);
}

static bool solve_riccati(struct riccati *riccati) {
    int nx = riccati->nx;
    if (!find_stabilising_gain(riccati)) {
        return false;
    }
    bool settled = false;
    for (int step = 0; step < MOST_NEWTON_STEPS && !settled; step++) {
        if (!evaluate_gain(riccati)) {
            return step > 0; /* an unweighted integrator is left alone in the limit */
        }
        settled = true;
        for (int i = 0; i < nx * nx; i += nx + 1) {
            settled &= fabs(riccati->h[i] - riccati->result->P[i]) <= 1e-12 * riccati->h[i];
        }
        if (!adopt_weight(riccati)) {
            return false;
        }
    }
    return true;
}

/* The cost to go is x'Px + 2 s'x, where P w + s = inv(I - closed_loop') (P w - C'Q r). */
static bool find_feedforward(struct riccati *riccati, const struct model *model) {
    struct regulator *result = riccati->result;
    int nx = riccati->nx;
    int nu = riccati->nu;
    int ny = model->outputs.count;
    double *response = riccati->first;
    if (!input_response(riccati, response)) {
        return false;
    }
    dense_identity(nx, riccati->a);
    dense_add(nx * nx, -1, result->closed_loop, riccati->a);
    dense_transpose(nu, nx, response, riccati->second);
    if (!dense_solve(nx, nu, riccati->a, riccati->second)) {
        return false;
    }
    dense_transpose(nx, nu, riccati->second, response);
    dense_multiply(nu, nx, nx, response, result->P, result->from_known);
    dense_multiply(ny, ny, nx, model->cost.Q.at, model->dynamics.C.at, riccati->second);
    for (int i = 0; i < nu; i++) {
        for (int j = 0; j < ny; j++) {
            result->from_reference[i * ny + j] =
                -dense_dot(nx, &response[i * nx], &riccati->second[j * nx]);
        }
    }
    return true;
}

struct regulator *regulator_create(const struct model *model, struct arena *arena) {
    int nx = model->states.count;
    int nu = model->inputs.count;
    int ny = model->outputs.count;
    int room = (nx + nu + ny) * (nx + nu);
    struct regulator *regulator = ARENA_NEW(arena, struct regulator, 1);
    struct plant *plant = plant_create(model, arena);
    if (!regulator || !plant) {
        return NULL;
    }
    *regulator = (struct regulator){
        .model = model,
        .plant = plant,
        .known = ARENA_NEW(arena, double, nx),
        .P = dense_new(arena, nx, nx),
        .K = dense_new(arena, nu, nx),
        .from_known = dense_new(arena, nu, nx),
        .from_reference = dense_new(arena, nu, ny),
        .closed_loop = dense_new(arena, nx, nx),
    };
    struct riccati riccati = {.nx = nx,
                              .nu = nu,
                              .A = plant->A,
                              .B = plant->B,
                              .R = model->cost.R.at,
                              .result = regulator};
    double **matrices[] = {&riccati.Q,      &riccati.unit,  &riccati.a,
                           &riccati.g,      &riccati.h,     &riccati.first,
                           &riccati.second, &riccati.third, &riccati.fourth};
    for (size_t i = 0; i < sizeof matrices / sizeof *matrices; i++) {
        *matrices[i] = ARENA_NEW(arena, double, room);
    }
    if (arena->failed || !plant_set_centre(plant)) {
        return NULL;
    }
    for (int i = 0; i < nx; i++) {
        riccati.unit[i] = interval_magnitude(model->states.at[i].range);
    }
    dense_add_congruent(ny, nx, model->cost.Q.at, model->dynamics.C.at, riccati.Q);
    return solve_riccati(&riccati) && find_feedforward(&riccati, model) ? regulator : NULL;
}

void regulator_input(struct regulator *regulator, const double *parameters, double *input) {
    const struct signal_list *outputs = &regulator->model->outputs;
    struct plant *plant = regulator->plant;
    int nx = plant->states;
    (void)plant_set_step(plant, parameters, 0); /* a failure shows as NaN */
    plant_known(plant, parameters, 0, regulator->known);
    for (int i = 0; i < plant->inputs; i++) {
        input[i] = dense_dot(nx, &regulator->K[i * nx], parameters) +
                   dense_dot(nx, &regulator->from_known[i * nx], regulator->known);
        for (int j = 0; j < outputs->count; j++) {
            int place = outputs->at[j].parameter;
            if (place != MODEL_UNSET) {
                input[i] += regulator->from_reference[i * outputs->count + j] * parameters[place];
            }
        }
    }
}
