/* Private to model/: matrices from a document's nodes. A NULL node leaves the result alone. */
#ifndef CERTMPC_MODEL_MATRICES_H
#define CERTMPC_MODEL_MATRICES_H

#include "model/reader.h"

struct shape {
    int rows, columns;              /* with `free_rows`, `rows` is only the most allowed */
    const char *row_of, *column_of; /* what each stands for: "state" */
    bool free_rows;
    bool diagonal;  /* a flat list is the diagonal */
    bool unbounded; /* entries may be +inf */
};

/* A list of rows. A single row or column may be a flat list, and a single entry a scalar. */
bool read_expressions(struct reader *reader, const struct node *node, struct shape shape,
                      struct expression_matrix *matrix);

/* The same, of constants. */
bool read_matrix(struct reader *reader, const struct node *node, struct shape shape,
                 struct matrix *matrix);

/* The keys H and h of a mapping, for H v <= h, without the rows whose h is +inf. `varying` says
   whether their entries may use variables. */
bool read_inequalities(struct reader *reader, const struct node *mapping, int columns,
                       const char *column_of, bool varying, struct expression_matrix *H,
                       struct expression_matrix *h);

/* The line of a matrix's entry, as near as the node's form tells. */
int entry_line(const struct node *node, int row, int column);

/* Zeros, or with `identity` ones on the diagonal. */
bool fill_expressions(struct reader *reader, int rows, int columns, bool identity,
                      struct expression_matrix *matrix);

/* The values of a matrix that uses no variable. */
bool constant_matrix(struct reader *reader, const struct expression_matrix *expressions,
                     struct matrix *matrix);

#endif
