/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The rules that share out the power. Equation numbers are Park and Lee's. */
#include "scheme/mimo_sic/allocation_model.h"

#include "base/checks.h"
#include <float.h>
#include <string.h>

enum { MOST_STEPS = 40 };
static const double LEAST_NOISE = 1e-10; /* as a share of the received energy */
static const double MOST_NOISE = 1e100;  /* likewise; SINRs round to 0 long before */
static const double TOLERANCE = 1e-4;    /* of the joint rule's total power, before it is scaled */
static const double MOST_POWER = 1e30;   /* keeps a trial of the joint rule finite */

struct mccdma_allocation {
    pool memory;
    mccdma_allocation_config config;
    size_t distinct;              /* codes with terms of their own: all, or 1 that stands for all */
    double complex *correlations; /* max_paths lags of each */
    double complex *terms, *fingers;
    double *powers;
    double noise, ratio;
    bool by_norm;
};

static bool check_share(const char *name, double value, mccdma_error *error)
{
    return (value >= 0 && value <= 1) || fail(error, "%s must be from 0 to 1, not %g", name, value);
}

static bool check_config(const mccdma_allocation_config *config, mccdma_error *error)
{
    if ((unsigned)config->rule > MCCDMA_ALLOCATION_JOINT)
        return fail(error, "rule must be a mccdma_allocation_rule, not %d", (int)config->rule);
    if (!isfinite(config->mean_gain) || config->mean_gain < 0)
        return fail(error, "mean_gain must be finite and at least 0, not %g", config->mean_gain);
    return allocation_check_sizes(config->tx_antennas, config->rx_antennas, config->codes,
                                  config->spreading_factor, config->max_paths, error) &&
           check_share("least_ratio", config->least_ratio, error) &&
           check_share("ratio", config->ratio, error);
}

mccdma_allocation *mccdma_allocation_create(const mccdma_allocation_config *config,
                                            mccdma_error *error)
{
    if (!check_config(config, error))
        return NULL;
    mccdma_allocation *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    const size_t codes = config->codes, size = config->tx_antennas, paths = config->max_paths;
    self->config = *config;
    self->correlations = pool_take(&self->memory, codes * paths, sizeof(double complex));
    self->terms = pool_take(&self->memory, codes * code_terms_size(size), sizeof(double complex));
    self->fingers =
        pool_take(&self->memory, config->rx_antennas * paths * size, sizeof(double complex));
    self->powers = pool_take(&self->memory, codes * size, sizeof(double));
    if (!pool_check(&self->memory, error)) {
        mccdma_allocation_destroy(self);
        return NULL;
    }
    mccdma_allocation_set_codes(self, NULL, NULL);
    return self;
}

void mccdma_allocation_destroy(mccdma_allocation *allocation)
{
    if (allocation)
        pool_release(&allocation->memory);
}

void allocation_order_by_norm(mccdma_allocation *allocation)
{
    allocation->by_norm = true;
}

/* (10): the sum of conj(c[i]) c[i - lag]. */
static double complex correlate(const mccdma_complex *chips, size_t count, size_t lag)
{
    double complex sum = 0;
    for (size_t i = lag; i < count; i++)
        sum += conj(chips[i]) * (double complex)chips[i - lag];
    return sum;
}

bool mccdma_allocation_set_codes(mccdma_allocation *allocation, const mccdma_complex *chips,
                                 mccdma_error *error)
{
    const size_t codes = allocation->config.codes, length = allocation->config.spreading_factor;
    const size_t lags = allocation->config.max_paths;
    if (!chips) {
        allocation->distinct = 1;
        for (size_t lag = 0; lag < lags; lag++)
            allocation->correlations[lag] = lag == 0;
        return true;
    }
    for (size_t k = 0; k < codes; k++)
        if (!isnormal(creal(correlate(chips + k * length, length, 0))))
            return fail(error, "code %zu must be finite and not all 0", k);
    allocation->distinct = codes;
    for (size_t k = 0; k < codes; k++) {
        const double scale = 1 / creal(correlate(chips + k * length, length, 0));
        allocation->correlations[k * lags] = 1;
        for (size_t lag = 1; lag < lags; lag++)
            allocation->correlations[k * lags + lag] =
                scale * correlate(chips + k * length, length, lag);
    }
    return true;
}

/* Code 0's power in (31), for a mean of 1 over the codes. */
static double first_power(double ratio, size_t codes)
{
    return ratio < 1 ? (double)codes * (ratio - 1) / expm1((double)codes * log(ratio)) : 1;
}

static float positive_float(double power)
{
    return power > FLT_MIN ? (float)power : FLT_MIN;
}

void ratio_powers(double ratio, size_t codes, size_t tx_antennas, float *powers)
{
    double power = first_power(ratio, codes);
    for (size_t k = 0; k < codes; k++) {
        for (size_t m = 0; m < tx_antennas; m++)
            *powers++ = positive_float(power);
        power *= ratio;
    }
}

static double choose_ratio(const mccdma_allocation *self, size_t paths, double gain, double noise)
{
    const mccdma_allocation_config *config = &self->config;
    if (config->rule == MCCDMA_ALLOCATION_EQUAL)
        return 1;
    if (config->rule == MCCDMA_ALLOCATION_CONSTANT_RATIO) {
        if (config->ratio > 0)
            return fmax(config->ratio, config->least_ratio);
        gain = config->mean_gain > 0 ? config->mean_gain : 1;
    }
    const double snr = (double)config->tx_antennas / fmax(noise / gain, LEAST_NOISE);
    const double slope = ratio_slope(config->codes, config->spreading_factor, paths, snr);
    return gain > 0 ? fmax(ratio_at(slope, 1, config->codes), config->least_ratio) : 1;
}

