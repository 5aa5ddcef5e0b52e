/* A problem and its weights as the float32 controller that ships. */
#ifndef CERTMPC_CONTROLLER_CONTROLLER_H
#define CERTMPC_CONTROLLER_CONTROLLER_H

#include "controller/program.h"
#include "network/weights.h"
#include "qp/problem.h"

/* What rounding costs the certificate. */
struct margin {
    double gap;         /* added to the gap, at the multipliers of a demanding optimum */
    double constraint;  /* the most taken off a constraint, as a share of its row's span */
    const char *cause;  /* the largest part of `gap`, in words */
    const char *method; /* how the varying data are computed */
};

/* Estimates for a Cortex-M4F, and a bound on the work. */
struct footprint {
    long flash_bytes, ram_bytes;
    long operations; /* float32 operations on the longest path: a bound */
    long cycles;     /* of the longest path */
};

struct controller {
    const struct problem *problem;
    const struct weights *weights;
    bool repair, stop_early;
    int refine; /* the most refinement steps */
    struct margin margin;
    struct footprint footprint;
    struct program program;
};

#endif
