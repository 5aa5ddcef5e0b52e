#include "qp/dense.h"
#include "tests/support/optimality.h"
#include "tests/support/small_model.h"
#include "tests/support/testing.h"

enum { MODELS = 300, DRAWS = 10, MOST = 128 };

static void draw(struct random_model *random, int index, float *parameters) {
    struct error error;
    assert_ok(sampler_draw(random->sampler, random->exact, 1, RANDOM_TRAINING, (uint64_t)index,
                           parameters, &error),
              &error);
}

static double quadratic(const struct matrix *weight, const double *v) {
    double sum = 0;
    for (int i = 0; i < weight->rows; i++) {
        sum += v[i] * dense_dot(weight->rows, &weight->at[i * weight->rows], v);
    }
    return sum;
}

static double penalty(const struct signal *signal, double value) {
    double excess = fmax(0, fmax(value - signal->bounds.high, signal->bounds.low - value));
    return signal->soft * excess * excess;
}

/* `now` holds the parameters with x_(k+1) as the state and step k first in each preview. */
static double state_cost(const struct problem *problem, const double *now, bool last) {
    const struct model *model = problem->model;
    int nx = model->states.count;
    double cost = 0;
    double errors[MOST] = {0};
    for (int i = 0; i < nx; i++) {
        cost += penalty(&model->states.at[i], now[i]);
    }
    for (int i = 0; i < model->outputs.count; i++) {
        const struct signal *output = &model->outputs.at[i];
        double y = dense_dot(nx, &model->dynamics.C.at[i * nx], now);
        errors[i] = y - (output->parameter == MODEL_UNSET ? 0 : now[output->parameter]);
        cost += penalty(output, y);
    }
    if (last && model->cost.terminal_lqr) {
        return cost + quadratic(&problem->terminal_weight, now);
    }
    bool replaced = last && model->cost.terminal.rows > 0;
    return cost + quadratic(replaced ? &model->cost.terminal : &model->cost.Q, errors);
}

static void assert_sides_of_step(const struct exact *exact, int step, const double *plan,
                                 const double *x, const double *previous) {
    const struct problem *problem = exact->problem;
    int nx = problem->model->states.count;
    int nu = problem->model->inputs.count;
    for (int s = 0; s < problem->side_count; s++) {
        const struct side *side = &problem->sides[s];
        if (side->step != step || side->row == MODEL_UNSET) {
            continue;
        }
        const struct row *row = &problem->rows[side->row];
        double value = dense_dot(nx, row->state, x) + dense_dot(nu, row->input, &plan[step * nu]) +
                       dense_dot(nu, row->previous, previous);
        double row_slack = side->factor * ((side->factor > 0 ? row->high : row->low) - value);
        double slack = qp_slack(&exact->qp, s, plan);
        assert_int_equal(row->step, step);
        assert_near(slack, side->limit - side->factor * value, 1e-10);
        assert_true(row_slack <= slack + 1e-10);
        assert_true(problem_limiting_side(problem, side) != s || row_slack >= slack - 1e-10);
    }
}

static double simulate(struct exact *exact, const float *parameters, const double *plan) {
    const struct model *model = exact->problem->model;
    int nu = model->inputs.count;
    double now[MOST] = {0};
    double previous[MOST] = {0};
    double cost = 0;
    for (int k = 0; k < model->horizon; k++) {
        for (int i = k == 0 ? 0 : model->states.count; i < model->parameter_count; i++) {
            now[i] = parameters[signal_parameter(model->parameters[i].signal, k)];
        }
        if (k > 0 || model->inputs.at[0].parameter != MODEL_UNSET) {
            dense_copy(nu, k > 0 ? &plan[(k - 1) * nu] : &now[model->inputs.at[0].parameter],
                       previous);
        }
        exact_advance(exact, now, &plan[k * nu], now);
        assert_sides_of_step(exact, k, plan, now, previous);
        dense_add(nu, -1, &plan[k * nu], previous);
        cost += state_cost(exact->problem, now, k + 1 == model->horizon) +
                quadratic(&model->cost.R, &plan[k * nu]) + quadratic(&model->cost.rate, previous);
    }
    return cost;
}

static void the_qp_is_the_simulated_cost_and_constraints(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < MODELS; seed++) {
        struct random_model random = random_model_create(seed, RANDOM_PLAIN_UNITS);
        struct random stream = random_stream(seed, RANDOM_VECTORS, 0);
        for (int i = 0; i < DRAWS && !random.model->is_raw_qp; i++) {
            float parameters[MOST];
            double plan[MOST];
            draw(&random, i, parameters);
            for (int j = 0; j < MOST; j++) {
                plan[j] = random_normal(&stream);
            }
            double cost = simulate(random.exact, parameters, plan);
            assert_near(qp_cost(&random.exact->qp, plan), cost, 1e-11 * (1 + cost));
        }
        random_model_free(&random);
    }
}

