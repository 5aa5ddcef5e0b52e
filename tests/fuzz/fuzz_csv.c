/* A table loads whole, with every cell in reach, or is refused with its line. */
#include "support/csv.h"
#include "tests/fuzz/fuzz.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct csv csv;
    struct error error = {""};
    if (csv_parse("t", (const char *)data, size, &csv, &error)) {
        assert(csv.row_count > 0 && csv.column_count > 0);
        for (int row = 0; row < csv.row_count; row++) {
            assert(csv.lines[row] > csv.header_line);
            for (int column = 0; column < csv.column_count; column++) {
                double value = csv_value(&csv, row, column);
                assert(!isfinite(value) || fabs(value) <= FLT_MAX);
            }
        }
    } else {
        assert(strncmp(error.message, "t:", 2) == 0 && strspn(error.message + 2, "123456789") > 0);
    }
    csv_free(&csv);
    return 0;
}
