/* GSL's own binomial distribution counts in 32 bits, and its incomplete beta function approximates
   or gives up for large arguments. So the tail is summed here, from GSL's logarithm of one term. */
#include "verify/binomial.h"

#include <float.h>
#include <gsl/gsl_sf_gamma.h>
#include <math.h>

static const double PASS_PROBABILITY = 0.99;

static double log_term(double k, double n, double rate) {
    return k * log(rate) + (n - k) * log1p(-rate) - log1p(n) - gsl_sf_lnbeta(k + 1, n - k + 1);
}

/* The terms for k, k - 1, ..., 0 over the first of them. They fall, since k is below the mean. */
static double relative_tail(long k, long n, double odds) {
    double sum = 1;
    double term = 1;
    for (long i = k; i > 0 && term > sum * DBL_EPSILON; i--) {
        term *= (double)i / ((double)(n - i + 1) * odds);
        sum += term;
    }
    return sum;
}

double binomial_log_cdf(long failures, long samples, double rate) {
    if (failures >= samples) {
        return 0;
    }
    double k = (double)failures;
    double n = (double)samples;
    double odds = rate / (1 - rate);
    if (k <= n * rate) {
        return log_term(k, n, rate) + log(relative_tail(failures, samples, odds));
    }
    /* More failures than k are fewer successes than n - k. */
    return log1p(-exp(log_term(k + 1, n, rate)) *
                 relative_tail(samples - failures - 1, samples, 1 / odds));
}

double binomial_upper_bound(long failures, long samples, double beta) {
    double possible = DBL_MIN;
    double excluded = 1;
    while (excluded > possible * (1 + 1e-12)) {
        double rate = sqrt(possible) * sqrt(excluded);
        *(binomial_log_cdf(failures, samples, rate) <= log(beta) ? &excluded : &possible) = rate;
    }
    return excluded;
}

long binomial_failures_allowed(long samples, double epsilon, double beta) {
    long allowed = -1;
    long refused = samples;
    while (refused - allowed > 1) {
        long failures = allowed + (refused - allowed) / 2;
        *(binomial_log_cdf(failures, samples, epsilon) <= log(beta) ? &allowed : &refused) =
            failures;
    }
    return allowed;
}

long binomial_samples_without_failure(double epsilon, double beta) {
    double samples = ceil(log(beta) / log1p(-epsilon));
    return samples <= BINOMIAL_MAX_SAMPLES ? (long)samples : 0;
}

static long round_up_to_two_digits(long number) {
    long unit = 1;
    while (number > 100 * unit) {
        unit *= 10;
    }
    return (number + unit - 1) / unit * unit;
}

long binomial_samples_to_pass(double rate, double epsilon, double beta, long at_least) {
    for (long samples = round_up_to_two_digits(at_least); samples <= BINOMIAL_MAX_SAMPLES;
         samples = round_up_to_two_digits(samples + 1)) {
        long allowed = binomial_failures_allowed(samples, epsilon, beta);
        if (allowed >= 0 && binomial_log_cdf(allowed, samples, rate) >= log(PASS_PROBABILITY)) {
            return samples;
        }
    }
    return 0;
}
