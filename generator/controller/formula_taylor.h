/* Bounds formulas by Taylor models: on a cell, each node is a polynomial plus a bounded remainder.
   Unlike intervals these keep cancellation, so they can show that a difference is small. Trusted.
 */
#ifndef CERTMPC_CONTROLLER_FORMULA_TAYLOR_H
#define CERTMPC_CONTROLLER_FORMULA_TAYLOR_H

#include "controller/formula.h"

enum { TAYLOR_MAX_VARIABLES = 3 };

struct taylor;

/* For polynomials in `count` of the variables; the others count as intervals. With none it is a
   fast way to evaluate at a point. NULL if memory ran out. */
struct taylor *taylor_create(struct arena *arena, const struct recipe *recipe, const int *variables,
                             int count);

/* About how many nanoseconds of a fixed, notional machine one cell takes: a measure of work. */
long taylor_work(const struct taylor *taylor);

/* Encloses each output over the cell. A range is not finite where nothing is proved. */
void taylor_enclose(struct taylor *taylor, const struct interval *cell, struct interval *ranges);

#endif
