/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/cancel/tap_fit.h"

#include <string.h>
#include <volk/volk.h>

enum { MOST_TAPS = 256 }; /* for one antenna; the cost grows with their square */

/* Less than this share of a signal's energy is the correlations' rounding error. */
static const double ROUNDING = 1e-5;

void tap_fit_init(tap_fit *self, const frame_format *format, size_t lags, pool *memory)
{
    const size_t places = format->streams * lags, size = next_power_of_two(4 * lags);
    const size_t pairs = (size_t)(format->streams + format->rx_antennas) * format->streams;
    *self = (tap_fit){.kernels = SIMD_PICK(filter_kernels),
                      .streams = format->streams,
                      .antennas = format->rx_antennas,
                      .sps = format->sps,
                      .lags = lags,
                      .most_taps = min_size(places, MOST_TAPS),
                      .size = size,
                      .block = pool_take(memory, size, sizeof *self->block),
                      .spectrum = pool_take(memory, size, sizeof *self->spectrum),
                      .references = pool_take(memory, format->streams * size, sizeof *self->block),
                      .correlations = pool_take(memory, pairs * size, sizeof *self->block),
                      .energies = pool_take(memory, places, sizeof *self->energies),
                      .matches = pool_take(memory, places, sizeof *self->matches)};
    self->columns = pool_take(memory, self->most_taps * places, sizeof *self->columns);
    for (unsigned a = 0; a < self->antennas; a++) {
        self->taps[a].places = pool_take(memory, self->most_taps, sizeof(size_t));
        self->taps[a].gains = pool_take(memory, self->most_taps, sizeof(double complex));
    }
    self->forward = fft_plan(memory, size, FFTW_FORWARD, self->block, self->spectrum);
    self->backward = fft_plan(memory, size, FFTW_BACKWARD, self->spectrum, self->block);
}

void tap_fit_free(tap_fit *self)
{
    fft_destroy(self->forward);
    fft_destroy(self->backward);
}

static void transform(tap_fit *self, const mccdma_complex *samples, size_t count,
                      mccdma_complex *spectrum)
{
    memcpy(self->block, samples, count * sizeof *samples);
    memset(self->block + count, 0, (self->size - count) * sizeof *samples);
    fftwf_execute_dft(self->forward, self->block, spectrum);
}

/* At lag l, the sum over n of signal[n + l] conj(sent[stream][n]). The signals are the streams and
 * then the antennas. */
static mccdma_complex *correlation(const tap_fit *self, size_t signal, size_t stream)
{
    return self->correlations + (signal * self->streams + stream) * self->size;
}

static void correlate(tap_fit *self, mccdma_complex *const *sent, mccdma_complex *const *received,
                      size_t count)
{
    const size_t size = self->size, step = size - self->lags;
    const size_t signals = self->streams + self->antennas;
    memset(self->correlations, 0, signals * self->streams * size * sizeof *self->correlations);
    for (size_t from = 0; from + self->lags < count; from += step) {
        for (size_t s = 0; s < self->streams; s++)
            transform(self, sent[s] + from, min_size(step, count - from),
                      self->references + s * size);
        for (size_t i = 0; i < signals; i++) {
            const mccdma_complex *signal =
                i < self->streams ? sent[i] : received[i - self->streams];
            transform(self, signal + from, min_size(size, count - from), self->spectrum);
            for (size_t s = 0; s < self->streams; s++) {
                volk_32fc_x2_multiply_conjugate_32fc(self->block, self->spectrum,
                                                     self->references + s * size, (unsigned)size);
                self->kernels->combine(correlation(self, i, s), self->block, 0,
                                       &(mccdma_complex){1 / (float)size}, 1, size);
            }
        }
    }
    for (size_t pair = 0; pair < signals * self->streams; pair++) {
        mccdma_complex *sums = self->correlations + pair * size;
        fftwf_execute_dft(self->backward, sums, self->block);
        memcpy(sums, self->block, self->lags * sizeof *sums);
    }
}

