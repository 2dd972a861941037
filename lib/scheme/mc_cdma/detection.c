/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From chips to each user's LLRs. */
#include "scheme/mc_cdma/state.h"

#include "detect/sic/sic.h"
#include <string.h>

/* The interference from taps that the window does not cover counts as noise. */
mccdma_channel mc_cdma_through_window(const mc_cdma *self, const mccdma_channel *channel,
                                      mccdma_complex *gains, unsigned *delay)
{
    const mccdma_multicarrier_layout *layout = self->layout;
    const unsigned width = layout->subcarriers / layout->slots;
    const size_t links = (size_t)channel->rx_antennas * channel->streams;
    const fft_window window = window_choose(width, layout->prefix, channel);
    *delay = window.delay;
    mccdma_channel seen = {channel->rx_antennas, channel->streams, width, gains, channel->noise};
    memset(gains, 0, links * width * sizeof *gains);
    for (unsigned l = 0; l < channel->taps; l++) {
        const float covered = window_coverage(window, l);
        for (size_t link = 0; link < links; link++) {
            const mccdma_complex gain = channel->gains[link * channel->taps + l];
            gains[link * width + ((l - window.delay) & (width - 1))] += covered * gain;
            seen.noise += (1 - covered * covered) * power_of(gain) / (float)channel->rx_antennas;
        }
    }
    return seen;
}

static bool has_equal_powers(const mc_cdma *self)
{
    for (size_t i = 1; i < self->range.count; i++)
        if (self->amplitudes[i] != self->amplitudes[0])
            return false;
    return true;
}

bool mc_cdma_prepare(scheme *base, const mccdma_channel *channel)
{
    mc_cdma *self = (mc_cdma *)base;
    self->seen = mc_cdma_through_window(self, channel, self->seen_gains, &self->window);
    self->uses_dyadic = self->dyadic.config.columns > 0 && has_equal_powers(self);
    if (self->uses_dyadic) {
        multicarrier_columns(self->carriers, (symbol_range){self->range.first, 1}, &self->seen,
                             self->amplitudes[0], self->signatures);
        dyadic_set_channel(&self->dyadic, self->signatures, self->seen.noise);
        return false;
    }
    if (self->downlink.places)
        mc_cdma_downlink_columns(self);
    else
        multicarrier_columns(self->carriers, self->range, &self->seen, 1, self->signatures);
    if (self->high_rate.detector)
        mc_cdma_high_rate_prepare(self);
    else /* A failure erases every symbol, which is all that can be done. */
        mccdma_sic_set_channel(self->detector, self->signatures, self->amplitudes, self->seen.noise,
                               NULL);
    return false;
}

const float *mc_cdma_sinrs(scheme *base)
{
    mc_cdma *self = (mc_cdma *)base;
    if (self->uses_dyadic)
        dyadic_sinr(&self->dyadic, self->sinrs);
    else if (!self->high_rate.detector)
        mccdma_sic_sinr(self->detector, self->sinrs);
    return self->sinrs + self->users[self->base.user].column;
}

static void pick(void *to, size_t size, const void *from, size_t stride, size_t count)
{
    for (size_t i = 0; i < count; i++)
        memcpy((char *)to + i * size, (const char *)from + i * stride, size);
}

/* Takes a user's share of the batch's LLRs, where it starts at `offset` in each frame's. */
static void deliver(mc_cdma *self, const mc_cdma_user *user, size_t offset, size_t units,
                    float *llrs)
{
    pick(user->code ? self->coded_llrs : llrs, user->coded_bits / self->frames * sizeof *llrs,
         self->llrs + offset, sic_bits_per_vector(self->detector) * sizeof *llrs,
         units * self->frames);
    for (size_t unit = 0; user->code && unit < units; unit++)
        inner_code_decode(user->code, self->coded_llrs + unit * user->coded_bits,
                          llrs + unit * user->unit_bits);
}

