#include "tests/support/small_model.h"
#include "tests/support/testing.h"

#include <jansson.h>

/* Feasible where x <= 2. */
#define LINE(range)                                                                                \
    SMALL_MODEL("states: {x: {range: " range ", bounds: [-50, 1], unit: 'a \"b\"'}}\n"             \
                "horizon: 1\ninputs: {u: [-1, 1]}\ncost: {Q: [1], R: [1]}\n"                       \
                "dynamics: {time: discrete, A: [[1]], B: [[1]]}\n"                                 \
                "constraints: {input: {H: [[2]], h: [1]}}\n")

static void it_lists_parameters_and_rows(void **state) {
    (void)state;
    struct outcome outcome = CERTMPC("check", scratch_file("line.yaml", LINE("[0, 2]")));
    assert_int_equal(outcome.exit_code, 0);
    assert_contains(outcome.out, "parameters 1, decisions 1, constraint rows 5 (1 dropped)\n");
    assert_contains(outcome.out, "0  state.x  [0, 2] a \"b\"\n");
    assert_contains(outcome.out, "0  input.u[0].upper  (covered by input_set.row1[0])\n");
    assert_contains(outcome.out, "4  state.x[1].lower  (dropped: never active)\n");
    assert_contains(outcome.out, "Feasible: 100% of 10000 uniform draws");
    outcome = CERTMPC("check", "models/servo.yaml");
    assert_contains(outcome.out, "state.position[1].upper  (soft)");
    assert_contains(outcome.out, "invariant under the LQR\n");
}

static void json_says_the_same(void **state) {
    (void)state;
    struct outcome outcome =
        CERTMPC("check", scratch_file("line.yaml", LINE("[0, 4]")), "--json", "--seed", "3");
    json_t *json = json_loads(outcome.out, 0, NULL);
    int rows = 0;
    int dropped = 0;
    double share = 0;
    double envelope[2] = {0};
    const char *unit = "";
    const char *cover = "";
    assert_int_equal(json_unpack(json, "{s:i, s:f, s:[{s:s, s:[ff]}], s:[{s:s}{}{}{}{s:b}]}",
                                 "row_count", &rows, "feasible_share", &share, "parameters", "unit",
                                 &unit, "envelope", &envelope[0], &envelope[1], "rows",
                                 "covered_by", &cover, "dropped", &dropped),
                     0);
    assert_true(rows == 5 && dropped && envelope[0] == -2 && envelope[1] == 6);
    assert_near(share, 0.5, 0.02);
    assert_string_equal(unit, "a \"b\"");
    assert_string_equal(cover, "input_set.row1[0]");
    json_decref(json);
}

static void an_infeasible_model_is_bad_input(void **state) {
    (void)state;
    struct outcome outcome = CERTMPC("check", scratch_file("line.yaml", LINE("[3, 4]")), "--json");
    assert_int_equal(outcome.exit_code, 2);
    assert_string_equal(outcome.out, "");
    assert_contains(outcome.err, "line.yaml:1: none of 20000 draws");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_lists_parameters_and_rows),
        cmocka_unit_test(json_says_the_same),
        cmocka_unit_test(an_infeasible_model_is_bad_input),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
