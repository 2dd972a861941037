/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a difference of metrics is worth. If it is Gaussian with the mean +-d under the two messages
 * and the variance v, their log-likelihood ratio is 2 d / v times it. For ML in white noise that is
 * 2 / noise for every pair. Otherwise d and v are pooled over the pairs that decide a bit. */
#include "scheme/code_select/detector.h"

/* Beside a channel of energy 1. It keeps LLRs finite. */
static const double LEAST_NOISE = 1e-7;
/* A bit with less than this share of the distances has only rounding errors to calibrate by. */
static const double LEAST_SHARE = 1e-5;

typedef struct {
    select_scores mean; /* of[filter][coset sent] */
    double covariance[SELECT_MAX_COSETS][SELECT_MAX_COSETS];
} statistics;

typedef struct {
    double distance, variance;
} contrast;

/* Scores each coset's rows as if they had been received `shift` chips early. */
static void score_rows(const mccdma_select_detector *self, const mccdma_complex *rows,
                       ptrdiff_t shift, select_scores *scores)
{
    const mccdma_complex *chips[MCCDMA_MAX_ANTENNAS];
    for (size_t r = 0; r < self->config.rx_antennas; r++)
        chips[r] = rows + r * self->cosets * self->stride;
    SIMD_PICK(select_kernels)->correlate(self, chips, shift, self->stride, self->cosets, scores);
}

/* A neighbouring period holds any coset with either sign. */
static void add_neighbour(const mccdma_select_detector *self, ptrdiff_t shift, statistics *stats)
{
    select_scores leak;
    score_rows(self, self->responses, shift, &leak);
    for (size_t a = 0; a < self->cosets; a++)
        for (size_t b = 0; b <= a; b++) {
            double sum = 0;
            for (size_t sent = 0; sent < self->cosets; sent++)
                sum += (double)leak.of[a][sent] * leak.of[b][sent];
            stats->covariance[a][b] += sum / (double)self->cosets;
            stats->covariance[b][a] = stats->covariance[a][b];
        }
}

static void gather(const mccdma_select_detector *self, statistics *stats)
{
    score_rows(self, self->responses, 0, &stats->mean);
    select_scores overlap = stats->mean;
    if (self->filters != self->responses)
        score_rows(self, self->filters, 0, &overlap);
    const double noise = fmax(self->noise, LEAST_NOISE);
    for (size_t a = 0; a < self->cosets; a++)
        for (size_t b = 0; b < self->cosets; b++)
            stats->covariance[a][b] = noise / 2 * overlap.of[a][b];
    for (size_t shift = self->period; shift < self->window; shift += self->period) {
        add_neighbour(self, (ptrdiff_t)shift, stats);
        add_neighbour(self, -(ptrdiff_t)shift, stats);
    }
}

/* Of coset a's first message against any other message. The paper's metrics are lopsided, with
 * another mean under each of the two; that counts as variance. */
static contrast compare(const mccdma_select_detector *self, const statistics *stats, unsigned a,
                        unsigned other)
{
    const unsigned b = select_coset_of(self->config.format.tx_antennas, other);
    const double sign = other == b ? 1 : -1, bias = self->bias[a] - self->bias[b];
    const double under_a = stats->mean.of[a][a] - sign * stats->mean.of[b][a] - bias;
    const double under_b = sign * stats->mean.of[a][b] - stats->mean.of[b][b] - bias;
    const double offset = (under_a + under_b) / 2;
    return (contrast){(under_a - under_b) / 2, stats->covariance[a][a] + stats->covariance[b][b] -
                                                   2 * sign * stats->covariance[a][b] +
                                                   offset * offset};
}

static void add(contrast *sum, contrast term)
{
    sum->distance += term.distance;
    sum->variance += term.variance;
}

static double worth(contrast pooled)
{
    return pooled.distance > 0 && pooled.variance > 0 ? 2 * pooled.distance / pooled.variance : 0;
}

void select_calibrate(mccdma_select_detector *self)
{
    const unsigned antennas = self->config.format.tx_antennas;
    /* With a code for each antenna, errors come one bit at a time. */
    const bool single = self->config.format.assignment == MCCDMA_ASSIGN_CONVENTIONAL;
    statistics stats;
    gather(self, &stats);
    contrast all = {0}, by_bit[MCCDMA_SELECT_MAX_TX] = {0};
    for (unsigned a = 0; a < self->cosets; a++)
        for (unsigned flips = 1; flips < 2 * self->cosets; flips++) {
            if (single && !is_power_of_two(flips))
                continue;
            const contrast pair = compare(self, &stats, a, a ^ flips);
            add(&all, pair);
            for (unsigned m = 0; m < antennas; m++)
                if (select_bit_of(antennas, flips, m))
                    add(by_bit + m, pair);
        }
    self->scale = (float)worth(all);
    for (unsigned m = 0; m < antennas; m++) {
        const bool heard = self->scale > 0 && by_bit[m].distance > LEAST_SHARE * all.distance;
        self->trim[m] = heard ? (float)(worth(by_bit[m]) / worth(all)) : 1;
    }
}
