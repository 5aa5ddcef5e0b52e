#include "verify/histogram.h"

#include <float.h>
#include <math.h>
#include <stdint.h>

/* Non-negative floats are in the order of their bits. */
union float_bits {
    float number;
    uint32_t bits;
};

static long bits_of(double number) {
    return (union float_bits){.number = number <= 0 ? 0 : (float)fmin(number, FLT_MAX)}.bits;
}

static double number_of(long bits) {
    return (union float_bits){.bits = (uint32_t)bits}.number;
}

void histogram_add(struct histogram *histogram, double number) {
    long bits = bits_of(number);
    struct histogram_bin *bin = &histogram->bins[bits >> HISTOGRAM_LOW_BITS];
    bin->count++;
    bin->low_bits_sum += bits & ((1L << HISTOGRAM_LOW_BITS) - 1);
    if (bits > histogram->maximum_bits) {
        histogram->maximum_bits = bits;
    }
}

void histogram_merge(struct histogram *total, const struct histogram *part) {
    for (int i = 0; i < HISTOGRAM_BINS; i++) {
        total->bins[i].count += part->bins[i].count;
        total->bins[i].low_bits_sum += part->bins[i].low_bits_sum;
    }
    if (part->maximum_bits > total->maximum_bits) {
        total->maximum_bits = part->maximum_bits;
    }
}

static long count_of_first(const struct histogram *histogram, long bins) {
    long count = 0;
    for (long i = 0; i < bins; i++) {
        count += histogram->bins[i].count;
    }
    return count;
}

long histogram_count(const struct histogram *histogram) {
    return count_of_first(histogram, HISTOGRAM_BINS);
}

long histogram_count_below(const struct histogram *histogram, double limit) {
    return limit > FLT_MAX ? histogram_count(histogram)
                           : count_of_first(histogram, bits_of(limit) >> HISTOGRAM_LOW_BITS);
}

/* Floats are evenly spaced within a bin. */
static double bin_sum(const struct histogram *histogram, long index) {
    const struct histogram_bin *bin = &histogram->bins[index];
    double start = number_of(index << HISTOGRAM_LOW_BITS);
    double spacing = number_of((index << HISTOGRAM_LOW_BITS) + 1) - start;
    return start * (double)bin->count + spacing * (double)bin->low_bits_sum;
}

double histogram_mean(const struct histogram *histogram) {
    double sum = 0;
    for (int i = 0; i < HISTOGRAM_BINS; i++) {
        sum += bin_sum(histogram, i);
    }
    return sum / fmax(1, (double)histogram_count(histogram));
}

double histogram_maximum(const struct histogram *histogram) {
    return number_of(histogram->maximum_bits);
}

double histogram_quantile(const struct histogram *histogram, double share) {
    double rank = fmax(1, share * (double)histogram_count(histogram));
    long seen = 0;
    for (int i = 0; i < HISTOGRAM_BINS; i++) {
        seen += histogram->bins[i].count;
        if ((double)seen >= rank) {
            return bin_sum(histogram, i) / (double)histogram->bins[i].count;
        }
    }
    return 0;
}
