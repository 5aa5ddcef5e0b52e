#include "support/random.h"

#include <gsl/gsl_cdf.h>

/* SplitMix64 (Steele, Lea and Flood, 2014). GSL's generators are too slow to seed per sample. */
uint64_t random_bits(struct random *random) {
    uint64_t bits = random->state += 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

struct random random_stream(uint64_t seed, enum random_purpose purpose, uint64_t index) {
    struct random random = {seed};
    random.state = random_bits(&random) ^ (uint64_t)purpose;
    random.state = random_bits(&random) ^ index;
    random.state = random_bits(&random);
    return random;
}

int random_below(struct random *random, int count) {
    return (int)(random_bits(random) % (uint64_t)count);
}

/* Strictly between 0 and 1. */
static double fraction(struct random *random) {
    return ((double)(random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

double random_uniform(struct random *random, double low, double high) {
    return low + (high - low) * fraction(random);
}

double random_normal(struct random *random) {
    return gsl_cdf_ugaussian_Pinv(fraction(random));
}
