#include "tests/support/testing.h"

#include "support/random.h"
#include "verify/binomial.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

static void the_papers_sample_count_is_3216(void **state) {
    (void)state;
    assert_int_equal(binomial_samples_without_failure(0.005, 1e-7), 3216);
    assert_int_equal(binomial_failures_allowed(3216, 0.005, 1e-7), 0);
    assert_int_equal(binomial_failures_allowed(3215, 0.005, 1e-7), -1);
}

/* The expected values are sums in 60-digit decimal arithmetic. */
static void tails_are_right_for_huge_counts_and_tiny_rates(void **state) {
    (void)state;
    static const struct {
        long failures, samples;
        double rate, expected;
    } cases[] = {{0, 3216, 0.005, -16.1203345045184},
                 {5, 100, 0.1, -2.85463406807993},
                 {30, 100, 0.1, -6.04703849454026e-09},
                 {100, 17000, 0.01, -19.4393522095317},
                 {9000, 1000000, 0.01, -55.4423159768188},
                 {100, 200000000000, 1e-9, -33.2240744093088},
                 {3, 10000000000000, 1e-10, -981.065492184984},
                 {99000, 10000000000000, 1e-8, -7.16367930272181},
                 {101000, 10000000000000, 1e-8, -0.000791514551174413}};
    for (int i = 0; i < COUNT(cases); i++) {
        assert_near(binomial_log_cdf(cases[i].failures, cases[i].samples, cases[i].rate),
                    cases[i].expected, 1e-8 * fabs(cases[i].expected));
    }
}

static void tails_agree_with_gsl_where_it_works(void **state) {
    (void)state;
    struct random random = random_stream(1, RANDOM_VECTORS, 0);
    for (int i = 0; i < 2000; i++) {
        int samples = 1 + random_below(&random, 300);
        int failures = random_below(&random, samples + 1);
        double rate = random_uniform(&random, 0, 1);
        assert_near(exp(binomial_log_cdf(failures, samples, rate)),
                    gsl_cdf_binomial_P(failures, rate, samples), 1e-10);
    }
}

static void upper_bounds_are_clopper_and_pearsons(void **state) {
    (void)state;
    assert_near(binomial_upper_bound(5, 100, 0.05), 0.10225337764327451, 1e-11);
    assert_near(binomial_upper_bound(12, 17000, 2e-7), 0.0023548973377637396, 1e-12);
    assert_near(binomial_upper_bound(0, BINOMIAL_MAX_SAMPLES, 1e-300), 300 * log(10) / 1e13, 1e-19);
    assert_near(binomial_upper_bound(50, 50, 0.05), 1, 0);
}

static void the_failures_allowed_are_those_whose_bound_is_within_epsilon(void **state) {
    (void)state;
    struct random random = random_stream(2, RANDOM_VECTORS, 0);
    for (int i = 0; i < 200; i++) {
        double epsilon = pow(10, random_uniform(&random, -9, -0.5));
        double beta = pow(10, random_uniform(&random, -30, -0.1));
        long samples = lround(random_uniform(&random, 1, 1000) / epsilon);
        long allowed = binomial_failures_allowed(samples, epsilon, beta);
        assert_true(allowed < 0 || binomial_upper_bound(allowed, samples, beta) <= epsilon);
        assert_true(binomial_upper_bound(allowed + 1, samples, beta) > epsilon);
    }
}

static void the_chosen_count_lets_half_of_epsilon_pass(void **state) {
    (void)state;
    assert_int_equal(binomial_samples_to_pass(0.005, 0.01, 2e-7, 3216), 17000);
    assert_int_equal(binomial_failures_allowed(17000, 0.01, 2e-7), 107);
    assert_int_equal(binomial_samples_to_pass(0.005, 0.01, 2e-7, 123456), 130000);
    assert_in_range(binomial_samples_to_pass(5e-10, 1e-9, 2e-7, 1), 170000000000, 180000000000);
}

static void counts_past_the_limit_are_zero(void **state) {
    (void)state;
    assert_int_equal(binomial_samples_without_failure(1e-300, 1e-7), 0);
    assert_int_equal(binomial_samples_to_pass(5e-13, 1e-12, 1e-7, 1), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_papers_sample_count_is_3216),
        cmocka_unit_test(tails_are_right_for_huge_counts_and_tiny_rates),
        cmocka_unit_test(tails_agree_with_gsl_where_it_works),
        cmocka_unit_test(upper_bounds_are_clopper_and_pearsons),
        cmocka_unit_test(the_failures_allowed_are_those_whose_bound_is_within_epsilon),
        cmocka_unit_test(the_chosen_count_lets_half_of_epsilon_pass),
        cmocka_unit_test(counts_past_the_limit_are_zero)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
