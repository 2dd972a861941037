/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/llr.h"

#include <float.h>
#include <string.h>

/* The top 14 bits of a double count quarter octaves; floats span 2^-149 to 2^128. */
enum {
    SAMPLES = 128,
    BIN_SHIFT = 50,
    LOWEST_BIN = 4 * (1023 - 149),
    BINS = 4 * (149 + 128),
};

typedef struct {
    uint8_t counts[BINS];
    size_t total;
    size_t highest;
} histogram;

static void count_magnitude(histogram *sizes, float llr)
{
    const double magnitude = fabsf(llr) > FLT_MAX ? FLT_MAX : fabsf(llr);
    if (!(magnitude > 0))
        return;
    uint64_t pattern;
    memcpy(&pattern, &magnitude, sizeof pattern);
    const size_t bin = (size_t)(pattern >> BIN_SHIFT) - LOWEST_BIN;
    sizes->counts[bin]++;
    sizes->total++;
    sizes->highest = max_size(sizes->highest, bin);
}

/* About the magnitude of the rank-th largest, for `rank` from 1 to the total. */
static double magnitude_at(const histogram *sizes, size_t rank)
{
    size_t bin = sizes->highest;
    for (size_t seen = sizes->counts[bin]; seen < rank; seen += sizes->counts[bin])
        bin--;
    const uint64_t pattern = (uint64_t)(2 * (bin + LOWEST_BIN) + 1) << (BIN_SHIFT - 1);
    double magnitude;
    memcpy(&magnitude, &pattern, sizeof magnitude);
    return magnitude;
}

/* Decoding needs a little more than one good LLR a message bit, so the (9/8 bits)-th largest sets
 * the scale: far larger ones may clip and far smaller ones vanish at little cost. A mean would
 * follow one huge LLR, or the strong part of a faded burst. */
float llr_root_gain(const float *llrs, size_t count, size_t bits)
{
    histogram sizes = {0};
    const size_t stride = divide_up(count, SAMPLES) | 1; /* odd: visits every bit of a symbol */
    for (size_t i = 0; i < count; i += stride)
        count_magnitude(&sizes, llrs[i]);
    /* Erasures may have the very period of the samples. */
    for (size_t i = 0; i < count && sizes.total == 0; i++)
        count_magnitude(&sizes, llrs[i]);
    if (sizes.total == 0)
        return 1;
    const size_t rank = min_size(divide_up(9 * bits, 8 * stride), sizes.total);
    return (float)sqrt(LLR_TYPICAL / magnitude_at(&sizes, rank));
}
