/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/estimate/echoes.h"

#include "sync/estimate/taps.h"
#include <string.h>
#include <volk/volk.h>

enum { BINS = 2 * MARKER_CHIPS }; /* of the quick look's transforms */
_Static_assert(MARKER_CHIPS + ECHO_REACH <= BINS, "a block holds a marker at every delay");

enum { MOST_STEPS_PER_TAP = 2 }; /* only bounds the time that a dense response can take */

/* A tap is taken on if it explains this many times the noise variance. Noise gets there with a
 * chance of exp(-9), so in 1 of 35 searches of the default length. */
static const float NEW_TAP = 9;
/* A tap that has been taken is corrected while that explains so much: its error is then mostly
 * that of the noise. */
static const float CORRECTION = 0.1F;
/* The far taps are believed if together they explain this much for each link. */
static const float CLEAR = 2 * NEW_TAP;
/* No antenna is taken to be cleaner than 40 dB, which the running sums can carry. */
static const float NOISE_FLOOR = 1e-4F;

void echoes_init(echo_finder *self, const frame_format *format, unsigned max_stretch, pool *memory)
{
    const unsigned taps = format->taps + 2 * ECHO_REACH;
    const size_t rows = (size_t)SLOT_CHIPS * max_stretch;
    *self = (echo_finder){.format = format};
    fit_init(&self->fitter, format->streams, taps, rows, memory);
    self->received = pool_take(memory, rows, sizeof *self->received);
    self->gains = pool_take(memory, (size_t)format->rx_antennas * format->streams * taps,
                            sizeof *self->gains);
    self->powers = pool_take(memory, taps, sizeof *self->powers);
    self->channel = (mccdma_channel){format->rx_antennas, format->streams, taps, self->gains, 0};
    self->spectra = pool_take(memory, 3 * (size_t)BINS, sizeof *self->spectra);
    transform_init(&self->forward, BINS, FFTW_FORWARD, memory);
}

void echoes_free(echo_finder *self)
{
    transform_release(&self->forward);
}

/* Writes the chips that the taps bring to `rows` rows from the position `from`. */
static void lay_out(echo_finder *self, int64_t from, size_t rows, const mccdma_complex *symbols)
{
    const fitter *fit = &self->fitter;
    for (unsigned s = 0; s < fit->streams; s++)
        frame_preamble(self->format, s, symbols, from + ECHO_REACH - (int64_t)fit->taps,
                       fit->taps + rows, fit->sent[s] - fit->taps);
}

/* Adds the correlations of MARKER_CHIPS rows with what was sent, at the delays before the taps and
 * those after. They are scaled by BINS, and their order and phase do not matter. */
static void add_matches(const echo_finder *self, const mccdma_complex *residual,
                        const mccdma_complex *sent, mccdma_complex *matches)
{
    mccdma_complex *own = self->spectra, *other = own + BINS, *product = other + BINS;
    memcpy(other, residual, MARKER_CHIPS * sizeof *other);
    memset(other + MARKER_CHIPS, 0, (BINS - MARKER_CHIPS) * sizeof *other);
    transform_run(&self->forward, other, own);
    for (size_t side = 0; side < 2; side++, matches += ECHO_REACH) {
        /* Each block lies within the chips that were laid out. */
        const size_t spare = side == 0 ? BINS - MARKER_CHIPS - (ECHO_REACH - 1) : 0;
        const size_t back = side == 0 ? ECHO_REACH : self->fitter.taps;
        transform_run(&self->forward, sent + 1 - back - spare, other);
        volk_32fc_x2_multiply_conjugate_32fc(product, own, other, BINS);
        transform_run(&self->forward, product, other);
        for (size_t l = 0; l < ECHO_REACH; l++)
            matches[l] += other[spare + l];
    }
}

bool echoes_likely(echo_finder *self, const mccdma_complex *const *residuals, int64_t from,
                   size_t rows, const mccdma_complex *symbols)
{
    const fitter *fit = &self->fitter;
    const size_t links = self->format->rx_antennas * fit->streams;
    const float clear = taps_echo_threshold((float)links) * (float)rows / (float)fit->streams;
    lay_out(self, from, rows, symbols);
    float powers[2 * ECHO_REACH] = {0};
    for (size_t link = 0; link < links; link++) {
        mccdma_complex matches[2 * ECHO_REACH] = {0};
        for (size_t n = 0; n < rows; n += MARKER_CHIPS)
            add_matches(self, residuals[link / fit->streams] + n,
                        fit->sent[link % fit->streams] + n, matches);
        fit->kernels->add_power(powers, matches, 1.0F / (BINS * BINS), COUNT_OF(powers));
    }
    unsigned over = 0;
    for (size_t l = 0; l < COUNT_OF(powers); l++)
        over |= powers[l] > clear;
    return over;
}