static void assert_optimal(struct exact *exact, double tolerance) {
    double unit[MOST];
    for (int j = 0; j < MOST; j++) {
        unit[j] = 1;
    }
    assert_near(optimality_residual(&exact->qp, exact->plan, exact->multipliers, unit), 0, 1e-10);
    assert_near(exact_dual_value(exact, exact->multipliers), exact->cost,
                tolerance * (1 + fabs(exact->cost)));
}

static void solutions_are_optimal_and_alike_in_any_units(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < MODELS; seed++) {
        struct random_model plain = random_model_create(seed, RANDOM_PLAIN_UNITS);
        struct random_model wild = random_model_create(seed, RANDOM_WILD_UNITS);
        assert_int_equal(plain.problem->row_count, wild.problem->row_count);
        for (int i = 0; i < DRAWS; i++) {
            float parameters[MOST];
            draw(&plain, i, parameters);
            draw(&wild, i, parameters);
            assert_optimal(plain.exact, 1e-8);
            assert_near(wild.exact->cost, plain.exact->cost, 1e-9 * (1 + fabs(plain.exact->cost)));
        }
        random_model_free(&plain);
        random_model_free(&wild);
    }
}

static void the_examples_are_solved(void **state) {
    (void)state;
    static const char *const paths[] = {"models/icc.yaml",      "models/lane.yaml",
                                        "models/masses.yaml",   "models/pmsm.yaml",
                                        "models/twostate.yaml", "models/quadrotor.yaml",
                                        "models/servo.yaml",    "models/allocation.yaml"};
    for (int m = 0; m < COUNT(paths); m++) {
        struct random_model example = random_model_from_text(file_contents(paths[m]));
        for (int i = 0; i < 200; i++) {
            float parameters[MOST];
            draw(&example, i, parameters);
            assert_optimal(example.exact, 1e-9);
        }
        random_model_free(&example);
    }
}

#define PENDULUM(horizon)                                                                          \
    SMALL_MODEL(                                                                                   \
        "horizon: " horizon "\n"                                                                   \
        "dynamics: {time: continuous, step: 0.05, A: [[0, 1], [25, 0]], B: [[0], [1]]}\n"          \
        "states: {a: {range: [-0.2, 0.2], bounds: [-0.3, 0.3]}, w: {range: [-1, 1]}}\n"            \
        "inputs: {u: {bounds: [-6, 6], rate: [-3, 3]}}\ncost: {Q: [1000, 1], R: [0.01]}\n")

static void a_plant_may_grow_a_thousandfold(void **state) {
    (void)state;
    struct random_model pendulum = random_model_from_text(PENDULUM("28"));
    for (int i = 0; i < 300; i++) {
        float parameters[MOST];
        draw(&pendulum, i, parameters);
        assert_optimal(pendulum.exact, 1e-6);
        assert_near(simulate(pendulum.exact, parameters, pendulum.exact->plan),
                    pendulum.exact->cost, 1e-6);
        assert_true(qp_violation(&pendulum.exact->qp, pendulum.exact->plan) < 1e-10);
    }
    random_model_free(&pendulum);
    assert_contains(small_model_refusal(PENDULUM("64")), "small.yaml:2: the plant grows too much");
    assert_contains(small_model_refusal(PENDULUM("150")), "small.yaml:2: the plant grows too much");
}

static void the_qp_form_is_taken_as_written(void **state) {
    (void)state;
    struct random_model small = random_model_from_text(
        SMALL_MODEL("qp: {parameters: {p: [2, 4]}, inputs: {u: [-1, 1]}, Q: [[p, 0], [0, 2]],\n"
                    "     c: [-8, -p], H: [[0, p]], h: [p - 2]}\n"));
    assert_int_equal(exact_solve(small.exact, (const float[]){4}), EXACT_SOLVED);
    assert_near(small.exact->plan[0], 1, 1e-14);
    assert_near(small.exact->plan[1], 0.5, 1e-14);
    assert_near(small.exact->cost, -7.75, 1e-14);
    assert_near(small.exact->multipliers[side_named(small.problem, "input.u[0].upper")], 4, 1e-14);
    assert_near(small.exact->multipliers[side_named(small.problem, "qp.row1")], 0.75, 1e-14);
    random_model_free(&small);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_qp_is_the_simulated_cost_and_constraints),
        cmocka_unit_test(solutions_are_optimal_and_alike_in_any_units),
        cmocka_unit_test(the_examples_are_solved),
        cmocka_unit_test(a_plant_may_grow_a_thousandfold),
        cmocka_unit_test(the_qp_form_is_taken_as_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
