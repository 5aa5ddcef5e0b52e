/* Training's work is counted and not timed, so that a seed gives the same result on a busy machine.
   A unit of work is about a nanosecond of one desktop core. */
#ifndef CERTMPC_LEARN_EFFORT_H
#define CERTMPC_LEARN_EFFORT_H

#include <math.h>

/* The work that `--effort 1` allows. */
#define WORK_PER_EFFORT 1.2e11

struct effort {
    double limit, spent;
};

/* How many pieces of work fit in a share of the limit, kept between `least` and `most`. */
static inline int effort_affords(const struct effort *effort, double share, double each, int least,
                                 int most) {
    return (int)fmin(fmax(share * effort->limit / each, least), most);
}

#endif
