#include "tests/support/testing.h"

#include "support/random.h"
#include "verify/histogram.h"

#include <float.h>
#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics.h>
#include <math.h>
#include <string.h>

enum { NUMBERS = 5001 };

static struct histogram whole, parts[3];
static double numbers[NUMBERS];

static int reset(void **state) {
    (void)state;
    memset(&whole, 0, sizeof whole);
    memset(parts, 0, sizeof parts);
    struct random random = random_stream(1, RANDOM_VECTORS, 0);
    for (int i = 0; i < NUMBERS; i++) {
        numbers[i] = (float)exp(6 * random_normal(&random));
    }
    return 0;
}

static void mean_and_maximum_are_exact_and_quantiles_within_one_percent(void **state) {
    (void)state;
    for (int i = 0; i < NUMBERS; i++) {
        histogram_add(&whole, numbers[i]);
    }
    gsl_sort(numbers, 1, NUMBERS);
    double mean = gsl_stats_mean(numbers, 1, NUMBERS);
    assert_int_equal(histogram_count(&whole), NUMBERS);
    assert_near(histogram_mean(&whole), mean, 1e-13 * mean);
    assert_near(histogram_maximum(&whole), numbers[NUMBERS - 1], 0);
    for (int i = 0; i < NUMBERS; i += 125) {
        assert_near(histogram_quantile(&whole, (i + 0.5) / NUMBERS), numbers[i], numbers[i] / 128);
    }
}

static void order_and_splitting_change_no_bit(void **state) {
    (void)state;
    for (int i = 0; i < NUMBERS; i++) {
        histogram_add(&whole, numbers[i]);
        histogram_add(&parts[i % 3], numbers[NUMBERS - 1 - i]);
    }
    histogram_merge(&parts[1], &parts[2]);
    histogram_merge(&parts[1], &parts[0]);
    assert_memory_equal(&whole, &parts[1], sizeof whole);
}

static void small_whole_numbers_are_kept_exactly(void **state) {
    (void)state;
    for (int i = 0; i <= 200; i++) {
        histogram_add(&whole, i);
    }
    assert_near(histogram_quantile(&whole, 0), 0, 0);
    assert_near(histogram_quantile(&whole, 0.5), 100, 0);
    assert_near(histogram_quantile(&whole, 1), 200, 0);
    assert_int_equal(histogram_count_below(&whole, 199), 199);
}

static void numbers_outside_float32_are_counted_at_its_ends(void **state) {
    (void)state;
    const double odd[] = {-1, -0.0, 1e-300, 1e300, INFINITY, NAN};
    assert_near(histogram_mean(&whole) + histogram_quantile(&whole, 0.5), 0, 0);
    for (int i = 0; i < COUNT(odd); i++) {
        histogram_add(&whole, odd[i]);
    }
    assert_int_equal(histogram_count_below(&whole, FLT_MIN), 3);
    assert_int_equal(histogram_count_below(&whole, INFINITY), 6);
    assert_near(histogram_maximum(&whole), FLT_MAX, 0);
    assert_near(histogram_mean(&whole), FLT_MAX / 2, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(mean_and_maximum_are_exact_and_quantiles_within_one_percent, reset),
        cmocka_unit_test_setup(order_and_splitting_change_no_bit, reset),
        cmocka_unit_test_setup(small_whole_numbers_are_kept_exactly, reset),
        cmocka_unit_test_setup(numbers_outside_float32_are_counted_at_its_ends, reset)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