/* Detects `frames` frames from chip `start`, as the batch's from frame `first` on. */
static void detect(mc_cdma *self, const scheme_job *job, size_t start, size_t first, size_t frames)
{
    const mccdma_complex *from[MCCDMA_MAX_ANTENNAS];
    for (unsigned r = 0; r < self->rx_antennas; r++)
        from[r] = job->chips[r] + start + self->window;
    mccdma_complex *vectors = self->vectors + first * self->rx_antennas * self->layout->subcarriers;
    mccdma_multicarrier_demodulate(self->carriers, from, self->rx_antennas, frames, vectors);
    if (self->again.gains)
        mc_cdma_keep_channel(self, first, frames);
    bool shown = false;
    for (unsigned k = 0; k < self->user_count; k++)
        shown |= job->outputs[k].symbols != NULL;
    mccdma_complex *estimates = shown ? self->symbols + first * self->range.count : NULL;
    float *llrs = self->llrs + first * sic_bits_per_vector(self->detector);
    if (self->uses_dyadic)
        dyadic_detect(&self->dyadic, vectors, frames, estimates, llrs);
    else if (self->high_rate.detector)
        mc_cdma_high_rate_detect(self, vectors, frames, estimates, llrs);
    else
        mccdma_sic_detect(self->detector, vectors, frames, estimates, llrs, NULL);
}

/* To the users who have a code, or to those who have none. */
static void hand_out(mc_cdma *self, size_t done, size_t units, const scheme_output *outputs,
                     bool coded)
{
    const size_t frames = units * self->frames;
    size_t offset = 0;
    for (unsigned k = 0; k < self->user_count; k++) {
        const mc_cdma_user *user = &self->users[k];
        const bool chosen = (user->code != NULL) == coded;
        if (chosen && outputs[k].llrs)
            deliver(self, user, offset, units, outputs[k].llrs + done * user->unit_bits);
        if (chosen && outputs[k].symbols)
            pick(outputs[k].symbols + done * self->frames * user->symbols,
                 user->symbols * sizeof *self->symbols, self->symbols + user->column,
                 self->range.count * sizeof *self->symbols, frames);
        offset += user->coded_bits / self->frames;
    }
}

/* Hands out a batch of `units` units, the first of which is the outputs' unit `done`. */
static void share_out(mc_cdma *self, size_t done, size_t units, const scheme_output *outputs)
{
    bool wanted = false;
    for (unsigned k = 0; k < self->user_count; k++)
        wanted |= !self->users[k].code && (outputs[k].llrs || outputs[k].symbols);
    hand_out(self, done, units, outputs, true);
    if (self->again.gains && wanted)
        mc_cdma_redetect(self, units);
    hand_out(self, done, units, outputs, false);
}

void mc_cdma_detect(scheme *base, const scheme_job *job)
{
    mc_cdma *self = (mc_cdma *)base;
    if (job->part > 0) {
        detect(self, job, 0, job->part - 1, 1);
        if (job->part == self->frames)
            share_out(self, 0, 1, job->outputs);
        return;
    }
    const size_t batch = BATCH_FRAMES / self->frames;
    for (size_t done = 0; done < job->units; done += batch) {
        const size_t count = min_size(batch, job->units - done);
        detect(self, job, done * base->unit_chips, 0, count * self->frames);
        share_out(self, done, count, job->outputs);
        if (job->others)
            mc_cdma_downlink_deliver(self, done, count, job->others);
    }
}

float mc_cdma_fold(const scheme *base, mccdma_complex *chips, size_t units)
{
    const mccdma_multicarrier_layout *layout = ((const mc_cdma *)base)->layout;
    const size_t width = layout->subcarriers / layout->slots, prefix = layout->prefix;
    const size_t repeated = min_size(prefix, width);
    for (size_t start = 0; start < units * base->unit_chips; start += prefix + width)
        for (size_t n = start + prefix - repeated; n < start + prefix; n++)
            chips[n + width] = (chips[n + width] + chips[n]) / 2;
    return 1 - (float)repeated / (float)(2 * width);
}
