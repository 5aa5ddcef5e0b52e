/* The cost and the tracked rows as a chain of quadratic stages, for Newton's method.

   A link's v is as in stages.h. Its y is the same with the present state in place of the next.
   What is known at the first step is folded into the constant column. Untrusted. */
#ifndef CERTMPC_CONTROLLER_CHAIN_H
#define CERTMPC_CONTROLLER_CHAIN_H

#include "controller/assembly.h"

struct link {
    value *transition; /* v from y: a square matrix */
    value *cost;       /* v' cost v / 2; symmetric */
    int row_count;
    int *rows;    /* among the problem's */
    value *forms; /* of those rows, in v */
};

struct chain {
    int count, states, inputs, previous, width;
    struct link *links;
};

/* Both add blocks to the current routine. */
void chain_from_stages(struct chain *chain, struct assembly *assembly);

/* Eliminates the states, which leaves one link whose input is the whole plan. */
void chain_condense(struct chain *chain, struct program *program);

/* Adds map' middle map to the symmetric `sum`, for a map of size x columns. Adds lets. */
void add_congruence(struct program *program, int size, int columns, const value *middle,
                    const value *map, value *sum);

#endif