/* Takes the rows that no echo of a chip before the comb or after the header reaches. Without the
 * header's symbols they end with the last marker's echoes. Returns the position of row 0. */
static int64_t set_model(echo_finder *self, unsigned stretch, const mccdma_complex *symbols)
{
    fitter *fit = &self->fitter;
    const size_t comb = (size_t)COMB_CHIPS * stretch - self->format->taps - ECHO_REACH;
    const size_t rows = comb + (size_t)REPEAT_CHIPS * stretch -
                        (symbols ? ECHO_REACH : HEADER_CHIPS - ECHO_REACH / 2);
    lay_out(self, -(int64_t)comb, rows, symbols);
    fit_prepare(fit, rows, rows, comb - min_size(comb, ECHO_REACH));
    return -(int64_t)comb;
}

/* Of the chips that tap i of an antenna weighs. */
static float tap_energy(const fitter *fit, size_t i)
{
    return crealf(fit->gram[i * fit->stride + i]);
}

/* Fits one antenna's gains to `received`, and returns the noise variance that they leave. */
static float pursue(const echo_finder *self, mccdma_complex *gains)
{
    const fitter *fit = &self->fitter;
    const size_t size = fit->streams * fit->taps;
    const float rows = (float)fit->rows;
    float left = fit->kernels->energy(self->received, fit->rows);
    const float floor = NOISE_FLOOR * left;
    memset(gains, 0, size * sizeof *gains);
    fit_correlate(fit, fit->gradient, self->received);
    for (size_t step = 0; step < MOST_STEPS_PER_TAP * size; step++) {
        size_t best = size;
        float most = CORRECTION * left / rows;
        for (size_t i = 0; i < size; i++) {
            const float explained = power_of(fit->gradient[i]) / tap_energy(fit, i);
            if (explained > most && (gains[i] != 0 || explained * rows > NEW_TAP * left)) {
                most = explained;
                best = i;
            }
        }
        if (best == size)
            break;
        const mccdma_complex change = -fit->gradient[best] / tap_energy(fit, best);
        fit->kernels->combine(fit->gradient, fit->gram + best * fit->stride, 0, &change, 1, size);
        gains[best] -= change;
        left = fmaxf(left - most, floor);
    }
    return left / rows;
}

/* Sums the response up. Returns the energy of the taps outside the estimate's. */
static float describe(echo_finder *self)
{
    const mccdma_channel *channel = &self->channel;
    const size_t links = (size_t)channel->rx_antennas * channel->streams;
    float *powers = memset(self->powers, 0, channel->taps * sizeof *powers);
    for (size_t link = 0; link < links; link++)
        self->fitter.kernels->add_power(powers, self->gains + link * channel->taps, 1,
                                        channel->taps);
    float energies[2] = {0}; /* inside and outside, like `peaks` */
    unsigned peaks[2] = {ECHO_REACH, 0};
    for (unsigned l = 0; l < channel->taps; l++) {
        const bool far = l < ECHO_REACH || l >= channel->taps - ECHO_REACH;
        energies[far] += powers[l];
        peaks[far] = powers[l] > powers[peaks[far]] ? l : peaks[far];
    }
    const float strong = fmaxf(powers[peaks[0]], powers[peaks[1]]) / 10;
    self->first = self->last = channel->taps;
    for (unsigned l = 0; l < channel->taps; l++) {
        self->last = powers[l] >= strong ? l : self->last;
        self->first = min_size(self->first, self->last);
    }
    self->outside = energies[1] / (float)links;
    self->echo = (far_echo){.delay = max_size(peaks[0], peaks[1]) - min_size(peaks[0], peaks[1]),
                            .share = energies[1] / (energies[0] + energies[1])};
    return energies[1];
}

bool echoes_find(echo_finder *self, history *input, const burst_offsets *offsets, unsigned stretch,
                 const mccdma_complex *symbols)
{
    const fitter *fit = &self->fitter;
    const unsigned antennas = self->format->rx_antennas;
    const int64_t from = set_model(self, stretch, symbols);
    self->channel.noise = 0;
    for (unsigned a = 0; a < antennas; a++) {
        history_read(input, a, offsets, from, fit->rows, self->received);
        self->noise[a] = pursue(self, self->gains + a * fit->streams * fit->taps);
        self->channel.noise += self->noise[a] / (float)antennas;
    }
    const float explained = describe(self) * tap_energy(fit, ECHO_REACH);
    if (explained > CLEAR * (float)(antennas * fit->streams) * self->channel.noise)
        return true;
    self->echo = (far_echo){0};
    return false;
}
