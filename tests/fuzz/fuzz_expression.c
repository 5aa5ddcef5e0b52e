/* Whatever parses has a range that contains its values. */
#include "model/parser.h"
#include "support/text.h"
#include "tests/fuzz/fuzz.h"

#include <assert.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const struct scope scope = {1, 2, (const char *[]){"k"}, (const char *[]){"x", "y"},
                                (double[]){0.1}};
    const struct interval box[] = {{-1, 2}, {0, 0.5}};
    const double points[][2] = {{-1, 0}, {2, 0.5}, {0, 0.25}, {0.3, 0.1}};
    struct text text = {0};
    struct arena arena = {0};
    struct expression expression;
    struct error error = {""};
    text_append(&text, data, size);
    if (expression_parse(text_string(&text), &scope, &arena, &expression, &error)) {
        struct interval range = expression_range(&expression, box);
        for (int i = 0; i < 4 && interval_is_finite(range); i++) {
            double value = expression_value(&expression, points[i]);
            assert(!isfinite(value) || (value >= range.low && value <= range.high));
        }
    } else {
        assert(error.message[0] != '\0');
    }
    arena_free(&arena);
    text_free(&text);
    return 0;
}
