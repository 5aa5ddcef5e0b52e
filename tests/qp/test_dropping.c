#include "qp/lp.h"
#include "tests/support/small_model.h"
#include "tests/support/testing.h"

enum { MODELS = 400, MOST_SIDES = 512, MOST_DECISIONS = 16 };

/* At these parameters, no plan that meets the sides which are kept reaches one that was dropped.
   Returns how many that was shown for. */
static int assert_out_of_reach(struct exact *exact, const float *parameters) {
    const struct problem *problem = exact->problem;
    const struct qp *qp = &exact->qp;
    struct interval limits[MOST_SIDES];
    struct interval box[MOST_DECISIONS];
    double unit[MOST_DECISIONS];
    assert_true(qp->constraints <= MOST_SIDES && qp->decisions <= MOST_DECISIONS);
    if (exact_solve(exact, parameters) == EXACT_FAILED) {
        fail();
    }
    for (int j = 0; j < MOST_DECISIONS; j++) {
        box[j] = (struct interval){-INFINITY, INFINITY};
        unit[j] = 1;
    }
    for (int s = 0; s < qp->constraints; s++) {
        bool enforced = problem_limiting_side(problem, &problem->sides[s]) == s && qp->soft[s] == 0;
        limits[s] = (struct interval){-INFINITY, enforced ? qp->h[s] : INFINITY};
    }
    struct lp lp = {qp->constraints, qp->decisions, qp->H, limits, box, unit};
    int shown = 0;
    for (int s = 0; s < qp->constraints; s++) {
        if (problem->sides[s].row == MODEL_UNSET) {
            struct lp_solution solution = {0};
            enum lp_status status = lp_maximise(&lp, &qp->H[s * qp->decisions], &solution);
            assert_true(problem->sides[s].kind >= ROW_STATE_BOUND);
            assert_true(status == LP_INFEASIBLE ||
                        (status == LP_OPTIMAL && solution.value <= qp->h[s]));
            shown += status == LP_OPTIMAL;
        }
    }
    return shown;
}

static void dropped_sides_are_out_of_reach_across_the_envelope(void **state) {
    (void)state;
    int shown = 0;
    for (uint64_t seed = 0; seed < MODELS; seed++) {
        struct random_model random = random_model_create(seed, RANDOM_PLAIN_UNITS);
        struct random stream = random_stream(seed, RANDOM_VECTORS, 0);
        for (int trial = 0; trial < 20; trial++) {
            float parameters[RANDOM_MODEL_MAX_PARAMETERS];
            for (int i = 0; i < random.model->parameter_count; i++) {
                struct interval envelope = random.model->parameters[i].envelope;
                double share = fmin(1, fmax(0, random_uniform(&stream, -1, 2)));
                parameters[i] = (float)((1 - share) * envelope.low + share * envelope.high);
            }
            shown += assert_out_of_reach(random.exact, parameters);
        }
        random_model_free(&random);
    }
    assert_in_range(shown, 1000, 1000000);
}

/* `dropped` has an x for each side that is. */
static void assert_dropped(const char *text, const char *dropped) {
    struct random_model small = random_model_from_text(text);
    char found[MOST_SIDES] = "";
    for (int s = 0; s < small.problem->side_count; s++) {
        found[s] = small.problem->sides[s].row == MODEL_UNSET ? 'x' : '.';
    }
    assert_string_equal(found, dropped);
    random_model_free(&small);
}

/* The envelope of x is [-2, 2]. */
#define ONE_STATE(horizon, bounds, rest)                                                           \
    SMALL_MODEL("horizon: " horizon "\nstates: {x: {range: [-1, 1], bounds: " bounds "}}\n"        \
                "inputs: {u: [-1, 1]}\ncost: {Q: [1], R: [1]}\n" rest "\n")
#define GAIN(A) "dynamics: {time: discrete, A: [[" A "]], B: [[1]]}"

static void a_side_that_the_envelope_can_reach_is_kept(void **state) {
    (void)state;
    assert_dropped(ONE_STATE("2", "[-3, 3.001]", GAIN("1")), "..x.....");
    assert_dropped(ONE_STATE("1", "[-3.999, 4.001]", "scheduling: {s: [0.5, 1.5]}\n" GAIN("s")),
                   "..x.");
    assert_dropped(ONE_STATE("1", "[-inf, 3.5]",
                             "disturbances: {d: [-0.3, 0.3]}\n"
                             "dynamics: {time: discrete, A: [[1]], B: [[1]], E: [[1]]}"),
                   "...");
}

static void only_hard_sides_imply_others(void **state) {
    (void)state;
    assert_dropped(ONE_STATE("2", "[-inf, 3]",
                             "constraints: {terminal: {H: [[1]], h: [2]}}\n"
                             "outputs: {y: {bounds: [-inf, 3.5], soft: 1}}\n" GAIN("2")),
                   "..xx...x.");
    assert_dropped(
        ONE_STATE("1", "[-inf, 3], soft: 1", "outputs: {y: {bounds: [-inf, 3.5]}}\n" GAIN("2")),
        "....");
}

static void a_varying_hold_drops_only_within_a_step(void **state) {
    (void)state;
    assert_dropped(
        SMALL_MODEL("horizon: 1\nscheduling: {s: [1, 2]}\ninputs: {u: [-1, 1]}\n"
                    "states: {a: {range: [-1, 1], bounds: [-50, 50]},\n"
                    "         b: {range: [-1, 1], bounds: [-1, 1]}}\ncost: {Q: [1, 1], R: [1]}\n"
                    "dynamics: {time: continuous, step: 0.1, A: [[0, s], [0, 0]], B: [[0], [1]]}\n"
                    "constraints: {state: {H: [[1, 1], [1, -1]], h: [52, 50.5]}}\n"),
        "......x.");
}

static void rows_of_the_qp_form_are_dropped_over_the_envelope(void **state) {
    (void)state;
    assert_dropped(
        SMALL_MODEL("qp: {parameters: {p: [2, 4]}, inputs: {u: [-1, 1]}, Q: [[1, 0], [0, 1]],\n"
                    "     c: [p, 0], H: [[p, 0], [p, 0], [0, 1]], h: [4.1, 3.9, 1e9]}\n"),
        "..x..");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dropped_sides_are_out_of_reach_across_the_envelope),
        cmocka_unit_test(a_side_that_the_envelope_can_reach_is_kept),
        cmocka_unit_test(only_hard_sides_imply_others),
        cmocka_unit_test(a_varying_hold_drops_only_within_a_step),
        cmocka_unit_test(rows_of_the_qp_form_are_dropped_over_the_envelope),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
