#include "qp/dense.h"

#include <float.h>
#include <math.h>

bool dense_is_zero(int count, const double *x) {
    for (int i = 0; i < count; i++) {
        if (x[i] != 0) {
            return false;
        }
    }
    return true;
}

bool dense_is_finite(int count, const double *x) {
    for (int i = 0; i < count; i++) {
        if (!isfinite(x[i])) {
            return false;
        }
    }
    return true;
}

void dense_identity(int size, double *a) {
    dense_zero(size * size, a);
    for (int i = 0; i < size; i++) {
        a[i * size + i] = 1;
    }
}

void dense_transpose(int rows, int columns, const double *a, double *result) {
    for (int i = 0; i < rows; i++) {
        for (int j = 0; j < columns; j++) {
            result[j * rows + i] = a[i * columns + j];
        }
    }
}

void dense_multiply(int rows, int inner, int columns, const double *a, const double *b,
                    double *result) {
    dense_zero(rows * columns, result);
    for (int i = 0; i < rows; i++) {
        for (int k = 0; k < inner; k++) {
            dense_add(columns, a[i * inner + k], &b[k * columns], &result[i * columns]);
        }
    }
}

void dense_add_congruent(int inner, int columns, const double *weight, const double *b,
                         double *result) {
    for (int i = 0; i < columns; i++) {
        for (int k = 0; k < inner; k++) {
            double weighted = 0;
            for (int l = 0; l < inner; l++) {
                weighted += b[l * columns + i] * weight[l * inner + k];
            }
            dense_add(columns, weighted, &b[k * columns], &result[i * columns]);
        }
    }
}

static void swap(int count, double *x, double *y) {
    for (int i = 0; i < count; i++) {
        double kept = x[i];
        x[i] = y[i];
        y[i] = kept;
    }
}

/* Each candidate is measured against its own row, so that an equation's unit does not matter. */
static int choose_pivot(int size, const double *a, int column) {
    int pivot = -1;
    double best = 0;
    for (int i = column; i < size; i++) {
        double total = 0;
        for (int j = column; j < size; j++) {
            total += fabs(a[i * size + j]);
        }
        if (fabs(a[i * size + column]) > best * total) {
            best = fabs(a[i * size + column]) / total;
            pivot = i;
        }
    }
    return pivot;
}

bool dense_solve(int size, int columns, double *a, double *b) {
    for (int k = 0; k < size; k++) {
        int pivot = choose_pivot(size, a, k);
        if (pivot < 0) {
            return false;
        }
        if (pivot != k) {
            swap(size, &a[k * size], &a[pivot * size]);
            swap(columns, &b[k * columns], &b[pivot * columns]);
        }
        for (int i = k + 1; i < size; i++) {
            double factor = -a[i * size + k] / a[k * size + k];
            dense_add(size - k, factor, &a[k * size + k], &a[i * size + k]);
            dense_add(columns, factor, &b[k * columns], &b[i * columns]);
        }
    }
    for (int k = size - 1; k >= 0; k--) {
        for (int j = k + 1; j < size; j++) {
            dense_add(columns, -a[k * size + j], &b[j * columns], &b[k * columns]);
        }
        for (int j = 0; j < columns; j++) {
            b[k * columns + j] /= a[k * size + k];
        }
    }
    return dense_is_finite(size * columns, b);
}

/* The factor's diagonal is stored as its reciprocal. */
static bool cholesky(int size, const double *a, double *factor) {
    for (int i = 0; i < size; i++) {
        double *row = &factor[i * size];
        for (int j = 0; j < i; j++) {
            const double *above = &factor[j * size];
            row[j] = (a[i * size + j] - dense_dot(j, row, above)) * above[j];
        }
        double pivot = a[i * size + i] - dense_dot(i, row, row);
        if (!(pivot > 4 * DBL_EPSILON * a[i * size + i])) {
            return false;
        }
        row[i] = 1 / sqrt(pivot);
        dense_zero(size - i - 1, &row[i + 1]);
    }
    return true;
}

bool dense_inverse_factor(int size, const double *a, double *result) {
    if (!cholesky(size, a, result)) {
        return false;
    }
    for (int i = 0; i < size; i++) {
        double *row = &result[i * size];
        for (int k = 0; k < i; k++) {
            double factor = -row[k] * row[i];
            row[k] = 0;
            dense_add(k + 1, factor, &result[k * size], row);
        }
    }
    return true;
}