static bool prepare_codes(mccdma_allocation *self, const mccdma_complex *taps, size_t paths)
{
    const mccdma_allocation_config *config = &self->config;
    const allocation_channel channel = {taps, config->tx_antennas, config->rx_antennas, paths,
                                        config->spreading_factor};
    for (size_t k = 0; k < self->distinct; k++)
        if (!code_terms_prepare(&channel, self->correlations + k * config->max_paths, self->fingers,
                                self->terms + k * code_terms_size(config->tx_antennas)))
            return false;
    return true;
}

/* Returns their sum. */
static double variances_of(const mccdma_allocation *self, size_t code, const double *later,
                           double *variances)
{
    const size_t size = self->config.tx_antennas;
    code_terms_variances(self->terms + code % self->distinct * code_terms_size(size), size,
                         self->noise, later, self->by_norm, variances);
    double sum = 0;
    for (size_t m = 0; m < size; m++)
        sum += variances[m];
    return sum;
}

/* (21a) to (21k): goes from the last code, which has the power `power`, to the first, and gives
 * each stream of a code the same SINR. The codes' powers follow the ratio, or if `joint` the last
 * code's SINR. Returns the mean power. */
static double share_backwards(mccdma_allocation *self, double power, bool joint)
{
    const size_t codes = self->config.codes, size = self->config.tx_antennas;
    const double least = self->config.least_ratio;
    double later[MCCDMA_MAX_ANTENNAS] = {0}, variances[MCCDMA_MAX_ANTENNAS], sinr = 0, total = 0;
    for (size_t k = codes; k-- > 0;) {
        const double sum = variances_of(self, k, later, variances);
        if (k == codes - 1)
            sinr = power / sum;
        else if (joint)
            power = fmin(sinr * sum, least > 0 ? fmin(power / least, MOST_POWER) : MOST_POWER);
        else
            power /= self->ratio;
        for (size_t m = 0; m < size; m++) {
            self->powers[k * size + m] = variances[m] * (power / sum);
            later[m] += self->powers[k * size + m];
        }
        total += power;
    }
    return total / (double)(codes * size);
}

/* (21l) by secants on the logarithms of the last code's power and of the mean, where the slope is
 * from 1 to K. A change of detection order makes a small jump, so the root is kept in a bracket. */
static double share_jointly(mccdma_allocation *self, double last_power)
{
    const double codes = (double)self->config.codes;
    double low = -log(MOST_POWER), high = log(codes * (double)self->config.tx_antennas) + 1;
    double at = log(last_power), slope = first_power(self->ratio, self->config.codes);
    double excess = log(share_backwards(self, last_power, true));
    for (int step = 0; step < MOST_STEPS && fabs(excess) > TOLERANCE; step++) {
        *(excess > 0 ? &high : &low) = at;
        if ((high - low) * codes < TOLERANCE)
            break;
        double next = at - excess / slope;
        if (next <= low || next >= high)
            next = (low + high) / 2;
        const double found = log(share_backwards(self, exp(next), true));
        slope = fmin(fmax((found - excess) / (next - at), 1), codes);
        at = next;
        excess = found;
    }
    return exp(excess);
}

static void balance(mccdma_allocation *self, float *powers)
{
    const size_t codes = self->config.codes, size = self->config.tx_antennas;
    const bool joint = self->config.rule == MCCDMA_ALLOCATION_JOINT;
    const double last_power =
        (double)size * first_power(self->ratio, codes) * pow(self->ratio, (double)(codes - 1));
    const double mean =
        joint ? share_jointly(self, last_power) : share_backwards(self, last_power, false);
    for (size_t i = 0; i < codes * size; i++)
        powers[i] = positive_float(self->powers[i] / mean);
}

/* (20) */
static void find_sinrs(const mccdma_allocation *self, const float *powers, float *sinrs)
{
    const size_t size = self->config.tx_antennas;
    double later[MCCDMA_MAX_ANTENNAS] = {0}, variances[MCCDMA_MAX_ANTENNAS];
    for (size_t k = self->config.codes; k-- > 0;) {
        variances_of(self, k, later, variances);
        for (size_t m = 0; m < size; m++) {
            sinrs[k * size + m] = (float)(powers[k * size + m] / variances[m]);
            later[m] += powers[k * size + m];
        }
    }
}

bool mccdma_allocation_update(mccdma_allocation *allocation, const mccdma_complex *taps,
                              size_t paths, double noise, float *powers, float *sinrs,
                              mccdma_error *error)
{
    const mccdma_allocation_config *config = &allocation->config;
    if (!check_range("the number of paths", paths, 1, config->max_paths, error) ||
        !check_noise(noise, error))
        return false;
    const size_t links = config->tx_antennas * config->rx_antennas;
    const double gain = creal(correlate(taps, links * paths, 0)) / (double)links;
    if (!isfinite(gain))
        return fail(error, "the channel's taps must be finite");

    allocation->noise = fmin(fmax(noise, gain * LEAST_NOISE), gain * MOST_NOISE);
    allocation->ratio = choose_ratio(allocation, paths, gain, noise);
    const bool balanced = config->rule >= MCCDMA_ALLOCATION_TWO_STAGE;
    const bool separable = (balanced || sinrs) && prepare_codes(allocation, taps, paths);
    if (balanced && separable)
        balance(allocation, powers);
    else
        ratio_powers(allocation->ratio, config->codes, config->tx_antennas, powers);
    if (sinrs && separable)
        find_sinrs(allocation, powers, sinrs);
    else if (sinrs)
        memset(sinrs, 0, config->codes * config->tx_antennas * sizeof *sinrs);
    return true;
}
