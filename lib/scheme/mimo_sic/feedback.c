/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each byte of feedback is an attenuation: for the ratio rules that of the last code against the
 * first, and otherwise that of one stream against the strongest. */
#include "scheme/mimo_sic/feedback.h"

#include "scheme/mimo_sic/allocation_model.h"
#include "scheme/mimo_sic/echoes.h"

static const double STEP_DB = 0.25;
/* The powers spread about as far as the SNR per chip. Beyond this one they stay as they are, since
 * whatever cancellation leaves of the strongest codes would drown the weakest. */
static const double MOST_SNR = 100;
/* Taps this far under the noise do not count as paths. */
static const double FAINT = 0.25;
/* The rules expect zero forcing, which leaves the other codes' interference alone. MMSE and the
 * group detector remove most of it, so against what is left the noise counts this much more. */
static const double SUPPRESSION = 10;
enum { MEAN_BURSTS = 16 };

static bool by_ratio(mccdma_allocation_rule rule)
{
    return rule == MCCDMA_ALLOCATION_CONSTANT_RATIO || rule == MCCDMA_ALLOCATION_VARIABLE_RATIO;
}

size_t mimo_sic_feedback_bytes(mccdma_allocation_rule rule, size_t streams)
{
    return rule == MCCDMA_ALLOCATION_EQUAL ? 0 : by_ratio(rule) ? 1 : streams;
}

static uint8_t encode(double share)
{
    return (uint8_t)lround(fmax(0, fmin(-10 * log10(share) / STEP_DB, UINT8_MAX)));
}

static double decode(uint8_t byte)
{
    return pow(10, -byte * STEP_DB / 10);
}

static void use_powers(mimo_sic *self)
{
    mccdma_mimo_spreader_set_powers(self->spreader, self->codes, self->powers, NULL);
    mccdma_mimo_detector_set_powers(self->detector, self->codes, self->powers, NULL);
}

void mimo_sic_use_ratio(mimo_sic *self, double ratio)
{
    ratio_powers(ratio, self->codes, self->tx_antennas, self->powers);
    use_powers(self);
}

/* A symbol of power 1 has unit_chips / unit_symbols of energy. */
static bool allocate(mimo_sic *self, const mccdma_channel *channel, double noise, float *powers)
{
    const double energy = (double)self->base.unit_chips / (double)self->base.unit_symbols;
    return mccdma_allocation_update(self->allocation, channel->gains, channel->taps, noise / energy,
                                    powers, NULL, NULL);
}

/* A receiver's gain is arbitrary, so the constant ratio follows the SNR and not the gain. */
static double follow_snr(mimo_sic *self, double snr)
{
    self->snr_count += self->snr_count < MEAN_BURSTS;
    return self->mean_snr += (snr - self->mean_snr) / self->snr_count;
}

void mimo_sic_forget(scheme *base)
{
    mimo_sic *self = (mimo_sic *)base;
    self->mean_snr = 0;
    self->snr_count = 0;
}

size_t mimo_sic_make_feedback(scheme *base, const mccdma_channel *channel, uint8_t *feedback)
{
    mimo_sic *self = (mimo_sic *)base;
    const double power = echoes_power(channel);
    /* Without cancellation across codes, the weak ones would drown. */
    if (!self->allocation || self->method == MCCDMA_MIMO_SPACE || !(power > 0) || !isfinite(power))
        return 0;
    mccdma_channel capped = *channel;
    capped.noise = fmaxf(channel->noise, (float)(power / MOST_SNR));
    unsigned first;
    const mccdma_channel paths = echoes_trim(&capped, FAINT, 0, self->gains, &first);
    double noise = paths.noise + echoes_overlap(&paths, self->spreading_factor, self->guard);
    if (self->nulling == MCCDMA_NULLING_MMSE || self->method == MCCDMA_MIMO_GROUP)
        noise *= SUPPRESSION;
    if (self->rule == MCCDMA_ALLOCATION_CONSTANT_RATIO)
        noise = 1 / follow_snr(self, power / noise);
    if (!allocate(self, &paths, noise, self->proposed))
        return 0;

    const size_t streams = base->unit_symbols;
    if (by_ratio(self->rule)) {
        feedback[0] = encode(self->proposed[streams - 1] / self->proposed[0]);
        return 1;
    }
    float strongest = 0;
    for (size_t i = 0; i < streams; i++)
        strongest = fmaxf(strongest, self->proposed[i]);
    for (size_t i = 0; i < streams; i++)
        feedback[i] = encode(self->proposed[i] / strongest);
    return streams;
}

bool mimo_sic_precode(scheme *base, const uint8_t *feedback, size_t length)
{
    mimo_sic *self = (mimo_sic *)base;
    if (!self->allocation)
        return length == 0;
    if (length != base->sizes.max_feedback) {
        mimo_sic_use_ratio(self, 1);
        return length == 0;
    }
    if (by_ratio(self->rule)) {
        mimo_sic_use_ratio(self, pow(decode(feedback[0]), 1 / fmax(1, self->codes - 1)));
        return true;
    }
    double sum = 0;
    for (size_t i = 0; i < length; i++)
        sum += self->powers[i] = (float)decode(feedback[i]);
    for (size_t i = 0; i < length; i++)
        self->powers[i] *= (float)((double)length / sum);
    use_powers(self);
    return true;
}

void mimo_sic_precode_exactly(scheme *base, const mccdma_channel *channel)
{
    mimo_sic *self = (mimo_sic *)base;
    if (!self->allocation)
        return;
    if (allocate(self, channel, channel->noise, self->powers))
        use_powers(self);
    else
        mimo_sic_use_ratio(self, 1);
}
