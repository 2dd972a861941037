/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/conditional.h"

#include "dsp/modulation.h"
#include <string.h>

/* Impulses in one call of the demodulator. */
enum { IMPULSES = 32 };

/* Beside an input this strong, what the detector cancels is nothing, and only its filters show. */
#define LOUD 1048576.0F

/* The units that one unit's window reaches into, its own included. */
static size_t window_units(const scheme *air, size_t echo)
{
    return divide_up(air->unit_chips + echo, air->unit_chips);
}

void conditional_init(conditional *self, const scheme *air, mccdma_modulation modulation,
                      unsigned rx_antennas, size_t units, pool *memory)
{
    const size_t most = max_size(units, IMPULSES * window_units(air, air->delay_spread));
    self->modulation = modulation;
    for (unsigned r = 0; r < rx_antennas; r++)
        self->probe[r] =
            pool_take(memory, most * air->unit_chips + air->delay_spread, sizeof(mccdma_complex));
    self->sent = pool_take(memory, units * air->unit_symbols, sizeof *self->sent);
    self->estimates = pool_take(memory, units * air->unit_symbols, sizeof *self->estimates);
    self->responses = pool_take(memory, most * air->unit_symbols, sizeof *self->responses);
    self->llrs = pool_take(memory, most * air->unit_bits, sizeof *self->llrs);
    self->gains = pool_take(memory, air->unit_symbols, sizeof *self->gains);
}

static void respond(conditional *self, scheme *air, uint64_t first, size_t units)
{
    scheme_demodulate(air, (const mccdma_complex *const *)self->probe, first, units, self->llrs,
                      self->responses);
}

/* Adds the energy of the filters' taps for `count` chips of one antenna, from chip `from`. */
static void add_impulses(conditional *self, scheme *air, const conditional_units *run,
                         mccdma_complex *antenna, size_t from, size_t count)
{
    const size_t apart = run->overlapping ? window_units(air, run->channel->taps - 1) : 1;
    for (size_t i = 0; i < count; i++)
        antenna[i * apart * air->unit_chips + from + i] = LOUD;
    respond(self, air, run->first, count * apart);
    for (size_t i = 0; i < count; i++) {
        const mccdma_complex *taps = self->responses + i * apart * air->unit_symbols;
        antenna[i * apart * air->unit_chips + from + i] = 0;
        for (size_t s = 0; s < air->unit_symbols; s++)
            self->gains[s] += power_of(taps[s] / LOUD);
    }
}

static void measure_gains(conditional *self, scheme *air, const conditional_units *run)
{
    const size_t window = air->unit_chips + (run->overlapping ? run->channel->taps - 1 : 0);
    memset(self->gains, 0, air->unit_symbols * sizeof *self->gains);
    for (unsigned r = 0; r < run->channel->rx_antennas; r++)
        for (size_t from = 0; from < window; from += IMPULSES)
            add_impulses(self, air, run, self->probe[r], from, min_size(IMPULSES, window - from));
}

/* probe = LOUD (received - channel * sent), over `chips` chips of antenna r. */
static void isolate_noise(conditional *self, const conditional_units *run, unsigned r, size_t chips)
{
    const mccdma_channel *channel = run->channel;
    mccdma_complex *noise = self->probe[r];
    memcpy(noise, run->received[r], chips * sizeof *noise);
    for (size_t m = 0; m < channel->streams; m++) {
        for (size_t l = 0; l < channel->taps; l++) {
            const mccdma_complex gain =
                channel->gains[(r * channel->streams + m) * channel->taps + l];
            const size_t start = run->overlapping ? 0 : l;
            const mccdma_complex *echo = run->sent[m] - (l - start);
            for (size_t n = start; n < chips; n++)
                noise[n] -= gain * echo[n - start];
        }
    }
    for (size_t n = 0; n < chips; n++)
        noise[n] *= LOUD;
}

/* The chance that the real part of complex noise of this rms value exceeds `margin`. */
static double beyond(double margin, double rms)
{
    return margin == 0 ? 0.5 : erfc(margin / rms) / 2;
}

/* The expected wrong bits on one axis. */
static double axis_errors(constellation shape, double sent, double mean, double rms)
{
    const unsigned half = (1U << shape.axis_bits) / 2;
    const unsigned level = (unsigned)(sent / (2 * shape.step) + half);
    double sum = 0;
    for (unsigned boundary = 1; boundary < 2 * half; boundary++) {
        const double above = 2 * shape.step * ((double)boundary - half) - mean;
        sum += boundary_errors(level, boundary) * beyond(boundary > level ? above : -above, rms);
    }
    return sum;
}

double conditional_rate(conditional *self, scheme *air, const conditional_units *run)
{
    const size_t symbols = run->units * air->unit_symbols;
    const size_t chips =
        run->units * air->unit_chips + (run->overlapping ? run->channel->taps - 1 : 0);
    measure_gains(self, air, run);
    mccdma_map(self->modulation, run->bits, symbols, self->sent);
    scheme_demodulate(air, run->received, run->first, run->units, self->llrs, self->estimates);
    for (unsigned r = 0; r < run->channel->rx_antennas; r++)
        isolate_noise(self, run, r, chips);
    respond(self, air, run->first, run->units);
    for (unsigned r = 0; r < run->channel->rx_antennas; r++)
        memset(self->probe[r], 0, chips * sizeof(mccdma_complex));

    const constellation shape = constellations[self->modulation];
    double errors = 0;
    for (size_t s = 0; s < symbols; s++) {
        const mccdma_complex mean = self->estimates[s] - self->responses[s] / LOUD;
        const double rms = sqrt(run->channel->noise * self->gains[s % air->unit_symbols]);
        errors += axis_errors(shape, crealf(self->sent[s]), crealf(mean), rms);
        if (shape.axes == 2)
            errors += axis_errors(shape, cimagf(self->sent[s]), cimagf(mean), rms);
    }
    return errors / (double)(run->units * air->unit_bits);
}
