/* Counter-based random streams: item i of a job draws the same numbers on any thread or shard. */
#ifndef CERTMPC_SUPPORT_RANDOM_H
#define CERTMPC_SUPPORT_RANDOM_H

#include <stdint.h>

/* Streams of different purposes are independent, whatever their seeds. */
enum random_purpose {
    RANDOM_TRAINING,
    RANDOM_TUNING,
    RANDOM_VERIFICATION,
    RANDOM_CALIBRATION,
    RANDOM_WEIGHTS,
    RANDOM_VECTORS,
    RANDOM_SCENARIO
};

struct random {
    uint64_t state;
};

struct random random_stream(uint64_t seed, enum random_purpose purpose, uint64_t index);
uint64_t random_bits(struct random *random);

/* In [0, count), for a positive count. */
int random_below(struct random *random, int count);
double random_uniform(struct random *random, double low, double high);

/* With mean 0 and deviation 1. */
double random_normal(struct random *random);

#endif
