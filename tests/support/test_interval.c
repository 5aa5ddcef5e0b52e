#include "support/interval.h"
#include "support/random.h"
#include "tests/support/testing.h"

#include <float.h>

#define SPAN(low, high) ((struct interval){low, high})

enum { TRIALS = 20000 };

static void assert_exactly(struct interval x, double low, double high) {
    if (x.low != low || x.high != high) {
        fail_msg("[%a, %a] is not [%a, %a]", x.low, x.high, low, high);
    }
}

static void assert_undefined(struct interval x) {
    assert_true(isnan(x.low) && isnan(x.high));
}

/* The reference is long double, which on most hosts has more bits. */
static int encloses(struct interval x, long double exact) {
    if (isnan(x.low)) {
        return 0;
    }
    if (!(x.low <= exact && exact <= x.high)) {
        fail_msg("[%a, %a] misses %La", x.low, x.high, exact);
    }
    return 1;
}

static struct interval draw(struct random *random, double *inside) {
    int spread = random_below(random, 4) == 0 ? 1000 : 4;
    double scale = ldexp(1, random_below(random, 2 * spread) - spread);
    double a = scale * random_normal(random);
    double b = a + scale * fabs(random_normal(random)) * random_below(random, 2);
    double choices[] = {a, b, fmin(b, random_uniform(random, a, b))};
    *inside = choices[random_below(random, 3)];
    return SPAN(a, b);
}

static void every_operation_encloses_its_exact_results(void **state) {
    (void)state;
    static const struct {
        struct interval (*range)(struct interval);
        long double (*exact)(long double);
    } functions[] = {{interval_abs, fabsl}, {interval_sqrt, sqrtl}, {interval_exp, expl},
                     {interval_log, logl},  {interval_sin, sinl},   {interval_cos, cosl},
                     {interval_tan, tanl}};
    int defined[COUNT(functions) + 3] = {0};
    for (int trial = 0; trial < TRIALS; trial++) {
        struct random random = random_stream(1, RANDOM_VECTORS, (uint64_t)trial);
        double x;
        double y;
        struct interval a = draw(&random, &x);
        struct interval b = draw(&random, &y);
        int n = random_below(&random, 11) - 5;
        assert_true(encloses(interval_add(a, b), (long double)x + y));
        assert_true(encloses(interval_subtract(a, b), (long double)x - y));
        assert_true(encloses(interval_multiply(a, b), (long double)x * y));
        assert_true(encloses(interval_min(a, b), fmin(x, y)));
        assert_true(encloses(interval_max(a, b), fmax(x, y)));
        defined[0] += encloses(interval_divide(a, b), (long double)x / y);
        defined[1] += encloses(interval_power(a, b), powl(x, y));
        defined[2] += encloses(interval_power(a, interval_point(n)), powl(x, n));
        for (int i = 0; i < COUNT(functions); i++) {
            defined[3 + i] += encloses(functions[i].range(a), functions[i].exact(x));
        }
    }
    for (int i = 0; i < COUNT(defined); i++) {
        assert_true(defined[i] > TRIALS / 3);
    }
}

static void exact_results_stay_exact(void **state) {
    (void)state;
    assert_exactly(interval_add(SPAN(1, 2), SPAN(-1, 0.5)), 0, 2.5);
    assert_exactly(interval_multiply(SPAN(0, 0), SPAN(-INFINITY, 0.1)), 0, 0);
    assert_exactly(interval_multiply(SPAN(-2, 3), SPAN(-5, 4)), -15, 12);
    assert_exactly(interval_divide(SPAN(0, 3), SPAN(-4, -2)), -1.5, 0);
    assert_exactly(interval_power(SPAN(-3, 2), SPAN(2, 2)), 0, 9);
    assert_exactly(interval_power(SPAN(-3, 2), SPAN(3, 3)), -27, 8);
    assert_exactly(interval_power(SPAN(0, 1), SPAN(0.5, 0.5)), 0, 1);
    assert_exactly(interval_sqrt(SPAN(0, 4)), 0, 2);
    assert_exactly(interval_sin(SPAN(0, 2)), 0, 1);
    assert_exactly(interval_cos(SPAN(-1, 4)), -1, 1);
    assert_exactly(interval_exp(SPAN(0, 0)), 1, 1);
    assert_exactly(interval_log(SPAN(1, 1)), 0, 0);
}

static void inexact_results_step_outward_once(void **state) {
    (void)state;
    assert_exactly(interval_add(SPAN(1, 1), SPAN(-1e-30, 1e-30)), 1 - 0x1p-53, 1 + 0x1p-52);
    assert_exactly(interval_divide(SPAN(1, 1), SPAN(3, 3)), 1.0 / 3, nextafter(1.0 / 3, 1));
    assert_exactly(interval_multiply(SPAN(1e-200, 1e-200), SPAN(1e-200, 1e-200)), 0, DBL_TRUE_MIN);
    assert_exactly(interval_multiply(SPAN(1e200, 1e200), SPAN(1e200, 1e200)), DBL_MAX, INFINITY);
}

static void undefined_results_are_nan_and_spread(void **state) {
    (void)state;
    assert_undefined(interval_divide(SPAN(1, 1), SPAN(0, 1)));
    assert_undefined(interval_sqrt(SPAN(-1e-300, 1)));
    assert_undefined(interval_log(SPAN(0, 1)));
    assert_undefined(interval_tan(SPAN(1.5, 1.6)));
    assert_undefined(interval_power(SPAN(-1, 1), SPAN(0.5, 0.5)));
    assert_undefined(interval_power(SPAN(0, 1), SPAN(-2, -2)));
    struct interval (*const binary[])(struct interval, struct interval) = {
        interval_hull,   interval_add,   interval_subtract, interval_multiply,
        interval_divide, interval_power, interval_min,      interval_max};
    for (int i = 0; i < COUNT(binary); i++) {
        assert_undefined(binary[i](SPAN(NAN, NAN), SPAN(0, 0)));
        assert_undefined(binary[i](SPAN(1, 1), SPAN(NAN, NAN)));
    }
    struct interval (*const unary[])(struct interval) = {
        interval_negate, interval_abs, interval_sqrt, interval_exp,
        interval_log,    interval_sin, interval_cos,  interval_tan};
    for (int i = 0; i < COUNT(unary); i++) {
        assert_undefined(unary[i](SPAN(NAN, NAN)));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_operation_encloses_its_exact_results),
        cmocka_unit_test(exact_results_stay_exact),
        cmocka_unit_test(inexact_results_step_outward_once),
        cmocka_unit_test(undefined_results_are_nan_and_spread),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
