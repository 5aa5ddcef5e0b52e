#include "runtime/sigmoid.h"
#include "runtime/tanh.h"
#include "tests/support/testing.h"

#include <float.h>
#include <math.h>
#include <string.h>

static void check_at(float x) {
    float tangent = certmpc_tanh(x);
    float logistic = certmpc_sigmoid(x);
    assert_near(tangent, tanh((double)x), 1e-6);
    assert_near(logistic, 1 / (1 + exp(-(double)x)), 5e-7);
    assert_true(fabsf(tangent) <= 1 && logistic >= 0 && logistic <= 1);
    assert_true(certmpc_tanh(-x) == -tangent);
}

static void accurate_over_every_magnitude(void **state) {
    (void)state;
    for (uint32_t bits = 0; bits < 0x7f800000U; bits += 4099) {
        float x;
        memcpy(&x, &bits, sizeof x);
        check_at(x);
        check_at(-x);
    }
}

static void bounded_at_every_float_near_saturation(void **state) {
    (void)state;
    float x = 7.25F;
    while (x < 7.51F) {
        check_at(x);
        x = nextafterf(x, 8);
    }
}

static void extremes_are_finite(void **state) {
    (void)state;
    check_at(FLT_MAX);
    check_at(INFINITY);
    check_at(-INFINITY);
    assert_true(certmpc_tanh(NAN) == 1 && certmpc_sigmoid(NAN) == 1);
    assert_true(certmpc_tanh(0) == 0 && certmpc_sigmoid(0) == 0.5F);
    assert_true(certmpc_tanh(1e-20F) == 1e-20F);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(accurate_over_every_magnitude),
                                       cmocka_unit_test(bounded_at_every_float_near_saturation),
                                       cmocka_unit_test(extremes_are_finite)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
