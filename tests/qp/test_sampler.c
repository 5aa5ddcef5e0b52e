#include "tests/support/small_model.h"
#include "tests/support/testing.h"

#include <limits.h>

enum { DRAWS = 20000, LOGGED = 1000 };

/* Feasible where x <= 2. */
#define LINE(sampling, range)                                                                      \
    SMALL_MODEL("sampling: " sampling "\nstates: {x: {range: " range ", bounds: [-inf, 1]}}\n"     \
                "horizon: 1\ninputs: {u: [-1, 1]}\ncost: {Q: [1], R: [1]}\n"                       \
                "dynamics: {time: discrete, A: [[1]], B: [[1]]}\n")

static float draw(struct random_model *small, enum random_purpose purpose, long index) {
    struct error error;
    float x = 0;
    assert_ok(sampler_draw(small->sampler, small->exact, 7, purpose, (uint64_t)index, &x, &error),
              &error);
    return x;
}

static double feasible_share(struct random_model *small) {
    struct error error;
    double share = 0;
    assert_ok(sampler_feasible_share(small->sampler, small->exact, 0, DRAWS, &share, &error),
              &error);
    return share;
}

static void assert_moments(const char *text, double mean, double deviation) {
    struct random_model small = random_model_from_text(text);
    struct interval range = small.model->parameters[0].range;
    double sum = 0;
    double squares = 0;
    for (int i = 0; i < DRAWS; i++) {
        double x = draw(&small, RANDOM_TRAINING, i);
        assert_true(x >= range.low && x <= range.high);
        sum += x;
        squares += (x - mean) * (x - mean);
    }
    assert_near(sum / DRAWS, mean, 4 * deviation / sqrt(DRAWS));
    assert_near(sqrt(squares / DRAWS), deviation, 0.03 * deviation);
    random_model_free(&small);
}

static void draws_follow_the_feasible_part_of_the_distribution(void **state) {
    (void)state;
    assert_moments(LINE("uniform", "[0, 4]"), 1, 1 / sqrt(3));
    assert_moments(LINE("{normal: {x: {mean: -1, deviation: 0.1}}}", "[-4, 4]"), -1, 0.1);
    assert_moments(LINE("{normal: {x: {mean: 0, deviation: 0.1}}}", "[0, 4]"), 0.1 * sqrt(2 / M_PI),
                   0.1 * sqrt(1 - 2 / M_PI));
}

static void a_draw_depends_on_its_stream_alone(void **state) {
    (void)state;
    struct random_model small = random_model_from_text(LINE("uniform", "[0, 8]"));
    float first = draw(&small, RANDOM_TRAINING, 5);
    assert_true(draw(&small, RANDOM_VERIFICATION, 5) != first);
    assert_true(draw(&small, RANDOM_TRAINING, 5) == first);
    assert_near(small.exact->plan[0], -0.5 * first, 1e-15);
    assert_near(feasible_share(&small), 0.25, 0.015);
    assert_true(sampler_distinct_count(small.sampler, RANDOM_VERIFICATION) == LONG_MAX);
    random_model_free(&small);
}

static void rounding_stays_inside_a_narrow_range(void **state) {
    (void)state;
    struct random_model small = random_model_from_text(LINE("uniform", "[1.00000001, 1.00000035]"));
    for (int i = 0; i < 100; i++) {
        float x = draw(&small, RANDOM_TRAINING, i);
        assert_true(x == 1 + 0x1p-23F || x == 1 + 0x1p-22F);
    }
    random_model_free(&small);
}

static void no_feasible_parameter_names_the_constraint(void **state) {
    (void)state;
    const char *message = small_model_refusal(LINE("uniform", "[3, 4]"));
    assert_contains(message, "small.yaml:2: none of 20000 draws");
    assert_contains(message, "state.x[1].upper could not be met); loosen");
}

static const char *logged_model(struct text *text, const char *log, const char *more) {
    text_free(text);
    text_printf(text, LINE("{log: '%s'}", "[-4, 4]") "%s", scratch_file("log.csv", log), more);
    return text_string(text);
}

static void purposes_share_no_logged_row(void **state) {
    (void)state;
    struct text log = {0};
    struct text model = {0};
    text_puts(&log, "time;x\r\n0;3\r\n0;9\r\n0;nan\r\n0;-0\r\n");
    for (int i = 0; i < 2 * LOGGED; i++) {
        text_printf(&log, "%d;0,%03d\r\n", i, i % LOGGED);
    }
    struct random_model small = random_model_from_text(logged_model(&model, log.data, ""));
    static const enum random_purpose purposes[] = {RANDOM_TRAINING, RANDOM_TUNING,
                                                   RANDOM_VERIFICATION};
    int uses[LOGGED] = {0};
    long count = 0;
    for (int p = 0; p < COUNT(purposes); p++) {
        count = sampler_distinct_count(small.sampler, purposes[p]);
        for (long i = 0; i < count; i++) {
            uses[lroundf(LOGGED * draw(&small, purposes[p], i))]++;
        }
    }
    for (int i = 0; i < LOGGED; i++) {
        assert_int_equal(uses[i], 1);
    }
    assert_in_range(count, 440, 560);
    assert_near(feasible_share(&small), LOGGED / (LOGGED + 1.0), 0);

    struct error error;
    float x = 0;
    assert_false(sampler_draw(small.sampler, small.exact, 7, RANDOM_VERIFICATION, (uint64_t)count,
                              &x, &error));
    assert_contains(error.message, ".yaml:1: the log has run out");
    count = sampler_distinct_count(small.sampler, RANDOM_TRAINING);
    assert_true(draw(&small, RANDOM_TRAINING, count) == draw(&small, RANDOM_TRAINING, 0));
    random_model_free(&small);
    text_free(&log);
    text_free(&model);
}

static void useless_logs_are_refused(void **state) {
    (void)state;
    struct text model = {0};
    assert_contains(small_model_refusal(logged_model(&model, "x\n40\n50\n", "")),
                    "log.csv:2: no row is inside the model's ranges (here state.x is outside");
    assert_contains(small_model_refusal(logged_model(&model, "x\n3\n4\n", "")),
                    "small.yaml:2: no row of the log has a feasible plan");
    assert_contains(
        small_model_refusal(logged_model(&model, "x\n1\n", "scheduling: {s: [0, 1]}\n")),
        "log.csv:1: there is no column 'scheduling.s'");
    text_free(&model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(draws_follow_the_feasible_part_of_the_distribution),
        cmocka_unit_test(a_draw_depends_on_its_stream_alone),
        cmocka_unit_test(rounding_stays_inside_a_narrow_range),
        cmocka_unit_test(no_feasible_parameter_names_the_constraint),
        cmocka_unit_test(purposes_share_no_logged_row),
        cmocka_unit_test(useless_logs_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
