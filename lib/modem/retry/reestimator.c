/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/retry/reestimator.h"

#include <string.h>

/* Of Gauss and Seidel. White chips need one, and coloured ones a few. */
enum { SWEEPS = 3 };

/* Data that hold less than this share of the pilots' information are not worth another pass. */
static const float LEAST_NEWS = 0.1F;

void reestimator_init(reestimator *self, const frame_format *format, pool *memory)
{
    const size_t size = burst_gain_count(format), each = sizeof(mccdma_complex);
    self->correction.gains = pool_take(memory, size, each);
    self->matches = pool_take(memory, size, each);
    self->correlations = pool_take(memory, format->streams * (2 * (size_t)format->taps - 1), each);
    self->used = pool_take(memory, 2 * size, each);
    self->scratch = pool_take(memory, format->taps, each);
}

/* Lag 0 of the stream that a link carries. */
static mccdma_complex *correlation_of(const reestimator *self, const frame_format *format,
                                      size_t link)
{
    return self->correlations + link % format->streams * (2 * format->taps - 1) + format->taps - 1;
}

static void add_correlation(reestimator *self, const burst *found, mccdma_complex *sums,
                            const mccdma_complex *in, const mccdma_complex *chips, size_t count)
{
    found->kernels->correlate(self->scratch, in, chips, found->format->taps, count);
    for (size_t l = 0; l < found->format->taps; l++)
        sums[l] += self->scratch[l];
}

/* Fills `matches` and `correlations`, and gives the variance of r. Returns the chips counted. The
 * first of each batch are left out, as they hold echoes of what came before it. */
static size_t gather(reestimator *self, retracker *model, const burst *found,
                     const phase_track *phase, const float *llrs, float *variance)
{
    const frame_format *format = found->format;
    const size_t taps = format->taps, skip = taps - 1;
    const mccdma_complex minus = -1;
    memset(self->matches, 0, burst_gain_count(format) * sizeof *self->matches);
    memset(self->correlations, 0, format->streams * (2 * taps - 1) * sizeof *self->correlations);
    size_t rows = 0;
    float left = 0;
    for (unit_cursor at = found->from; at.unit < found->to.unit;) {
        const size_t units = min_size(burst_units_ahead(found, at), model->batch_units);
        const size_t count = max_size(units * format->unit_chips, skip) - skip;
        retracker_expect(model, found, phase, at, units, llrs, NULL);
        for (unsigned s = 0; s < format->streams; s++)
            add_correlation(self, found, correlation_of(self, format, s), model->mean[s] + 2 * skip,
                            model->mean[s] + 2 * skip, count);
        for (size_t a = 0; a < format->rx_antennas; a++) {
            mccdma_complex *rest = model->received[a] + skip;
            found->kernels->combine(rest, model->expected[a] + skip, 0, &minus, 1, count);
            left += found->kernels->energy(rest, count);
            for (unsigned s = 0; s < format->streams; s++)
                add_correlation(self, found, self->matches + (a * format->streams + s) * taps, rest,
                                model->mean[s] + 2 * skip, count);
        }
        rows += count;
        burst_advance(found, &at, units);
    }
    for (unsigned s = 0; s < format->streams; s++)
        for (size_t l = 1; l < taps; l++)
            *(correlation_of(self, format, s) - l) = conjf(correlation_of(self, format, s)[l]);
    *variance = left / (float)max_size(1, rows * found->leader->tracker.live_antennas);
    return rows;
}

/* Leaves X^H X times a link's gains in `scratch`. */
static void correlate_gains(reestimator *self, const burst *found, size_t link)
{
    const size_t taps = found->format->taps;
    memset(self->scratch, 0, taps * sizeof *self->scratch);
    found->kernels->convolve(self->scratch, correlation_of(self, found->format, link),
                             self->used + link * taps, taps, taps);
}

/* LLRs that are too sure, or too shy, would pass for a weaker or a stronger channel. So the level
 * stays the pilots': this takes its change out of `matches`. Returns the energy that X explains. */
