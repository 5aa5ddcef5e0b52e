#include "qp/dense.h"
#include "tests/support/small_model.h"
#include "tests/support/testing.h"

/* The first two lines are those that errors point to. */
#define TWO_INPUTS(constraints, inputs)                                                            \
    SMALL_MODEL("constraints: {" constraints "}\ninputs: {" inputs "}\nhorizon: 1\n"               \
                "states: {x: {range: [-9, 9]}}\ncost: {Q: [1], R: [1, 1]}\n"                       \
                "dynamics: {time: discrete, A: [[1]], B: [[1, 1]]}\n")
#define TWO_STATES(cost, dynamics)                                                                 \
    SMALL_MODEL("cost: {" cost "}\ndynamics: {time: discrete, " dynamics "}\nhorizon: 1\n"         \
                "states: {a: {range: [-1, 1]}, b: {range: [-1, 1]}}\ninputs: {u: {}}\n")

static void sides_come_in_the_documented_order(void **state) {
    (void)state;
    static const char *const names[] = {
        "input.u[0].upper", "input.u[0].lower",  "rate.u[0].upper",   "input_set.row1[0]",
        "state.x[1].lower", "output.y[1].upper", "output.y[1].lower", "state_set.row1[1]",
        "input.u[1].upper", "input.u[1].lower",  "rate.u[1].upper",   "input_set.row1[1]",
        "state.x[2].lower", "output.y[2].upper", "output.y[2].lower", "state_set.row1[2]",
        "terminal.row1"};
    struct random_model small = random_model_from_text(
        SMALL_MODEL("horizon: 2\nstates: {x: {range: [-1, 1], bounds: [-1, inf]}}\n"
                    "inputs: {u: {bounds: [-1, 1], rate: [-inf, 1]}}\n"
                    "outputs: {y: {bounds: [-0.5, 0.5], soft: 3}}\ncost: {Q: [1], R: [1]}\n"
                    "dynamics: {time: discrete, A: [[1]], B: [[1]]}\n"
                    "constraints: {input: {H: [[2]], h: [1]}, state: {H: [[1]], h: [1]},\n"
                    "              terminal: {H: [[-4]], h: [1]}}\n"));
    const struct problem *problem = small.problem;
    assert_int_equal(problem->side_count, COUNT(names));
    for (int s = 0; s < COUNT(names); s++) {
        assert_string_equal(problem->sides[s].name, names[s]);
    }
    assert_int_equal(problem->row_count, 8); /* the soft output shares no row with the state */
    const struct row *input = &problem->rows[0];
    assert_true(input->low == -1 && input->high == 0.5 && input->upper_side == 3);
    const struct row *last = &problem->rows[problem->sides[16].row];
    assert_true(last->state[0] == 1 && last->low == -0.25 && last->high == 1 && last->soft == 0);
    assert_true(last->lower_side == 16 && problem->sides[16].factor == -4);
    assert_true(problem->rows[problem->sides[5].row].soft == 3);
    random_model_free(&small);
}

static void only_exact_multiples_share_a_row(void **state) {
    (void)state;
    /* 3 * 0.1 rounds, so the third row is a multiple of the first only after rounding. */
    struct random_model small = random_model_from_text(
        TWO_INPUTS("input: {H: [[1, 0.1], [-2, -0.2], [3, 3*0.1]], h: [1, 1, 1]}", "u: {}, v: {}"));
    assert_int_equal(small.problem->sides[1].row, small.problem->sides[0].row);
    assert_int_not_equal(small.problem->sides[2].row, small.problem->sides[0].row);
    random_model_free(&small);
}

static void a_repeated_side_gives_its_multiplier_to_the_limit(void **state) {
    (void)state;
    struct random_model small = random_model_from_text(
        TWO_INPUTS("input: {H: [[3, 0], [7, 0], [0.1, 0]], h: [3, 7, 0.1]}", "u: [-1, 1], v: {}"));
    for (int x = -9; x < -3; x++) {
        assert_int_equal(exact_solve(small.exact, (const float[]){(float)x}), EXACT_SOLVED);
        assert_near(small.exact->multipliers[0], -x - 3, 1e-12);
        assert_true(dense_is_zero(4, &small.exact->multipliers[1]));
    }
    random_model_free(&small);
}

static void assert_inner(const char *text, double u, double v) {
    struct random_model small = random_model_from_text(text);
    assert_near(small.problem->inner_input[0], u, 1e-6 * fabs(u));
    assert_near(small.problem->inner_input[1], v, 1e-6 * fabs(v));
    random_model_free(&small);
}

static void the_inner_input_is_central_in_any_units(void **state) {
    (void)state;
    assert_inner(TWO_INPUTS("", "u: [1, 3], v: {}"), 2, 0);
    assert_inner(TWO_INPUTS("input: {H: [[1, 1]], h: [3]}", "u: [0, inf], v: [0, inf]"), 1, 1);
    assert_inner(
        TWO_INPUTS("input: {H: [[1e-6, 1e4], [0, 0]], h: [3, 0]}", "u: [0, inf], v: [0, inf]"), 1e6,
        1e-4);
    assert_inner(TWO_INPUTS("input: {H: [[1, 1], [-1, -1]], h: [1, 1]}", "u: [-5, 5], v: {}"), 0,
                 0);
}

static void an_unbounded_set_has_an_inner_input(void **state) {
    (void)state;
    struct random_model bounds =
        random_model_from_text(TWO_INPUTS("", "u: [0, inf], v: [-inf, -7]"));
    assert_true(bounds.problem->inner_input[0] > 0.1 && bounds.problem->inner_input[1] < -7.1);
    random_model_free(&bounds);
    struct random_model far =
        random_model_from_text(TWO_INPUTS("input: {H: [[-1, -1]], h: [-1e5]}", "u: {}, v: {}"));
    assert_true(far.problem->inner_input[0] + far.problem->inner_input[1] > 1e5 + 1);
    random_model_free(&far);
}

