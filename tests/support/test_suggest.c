#include "support/suggest.h"
#include "tests/support/testing.h"

static void names_the_nearest_word_only_if_it_is_close(void **state) {
    (void)state;
    static const char *const known[] = {"Q", "R", "rate", "range", "horizon"};
    static const char *const cases[][2] = {
        {"r", " (did you mean 'R'?)"},
        {"rnage", " (did you mean 'range'?)"},
        {"rates", " (did you mean 'rate'?)"},
        {"HORIZN", " (did you mean 'horizon'?)"},
        {"Z", ""},
        {"colour", ""},
        {"", ""},
    };
    for (int i = 0; i < COUNT(cases); i++) {
        struct suggestion suggestion = {.word = cases[i][0]};
        for (int j = 0; j < COUNT(known); j++) {
            suggestion_offer(&suggestion, known[j]);
        }
        assert_string_equal(suggestion_phrase(&suggestion), cases[i][1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_the_nearest_word_only_if_it_is_close)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