static float keep_level(reestimator *self, const burst *found)
{
    const size_t taps = found->format->taps, links = found->leader->tracker.tools.links;
    mccdma_complex excess;
    found->kernels->correlate(&excess, self->matches, self->used, 1, links * taps);
    float energy = 0;
    for (size_t link = 0; link < links; link++) {
        mccdma_complex share;
        correlate_gains(self, found, link);
        found->kernels->correlate(&share, self->scratch, self->used + link * taps, 1, taps);
        energy += crealf(share);
    }
    const mccdma_complex weight = energy > 0 ? -crealf(excess) / energy : 0;
    for (size_t link = 0; link < links; link++) {
        correlate_gains(self, found, link);
        found->kernels->combine(self->matches + link * taps, self->scratch, 0, &weight, 1, taps);
    }
    return energy;
}

/* Writes one link's correction, for the load s / p. Returns the variance left in its gains, over s.
 */
static float solve(reestimator *self, const burst *found, size_t link, float load)
{
    const size_t taps = found->format->taps, first = link * taps;
    const smoother *pilots = &found->leader->tracker.smoother;
    const mccdma_complex *unshrunk = pilots->estimates[pilots->count / 2].gains + first;
    const mccdma_complex *correlation = correlation_of(self, found->format, link);
    mccdma_complex *change = self->correction.gains + first, *rest = self->matches + first;
    const float share = 1 / (crealf(correlation[0]) + load);
    for (size_t l = 0; l < taps; l++) {
        rest[l] += load * (1 - pilots->shrinkage[first + l]) * unshrunk[l];
        change[l] = 0;
    }
    for (unsigned sweep = 0; sweep < SWEEPS; sweep++) {
        for (size_t l = 0; l < taps; l++) {
            const mccdma_complex back = -share * (rest[l] - load * change[l]);
            change[l] -= back;
            found->kernels->combine(rest, correlation - l, 0, &back, 1, taps);
        }
    }
    return share;
}

/* Suppresses a link's gains that may still be noise. Returns the variance of the others, summed. */
static float shrink(reestimator *self, const burst *found, size_t link, float variance)
{
    const size_t taps = found->format->taps;
    float error = 0;
    for (size_t i = link * taps; i < (link + 1) * taps; i++) {
        const mccdma_complex gain = self->used[i] + self->correction.gains[i];
        const float trust = taps_trust(power_of(gain) / (TAP_THRESHOLD * variance));
        self->correction.gains[i] = trust * gain - self->used[i];
        error += trust > 0 ? variance : 0;
    }
    return error;
}

const channel_correction *reestimator_run(reestimator *self, retracker *model, const burst *found,
                                          const phase_track *phase, const float *llrs)
{
    const frame_format *format = found->format;
    const tracker *track = &found->leader->tracker;
    if (track->smoother.fading || track->smoother.active_count == 0)
        return NULL;
    const double middle = (double)(found->layout.payload + found->layout.end) / 2;
    const float before = burst_channel(found, middle, self->used).noise;
    const float pilots =
        smoother_error(&track->smoother, middle) / (float)track->smoother.active_count;
    float variance;
    const size_t rows = gather(self, model, found, phase, llrs, &variance);
    const float load = variance / pilots;
    if (!(load > 0 && crealf(*correlation_of(self, format, 0)) > LEAST_NEWS * load))
        return NULL;
    const float explained = keep_level(self, found) / (float)rows;
    float error = 0;
    for (size_t link = 0; link < track->tools.links; link++)
        error += shrink(self, found, link, variance * solve(self, found, link, load));

    /* The noise is what r holds, less the errors of X. Those are known only roughly, so the pilots'
     * figure stands unless it would take none of them, or twice as much, to explain it. */
    const float signal = found->kernels->energy(self->used, track->size) / (float)format->streams;
    const float unknown = fmaxf(signal - explained, 0) / (float)track->live_antennas;
    const float noise = fminf(fmaxf(burst_noise(found), variance - 2 * unknown), variance);
    self->correction.noise = (noise + error / (float)track->tools.links) / before;
    return &self->correction;
}
