/* How both kinds of refinement see one constraint row.

   A row has a value z and a multiplier l, and the two are in balance exactly when z is the
   projection of the shifted value z + compliance * l onto the row's limits. */
#ifndef CERTMPC_CONTROLLER_AIM_H
#define CERTMPC_CONTROLLER_AIM_H

#include "controller/assembly.h"

struct aim {
    const char *name;
    double low, high;  /* a little inside the limits, where repair cannot make up for a miss */
    double compliance; /* of the calibration */
    double soft;       /* as in the row */
    bool repairable;   /* it bounds inputs alone, and repair is on */
    double miss_cost;  /* the residual of a unit miss, squared */
};

struct aim aim_of(const struct assembly *assembly, int index);

/* The row's z that balances a shifted value. Adds lets to the current block. */
value aim_project(struct program *program, const struct aim *aim, double compliance, value shifted);

/* A shifted value from the dual network alone, for a row whose z would cost a simulation: past a
   limit if its multiplier says so, and well inside otherwise. */
value aim_guess(struct assembly *assembly, int row, double compliance);

/* `residual` plus what the row adds, given how far its z is from its projection. */
value aim_add_miss(struct program *program, const struct aim *aim, value residual, value miss);

#endif