static void an_empty_or_flat_input_set_is_refused(void **state) {
    (void)state;
    assert_contains(
        small_model_refusal(TWO_INPUTS("input: {H: [[1, 1]], h: [-3]}", "u: [-1, 1], v: [-1, 1]")),
        "small.yaml:1: the input set is empty");
    assert_contains(small_model_refusal(
                        TWO_INPUTS("input: {H: [[1, 1], [-1, -1]], h: [1, -1]}", "u: {}, v: {}")),
                    "small.yaml:1: the input set has no interior");
    assert_contains(
        small_model_refusal(TWO_INPUTS("input: {H: [[1, 1]], h: [0]}", "u: [0, 1], v: [0, 1]")),
        "small.yaml:1: the input set has no interior");
}

static void assert_weight(const char *text, const double expected[4], double tolerance) {
    struct random_model small = random_model_from_text(text);
    for (int i = 0; i < 4; i++) {
        assert_near(small.problem->terminal_weight.at[i], expected[i], tolerance);
    }
    random_model_free(&small);
}

static void the_terminal_weight_is_the_stabilising_one(void **state) {
    (void)state;
    double golden = (1 + sqrt(5)) / 2;
    assert_weight(
        TWO_STATES("Q: [1, 3], R: [1], terminal: lqr", "A: [[1, 0], [0, 0.5]], B: [[1], [0]]"),
        (const double[]){golden, 0, 0, 4}, 1e-13);
    assert_weight(
        TWO_STATES("Q: [0, 0], R: [1], terminal: lqr", "A: [[2, 0], [0, 0.5]], B: [[1], [0]]"),
        (const double[]){3, 0, 0, 0}, 1e-13);
    assert_weight(
        TWO_STATES("Q: [0, 1], R: [1], terminal: lqr", "A: [[1, 1], [0, 1]], B: [[0], [1]]"),
        (const double[]){0, 0, 0, golden}, 1e-8);
}

static void an_unstabilisable_plant_has_no_terminal_weight_but_a_backup(void **state) {
    (void)state;
    assert_contains(small_model_refusal(TWO_STATES("Q: [1, 1], R: [1], terminal: lqr",
                                                   "A: [[1, 0], [0, 1]], B: [[1], [0]]")),
                    "small.yaml:1: `terminal: lqr` needs a plant that feedback can stabilise");
    assert_contains(small_model_refusal(TWO_STATES("Q: [1, 1], R: [1], terminal: lqr",
                                                   "A: [[1.1, 0], [0, 1.1]], B: [[0.3], [0.7]]")),
                    "feedback can stabilise");
    struct random_model small = random_model_from_text(
        TWO_STATES("Q: [1, 1], R: [1]", "A: [[1, 0], [0, 2]], B: [[1], [0]]"));
    assert_near(small.problem->lqr_gain.at[0], -0.5, 1e-14);
    assert_near(small.problem->lqr_gain.at[1], 0, 1e-14);
    random_model_free(&small);
}

static void assert_backup_is_optimal(const char *text, int count, const float *parameters) {
    struct random_model small = random_model_from_text(text);
    double input = small.problem->lqr_bias[0];
    assert_int_equal(small.model->parameter_count, count);
    for (int j = 0; j < count; j++) {
        input += small.problem->lqr_gain.at[j] * parameters[j];
    }
    assert_int_equal(exact_solve(small.exact, parameters), EXACT_SOLVED);
    assert_near(input, small.exact->plan[0], 1e-9);
    random_model_free(&small);
}

static void the_backup_is_the_unconstrained_optimum(void **state) {
    (void)state;
    assert_backup_is_optimal(
        SMALL_MODEL("horizon: 60\nstates: {a: {range: [0, 1]}, b: {range: [-1, 3]}}\n"
                    "inputs: {u: {}}\nscheduling: {s: [1, 2]}\ndisturbances: {d: [0, 1]}\n"
                    "outputs: {y: {reference: [1, 2]}}\ncost: {Q: [4], R: [1]}\n"
                    "dynamics: {time: discrete, A: [[1, 0.5], [0, 0.9]], B: [[0.1], [0.5]],\n"
                    "           E: [[0], [1]], offset: [0.1, 0.3*s], C: [[1, 0.2]]}\n"),
        5, (const float[]){0.3F, -0.5F, 1.2F, 1.9F, 0.8F});
    assert_backup_is_optimal(SMALL_MODEL("qp: {parameters: {p: [2, 4]}, inputs: {u: [-9, 9]},\n"
                                         "     Q: [[2, 1], [1, 2]], c: [1 - p, 2*p]}\n"),
                             1, (const float[]){2.5F});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sides_come_in_the_documented_order),
        cmocka_unit_test(only_exact_multiples_share_a_row),
        cmocka_unit_test(a_repeated_side_gives_its_multiplier_to_the_limit),
        cmocka_unit_test(the_inner_input_is_central_in_any_units),
        cmocka_unit_test(an_unbounded_set_has_an_inner_input),
        cmocka_unit_test(an_empty_or_flat_input_set_is_refused),
        cmocka_unit_test(the_terminal_weight_is_the_stabilising_one),
        cmocka_unit_test(an_unstabilisable_plant_has_no_terminal_weight_but_a_backup),
        cmocka_unit_test(the_backup_is_the_unconstrained_optimum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
