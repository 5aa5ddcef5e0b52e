/* What failures among independent samples prove about the probability of failure. Epsilon and beta
   lie strictly between 0 and 1, and may be tiny. */
#ifndef CERTMPC_VERIFY_BINOMIAL_H
#define CERTMPC_VERIFY_BINOMIAL_H

#define BINOMIAL_MAX_SAMPLES 10000000000000L

/* The logarithm of the probability of at most `failures` in `samples`, each with probability
   `rate`, which lies strictly between 0 and 1. */
double binomial_log_cdf(long failures, long samples, double rate);

/* The rate that is not exceeded, with confidence 1 - beta (Clopper and Pearson, one-sided). */
double binomial_upper_bound(long failures, long samples, double beta);

/* The most failures whose upper bound is at most epsilon, or -1 if the samples are too few. */
long binomial_failures_allowed(long samples, double epsilon, double beta);

/* The fewest samples that prove epsilon if none fails; 0 if that is past BINOMIAL_MAX_SAMPLES. */
long binomial_samples_without_failure(double epsilon, double beta);

/* The first number of two significant digits, from `at_least`, with which a true `rate` below
   epsilon proves epsilon 99 times in 100; 0 if that is past BINOMIAL_MAX_SAMPLES. */
long binomial_samples_to_pass(double rate, double epsilon, double beta, long at_least);

#endif
