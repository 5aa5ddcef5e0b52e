#include "tests/support/testing.h"

#include <jansson.h>

#define MODEL "models/twostate.yaml"

static void the_stored_chassis_controller_passes(void **state) {
    (void)state;
    struct outcome outcome = CERTMPC("verify", "models/icc.yaml", "-n", "5000", "--json");
    json_t *object = json_loads(outcome.out, 0, NULL);
    int passed = 0;
    int paper_samples = 0;
    int false_certificates = 1;
    assert_int_equal(json_unpack(object, "{sb si s{s{si}}}", "passed", &passed,
                                 "false_certificates", &false_certificates, "rules", "paper",
                                 "samples", &paper_samples),
                     0);
    assert_true(outcome.exit_code == 0 && passed && false_certificates == 0);
    assert_int_equal(paper_samples, 3216);
    json_decref(object);
}

static void a_failure_exits_1_and_says_what_to_try(void **state) {
    (void)state;
    struct outcome outcome = CERTMPC("verify", MODEL, "-n", "100", "--rule", "paper");
    assert_int_equal(outcome.exit_code, 1);
    assert_contains(outcome.out, "What to try:\n- Verify with -n 3216.");
}

static void shards_under_gnu_parallel_merge_into_the_single_runs_output(void **state) {
    (void)state;
    struct outcome shards =
        RUN("parallel", "--plain", "--quote", "-j2", certmpc_path(), "verify", MODEL, "-n", "10001",
            "--seed", "3", "--jobs", "1", "--shard", "{}/3", "-o",
            scratch_path("my shards/{}.json"), ":::", "1", "2", "3");
    assert_int_equal(shards.exit_code, 0);
    const char *files[] = {scratch_path("my shards/3.json"), scratch_path("my shards/1.json"),
                           scratch_path("my shards/2.json")};
    static const char *const formats[] = {"--json", "--"};
    for (int i = 0; i < COUNT(formats); i++) {
        struct outcome single = CERTMPC("verify", MODEL, "-n", "10001", "--seed", "3", formats[i]);
        struct outcome merged =
            CERTMPC("verify", MODEL, "--merge", files[0], files[1], files[2], formats[i]);
        assert_true(single.exit_code == 0 && merged.exit_code == 0);
        assert_string_equal(merged.out, single.out);
    }

    struct outcome partial = CERTMPC("verify", MODEL, "--merge", files[0], files[1]);
    assert_true(partial.exit_code == 2 && !*partial.out);
    assert_contains(partial.err, "shard 2/3 is missing");
    struct outcome reseeded =
        CERTMPC("verify", MODEL, "--seed", "4", "--merge", files[0], files[1], files[2]);
    assert_int_equal(reseeded.exit_code, 2);
    assert_contains(reseeded.err, "different --seed");
}

static void bad_usage_exits_2(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"--shard=0/4", "I from 1 to N"},  {"--shard=5/4", "I from 1 to N"},
        {"--shard=1/4x", "I from 1 to N"}, {"--shard=1/4", "go together"},
        {"--output=x", "go together"},     {"--merge", "--merge FILE..."},
        {"stray.json", "--merge FILE..."}, {"--rule=mine", "binomial or paper"},
        {"-n0", "a whole number"}};
    for (int i = 0; i < COUNT(cases); i++) {
        struct outcome outcome = CERTMPC("verify", MODEL, cases[i][0]);
        assert_int_equal(outcome.exit_code, 2);
        assert_contains(outcome.err, cases[i][1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_stored_chassis_controller_passes),
        cmocka_unit_test(a_failure_exits_1_and_says_what_to_try),
        cmocka_unit_test(shards_under_gnu_parallel_merge_into_the_single_runs_output),
        cmocka_unit_test(bad_usage_exits_2)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
