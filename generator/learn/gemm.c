#include "learn/gemm.h"

/* The Fortran entry point, because the C names are taken by GSL's own BLAS. */
void sgemm_(const char *transpose_a, const char *transpose_b, const int *m, const int *n,
            const int *k, const float *alpha, const float *a, const int *lda, const float *b,
            const int *ldb, const float *beta, float *c, const int *ldc);
void openblas_set_num_threads(int count);

void gemm_prepare(void) {
    openblas_set_num_threads(1);
}

void gemm(enum transposed transposed, int rows, int inner, int columns, const float *a,
          const float *b, float keep, float *result) {
    const float one = 1;
    int a_stride = transposed == LEFT_TRANSPOSED ? rows : inner;
    int b_stride = transposed == RIGHT_TRANSPOSED ? inner : columns;
    if (rows > 0 && inner > 0 && columns > 0) {
        /* A row-major product is the column-major one of the factors swapped. */
        sgemm_(transposed == RIGHT_TRANSPOSED ? "T" : "N",
               transposed == LEFT_TRANSPOSED ? "T" : "N", &columns, &rows, &inner, &one, b,
               &b_stride, a, &a_stride, &keep, result, &columns);
    }
}
