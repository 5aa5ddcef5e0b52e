/* The distribution of up to 2^47 non-negative numbers, in fixed memory. Each is rounded to float32
   and filed under its leading bits, and the remaining bits are summed as integers. So nothing
   depends on the order in which numbers arrive or histograms merge. */
#ifndef CERTMPC_VERIFY_HISTOGRAM_H
#define CERTMPC_VERIFY_HISTOGRAM_H

/* 128 bins for each power of two. */
enum { HISTOGRAM_LOW_BITS = 16, HISTOGRAM_BINS = 0x7f800000 >> HISTOGRAM_LOW_BITS };

/* Starts as {0}. Half a megabyte: not for the stack. */
struct histogram {
    long maximum_bits;
    struct histogram_bin {
        long count, low_bits_sum;
    } bins[HISTOGRAM_BINS];
};

/* A negative number counts as zero; NaN, or one beyond float32, as FLT_MAX. */
void histogram_add(struct histogram *histogram, double number);
void histogram_merge(struct histogram *total, const struct histogram *part);

long histogram_count(const struct histogram *histogram);

/* How many are below `limit`. Exact where that is a power of two, or a whole number up to 256. */
long histogram_count_below(const struct histogram *histogram, double limit);

/* Each is 0 for an empty histogram. */
double histogram_mean(const struct histogram *histogram);
double histogram_maximum(const struct histogram *histogram);

/* The least number that `share` of them do not exceed, to within 1%: the mean of its bin. */
double histogram_quantile(const struct histogram *histogram, double share);

#endif
