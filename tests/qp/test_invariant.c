#include "qp/dense.h"
#include "tests/support/small_model.h"
#include "tests/support/testing.h"

enum { MOST = RANDOM_MODEL_MAX_PARAMETERS };

/* The most by which a state is outside the terminal set, and so negative inside. */
static double excess(const struct polytope *set, const double *x) {
    double most = -INFINITY;
    for (int i = 0; i < set->H.rows; i++) {
        most = fmax(most, dense_dot(set->H.columns, &set->H.at[i * set->H.columns], x) - set->h[i]);
    }
    return most;
}

/* The same for every constraint, along the regulator's closed loop from these parameters. */
static double excess_ahead(struct exact *exact, double *parameters, double *set_excess) {
    const struct problem *problem = exact->problem;
    const struct model *model = problem->model;
    int nu = model->inputs.count;
    double most = -INFINITY;
    double input[MOST] = {0};
    double previous[MOST] = {0};
    for (int k = 0; k < 100; k++) {
        dense_multiply(nu, model->parameter_count, 1, problem->lqr_gain.at, parameters, input);
        dense_add(nu, 1, problem->lqr_bias, input);
        for (const struct side *side = problem->sides; side < problem->sides + problem->side_count;
             side++) {
            if (side->step == 0 && side->kind != ROW_TERMINAL &&
                (k > 0 || side->kind != ROW_RATE)) {
                most = fmax(most, dense_dot(model->states.count, side->state, parameters) +
                                      dense_dot(nu, side->input, input) +
                                      dense_dot(nu, side->previous, previous) - side->limit);
            }
        }
        *set_excess = fmax(*set_excess, excess(&problem->terminal_set, parameters));
        exact_advance(exact, parameters, input, parameters);
        dense_copy(nu, input, previous);
    }
    return most;
}

/* Counts the states tried outside and inside the set. */
static void assert_largest_invariant(struct random_model *random, int counts[2]) {
    const struct model *model = random->model;
    struct random stream = random_stream(0, RANDOM_VECTORS, 0);
    for (int trial = 0; trial < 100; trial++) {
        double parameters[MOST] = {0};
        for (int i = 0; i < model->parameter_count; i++) {
            struct interval range = model->parameters[i].range;
            parameters[i] = i < model->states.count ? random_uniform(&stream, range.low, range.high)
                                                    : interval_centre(range);
        }
        bool inside = excess(&random->problem->terminal_set, parameters) <= 0;
        double set_excess = -INFINITY;
        double most = excess_ahead(random->exact, parameters, &set_excess);
        assert_true(inside ? most < 1e-6 && set_excess < 1e-6 : most > 0);
        counts[inside]++;
    }
}

static void the_set_holds_just_the_states_from_which_nothing_breaks(void **state) {
    (void)state;
    int counts[2] = {0};
    for (uint64_t seed = 0; seed < 400; seed++) {
        struct random_model random = random_model_create(seed, RANDOM_PLAIN_UNITS);
        if (random.model->terminal_invariant) {
            assert_largest_invariant(&random, counts);
        }
        random_model_free(&random);
    }
    struct random_model servo = random_model_from_text(file_contents("models/servo.yaml"));
    assert_largest_invariant(&servo, counts);
    random_model_free(&servo);
    assert_true(counts[false] > 500 && counts[true] > 500);
}

#define INVARIANT(input, dynamics, R)                                                              \
    SMALL_MODEL("constraints: {terminal: invariant}\ninputs: {u: " input "}\nhorizon: 2\n"         \
                "states: {a: {range: [-1, 1]}, b: {range: [-1, 1]}}\n"                             \
                "cost: {Q: [1, 1], R: [" R "]}\ndynamics: {" dynamics "}\n")
#define DOUBLE_INTEGRATOR "time: discrete, A: [[1, 1], [0, 1]], B: [[0.5], [1]]"

static void opposite_faces_share_a_row_and_no_constraint_needs_none(void **state) {
    (void)state;
    struct random_model small =
        random_model_from_text(INVARIANT("[-1, 1]", DOUBLE_INTEGRATOR, "1"));
    for (int i = 0; i < small.problem->row_count; i++) {
        assert_true(small.problem->rows[i].low == -small.problem->rows[i].high);
    }
    assert_true(small.problem->row_count > 2);
    random_model_free(&small);
    small = random_model_from_text(INVARIANT("{}", DOUBLE_INTEGRATOR, "1"));
    assert_int_equal(small.problem->side_count, 0);
    random_model_free(&small);
}

static void sets_that_cannot_be_found_are_refused(void **state) {
    (void)state;
    assert_contains(small_model_refusal(INVARIANT("[0, 1]", DOUBLE_INTEGRATOR, "1")),
                    "small.yaml:1: the regulator comes to rest on or beyond the constraint "
                    "input.u[0].lower (line 2)");
    assert_contains(
        small_model_refusal(
            INVARIANT("[-1, 1]", "time: discrete, A: [[1, 0], [0, 2]], B: [[1], [0]]", "1")),
        "small.yaml:1: `terminal: invariant` needs a plant that feedback can stabilise");
    assert_contains(
        small_model_refusal(
            INVARIANT("[-1e-3, 1e-3]",
                      "time: continuous, step: 0.002, A: [[0, 1], [-1, 0]], B: [[0], [1]]", "1e6")),
        "small.yaml:1: the invariant set is unfinished");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_set_holds_just_the_states_from_which_nothing_breaks),
        cmocka_unit_test(opposite_faces_share_a_row_and_no_constraint_needs_none),
        cmocka_unit_test(sets_that_cannot_be_found_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