/* Adds the column of the Cholesky factor for the tap at `place`, and takes it out of the rest. */
static void take_tap(tap_fit *self, sparse_taps *taps, size_t place)
{
    const size_t lags = self->lags, places = self->streams * lags;
    const size_t stream = place / lags, lag = place % lags;
    double complex *column = self->columns + taps->count * places;
    for (size_t s = 0; s < self->streams; s++)
        for (size_t l = 0; l < lags; l++)
            column[s * lags + l] = l >= lag ? correlation(self, stream, s)[l - lag]
                                            : conjf(correlation(self, s, stream)[lag - l]);
    for (const double complex *before = self->columns; before < column; before += places) {
        const double complex weight = conj(before[place]);
        for (size_t i = 0; i < places; i++)
            column[i] -= weight * before[i];
    }
    const double scale = 1 / sqrt(self->energies[place]);
    const double complex match = self->matches[place] * scale;
    for (size_t i = 0; i < places; i++) {
        column[i] *= scale;
        self->energies[i] -= creal(column[i] * conj(column[i]));
        self->matches[i] -= match * column[i];
    }
    self->energies[place] = 0;
    taps->places[taps->count] = place;
    taps->gains[taps->count++] = match;
}

static void choose_taps(tap_fit *self, unsigned antenna, double energy, double share)
{
    const size_t places = self->streams * self->lags;
    double least = 0;
    for (size_t i = 0; i < places; i++) {
        const size_t stream = i / self->lags;
        self->energies[i] = crealf(correlation(self, stream, stream)[0]);
        self->matches[i] = correlation(self, self->streams + antenna, stream)[i % self->lags];
        least = fmax(least, ROUNDING * self->energies[i]);
    }
    sparse_taps *taps = &self->taps[antenna];
    taps->count = 0;
    for (double left = energy; taps->count < self->most_taps;) {
        double best = share * fmax(left, ROUNDING * energy);
        size_t chosen = places;
        for (size_t i = 0; i < places; i++) {
            const double explained = creal(self->matches[i] * conj(self->matches[i]));
            if (self->energies[i] > least && explained > best * self->energies[i]) {
                best = explained / self->energies[i];
                chosen = i;
            }
        }
        if (chosen == places || best > left + ROUNDING * energy)
            break;
        take_tap(self, taps, chosen);
        left -= best;
    }
    for (size_t k = taps->count; k-- > 0;) { /* Back substitution. */
        const double complex *column = self->columns + k * places;
        for (size_t later = k + 1; later < taps->count; later++)
            taps->gains[k] -= conj(column[taps->places[later]]) * taps->gains[later];
        taps->gains[k] /= creal(column[taps->places[k]]);
    }
}

size_t tap_fit_run(tap_fit *self, mccdma_complex *const *sent, mccdma_complex *const *received,
                   size_t count, double significance)
{
    correlate(self, sent, received, count);
    size_t total = 0;
    for (unsigned a = 0; a < self->antennas; a++) {
        double energy = 0;
        for (size_t from = 0; from < count; from += self->size)
            energy += self->kernels->energy(received[a] + from, min_size(self->size, count - from));
        /* Other bursts lie in the band, so they count with the chips and not the samples. */
        choose_taps(self, a, energy, significance * self->sps / (double)count);
        total += self->taps[a].count;
    }
    return total;
}

void tap_fit_model(const tap_fit *self, unsigned antenna, mccdma_complex *const *sent, size_t from,
                   size_t count, mccdma_complex *model)
{
    const sparse_taps *taps = &self->taps[antenna];
    memset(model, 0, count * sizeof *model);
    for (size_t k = 0; k < taps->count; k++) {
        const mccdma_complex *delayed =
            sent[taps->places[k] / self->lags] + from - taps->places[k] % self->lags;
        self->kernels->combine(model, delayed, 0, &(mccdma_complex){(mccdma_complex)taps->gains[k]},
                               1, count);
    }
}
