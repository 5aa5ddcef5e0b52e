/* A model's data in long double, by methods that share nothing with the generator's. */
#ifndef CERTMPC_TESTS_SUPPORT_PRECISE_H
#define CERTMPC_TESTS_SUPPORT_PRECISE_H

#include "model/model.h"

enum { PRECISE_MAX_STATES = 12, PRECISE_MAX_COLUMNS = 20 };

struct precise_matrix {
    long double at[PRECISE_MAX_STATES][PRECISE_MAX_STATES + PRECISE_MAX_COLUMNS];
};

long double precise_value(const struct model *model, const struct expression *expression,
                          const float *parameters, int step);

/* [A B known] of one step. */
struct precise_matrix precise_plant(const struct model *model, const float *parameters, int step);

/* The first `rows` columns of a, times b. */
struct precise_matrix precise_product(const struct precise_matrix *a,
                                      const struct precise_matrix *b, int rows, int columns);

#endif
