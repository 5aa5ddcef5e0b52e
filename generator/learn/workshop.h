/* What the stages of training share. */
#ifndef CERTMPC_LEARN_WORKSHOP_H
#define CERTMPC_LEARN_WORKSHOP_H

#include "controller/controller.h"
#include "learn/dataset.h"
#include "learn/effort.h"
#include "learn/train.h"

struct workshop {
    const struct basis *basis;
    const struct model *model;
    const struct training_options *options;
    struct dataset training, tuning;
    struct effort effort;
};

/* The sizes of a pair of networks. */
struct shape {
    struct widths primal, dual;
    /* The dual network gets no output for the rarest rows, as long as together they are active in
       no more than this share of the samples. Negative keeps every row. */
    double neglect;
};

/* fit.c: trains a pair of networks into empty weights, on a share of the effort. A network of the
   options' `start` takes the place of the shape's. */
bool fit_networks(struct workshop *workshop, const struct shape *shape, double share,
                  struct weights *weights, struct error *error);

/* polish.c: trains the networks further through the tuning's refinement, on a share of the effort.
   Each round takes smaller steps. `done` is false if that share is too small to be of use. */
bool can_polish(const struct workshop *workshop, const struct weights *weights);
bool polish(struct workshop *workshop, struct weights *weights, const struct tuning *tuning,
            int round, double share, bool *done, struct error *error);

/* How a tuning does on the tuning samples. Cycles are estimates. */
struct score {
    double backup_rate;
    long median_cycles, worst_cycles, flash_bytes;
};

/* A tenth off the worst case is worth as much as a tenth off the median. */
static inline double score_cost(const struct score *score) {
    return sqrt((double)score->worst_cycles * (double)score->median_cycles);
}

/* schedule.c: whether the first score serves the options' goal better. */
bool score_is_better(const struct training_options *options, const struct score *a,
                     const struct score *b);

/* schedule.c: chooses the steps, checks and settling of a tuning, where the model leaves them open.
 */
bool choose_schedule(struct workshop *workshop, const struct weights *weights,
                     struct tuning *tuning, struct score *score, struct error *error);

/* tune.c: improves the continuous knobs, on a share of the effort, then chooses the schedule. */
bool tune(struct workshop *workshop, const struct weights *weights, double share,
          struct tuning *tuning, struct score *score, struct error *error);

#endif
