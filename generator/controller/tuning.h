/* The choices that shape repair and refinement. They are stored with the weights, as settings;
   docs/training.md describes each. No certificate depends on them. */
#ifndef CERTMPC_CONTROLLER_TUNING_H
#define CERTMPC_CONTROLLER_TUNING_H

#include "controller/basis.h"
#include "network/weights.h"

/* How a refinement step solves its equations. */
enum method {
    METHOD_STAGEWISE, /* a Riccati recursion: linear in the horizon, and safe for unstable plants */
    METHOD_CONDENSED, /* one dense factorisation: cheaper for short horizons */
    METHOD_SPLITTING, /* ADMM, factorised offline: for plants that do not vary */
    METHOD_COUNT
};

enum knob {
    KNOB_METHOD,
    KNOB_REPAIR,
    KNOB_REFINE,
    KNOB_STOP_EARLY,
    KNOB_CHECKS,
    KNOB_SHADOW,
    KNOB_FIRST_CONTINUOUS, /* the knobs from here on are positive reals, the rest whole numbers */
    KNOB_SETTLED = KNOB_FIRST_CONTINUOUS,
    KNOB_AIM,
    KNOB_TRUST,
    KNOB_STATE_STIFFNESS,
    KNOB_STIFFNESS,
    KNOB_RELAXATION,
    KNOB_FIRST_NEWTON, /* the knobs from here on have no effect on splitting */
    KNOB_FIRST_STIFFNESS = KNOB_FIRST_NEWTON,
    KNOB_COMPLIANCE,
    KNOB_FIRST_REACH,
    KNOB_REACH,
    KNOB_MEMORY,
    KNOB_COUNT
};

/* The least value of KNOB_MEMORY stands for none, which saves its cycles. */
#define NO_MEMORY 1e-4

struct tuning {
    double at[KNOB_COUNT];
};

static inline int tuning_integer(const struct tuning *tuning, enum knob knob) {
    return (int)tuning->at[knob];
}

/* "stagewise", "condensed" or "splitting". */
const char *method_name(enum method method);

/* Whether the method can serve this problem, at a size worth trying. */
bool method_applies(const struct basis *basis, enum method method);

/* Whether repair, if it is on, brings a plan inside the row. */
bool row_is_repairable(const struct problem *problem, int row);

/* Settings that work without tuning, for networks of any quality. */
struct tuning tuning_defaults(const struct basis *basis, enum method method);

/* Brings each knob into its range, and imposes the model file's `controller` keys. */
void tuning_constrain(struct tuning *tuning, const struct basis *basis);

/* The weights' settings over the defaults, constrained. */
struct tuning tuning_from_weights(const struct basis *basis, const struct weights *weights);

/* False if there is no room. */
bool tuning_to_weights(const struct tuning *tuning, struct weights *weights);

#endif
