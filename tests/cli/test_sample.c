#include "support/hdf5_read.h"
#include "tests/support/small_model.h"
#include "tests/support/testing.h"

static const struct hdf5_node *load(const char *path, struct arena *arena) {
    struct error error;
    const struct hdf5_node *root = hdf5_load(path, arena, &error);
    assert_ok(root, &error);
    return root;
}

static const double *table(const struct hdf5_node *root, const char *name, int rows, int columns) {
    const struct hdf5_node *node = hdf5_find(root, name);
    assert_ok(node, &(struct error){"it is missing"});
    assert_int_equal(node->shape[0], rows);
    assert_int_equal(node->count, rows * columns);
    return node->numbers;
}

static void each_row_is_a_solved_sample(void **state) {
    (void)state;
    enum { ROWS = 700, PARAMETERS = 19, DECISIONS = 8, SIDES = 68 };
    const char *path = scratch_path("lane.h5");
    struct outcome outcome =
        CERTMPC("sample", "models/lane.yaml", "-n", "700", "-o", path, "--json");
    assert_int_equal(outcome.exit_code, 0);
    assert_contains(outcome.out, "700");
    struct arena arena = {0};
    const struct hdf5_node *root = load(path, &arena);
    const double *parameters = table(root, "parameters", ROWS, PARAMETERS);
    const double *plan = table(root, "plan", ROWS, DECISIONS);
    const double *multipliers = table(root, "multipliers", ROWS, SIDES);
    const double *cost = table(root, "cost", ROWS, 1);
    struct random_model lane = random_model_from_text(file_contents("models/lane.yaml"));
    for (int row = 0; row < ROWS; row++) {
        float sample[PARAMETERS];
        for (int i = 0; i < PARAMETERS; i++) {
            sample[i] = (float)parameters[row * PARAMETERS + i];
        }
        assert_int_equal(exact_solve(lane.exact, sample), EXACT_SOLVED);
        assert_memory_equal(lane.exact->plan, &plan[row * DECISIONS], sizeof(double[DECISIONS]));
        assert_memory_equal(lane.exact->multipliers, &multipliers[row * SIDES],
                            sizeof(double[SIDES]));
        assert_true(lane.exact->cost == cost[row] && (row < 256 || cost[row] != cost[row - 256]));
    }
    assert_string_equal(hdf5_find(root, "rows")->strings[SIDES - 1], "terminal.row4");
    assert_string_equal(hdf5_find(root, "parameter_names")->strings[1], "state.heading");
    assert_true(hdf5_attribute(root, "fingerprint")->whole == lane.model->fingerprint);
    random_model_free(&lane);
    arena_free(&arena);
}

static const char *sampled(const char *name, const char *seed, const char *jobs) {
    const char *path = scratch_path(name);
    struct outcome outcome = CERTMPC("sample", "models/icc.yaml", "-n", "3000", "-o", path,
                                     "--seed", seed, "--jobs", jobs);
    assert_int_equal(outcome.exit_code, 0);
    return path;
}

static void the_bytes_depend_on_the_seed_alone(void **state) {
    (void)state;
    const char *first = sampled("first.h5", "1", "1");
    assert_int_equal(RUN("cmp", first, sampled("second.h5", "1", "5")).exit_code, 0);
    assert_int_equal(RUN("cmp", first, sampled("third.h5", "2", "1")).exit_code, 1);
}

static void no_constraints_give_no_columns(void **state) {
    (void)state;
    const char *model = scratch_file(
        "free.yaml", SMALL_MODEL("horizon: 1\nstates: {x: {range: [-1, 1]}}\ninputs: {u: {}}\n"
                                 "dynamics: {time: discrete, A: [[1]], B: [[1]]}\n"
                                 "cost: {Q: [1], R: [1]}\n"));
    const char *path = scratch_path("free.h5");
    assert_int_equal(CERTMPC("sample", model, "-n", "1", "-o", path).exit_code, 0);
    struct arena arena = {0};
    const struct hdf5_node *root = load(path, &arena);
    (void)table(root, "multipliers", 1, 0);
    assert_near(*table(root, "plan", 1, 1), -0.5 * *table(root, "parameters", 1, 1), 1e-15);
    arena_free(&arena);
}

static void a_failed_write_keeps_the_earlier_file(void **state) {
    (void)state;
    const char *path = scratch_file("kept.h5", "earlier");
    struct outcome outcome = RUN("prlimit", "--fsize=100000", certmpc_path(), "sample",
                                 "models/icc.yaml", "-n", "5000", "-o", path);
    assert_int_equal(outcome.exit_code, 2);
    assert_contains(outcome.err, "kept.h5: cannot write (File too large); free some space");
    assert_string_equal(file_contents(path), "earlier");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_row_is_a_solved_sample),
        cmocka_unit_test(the_bytes_depend_on_the_seed_alone),
        cmocka_unit_test(no_constraints_give_no_columns),
        cmocka_unit_test(a_failed_write_keeps_the_earlier_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
