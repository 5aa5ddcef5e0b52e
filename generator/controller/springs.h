/* What a Newton step puts in place of each tracked row: stiffness * z^2 / 2 + force * z.

   A row's stiffness grows with the distance of its shifted value past its limit, where an
   active-set method would jump from none to infinite, and a spring that lets go keeps a little of
   its stiffness for a few steps. That is what stops the steps from cycling at degenerate vertices,
   and it leaves the solution a fixed point. */
#ifndef CERTMPC_CONTROLLER_SPRINGS_H
#define CERTMPC_CONTROLLER_SPRINGS_H

#include "controller/assembly.h"

struct springs {
    struct assembly *assembly;
    int shifted_array, stiffness_array, force_array;
};

struct spring {
    value stiffness, force;
};

struct springs springs_declare(struct assembly *assembly);

/* Adds to the current block what sets a row's first spring, from its shifted value (see aim.h). */
void springs_start(const struct springs *springs, int row, value shifted);

/* The elements that hold a row's spring. */
struct spring springs_read(const struct springs *springs, int row);

/* Adds what sets the row's multiplier and its next spring, from its value after a step. Returns
   `residual` plus what the row adds to it. */
value springs_update(const struct springs *springs, int row, value z, value residual);

#endif
