/* Everything that verification keeps of its samples. It is all integers, so any split of the
   samples between threads or machines adds up to the same tally. */
#ifndef CERTMPC_VERIFY_TALLY_H
#define CERTMPC_VERIFY_TALLY_H

#include "verify/audit.h"
#include "verify/histogram.h"

/* Each counts the samples on which something went wrong. */
enum violation {
    VIOLATION_PRIMAL,
    VIOLATION_DUAL,
    VIOLATION_GAP,
    VIOLATION_PAPER_PRIMAL, /* among the first N, which Proposition 1 judges */
    VIOLATION_PAPER_DUAL,
    VIOLATION_CERTIFICATE,
    VIOLATIONS
};

/* Each is taken on the samples where it is defined. */
enum measure {
    MEASURE_ALPHA_P,
    MEASURE_ALPHA_D,
    MEASURE_ALPHA,
    MEASURE_GAP, /* as the controller reports it */
    MEASURE_CERTIFIED_GAP,
    MEASURE_STEPS,
    MEASURES
};

/* Starts as {0}. Megabytes: not for the stack. */
struct tally {
    long statuses[STEP_STATUSES];
    long violations[VIOLATIONS];
    long first_false; /* the number, from 1, of the first sample with a false certificate; or 0 */
    struct histogram measures[MEASURES];
};

/* Counts sample `number`, from 1. Proposition 1 judges the numbers up to `paper_samples`. */
void tally_add(struct tally *tally, long number, long paper_samples, const struct step_result *step,
               const struct audit *audit);
void tally_merge(struct tally *total, const struct tally *part);
long tally_samples(const struct tally *tally);

/* "alpha_p", "certified_gap" and so on. */
const char *measure_name(enum measure measure);

#endif
