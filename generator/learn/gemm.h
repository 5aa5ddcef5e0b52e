/* Products of row-major float32 matrices, by OpenBLAS. */
#ifndef CERTMPC_LEARN_GEMM_H
#define CERTMPC_LEARN_GEMM_H

enum transposed { PLAIN, LEFT_TRANSPOSED, RIGHT_TRANSPOSED };

/* Call once before any product. Training has its own threads, and must not depend on OpenBLAS's. */
void gemm_prepare(void);

/* result (rows x columns) = a b + keep * result, summed over `inner`. */
void gemm(enum transposed transposed, int rows, int inner, int columns, const float *a,
          const float *b, float keep, float *result);

#endif
