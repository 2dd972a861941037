/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/known_burst.h"

#include "dsp/pulse.h"
#include "scheme/profiles.h"
#include <stdio.h>

enum { SINC_REACH = 64 }; /* twice the receiver's */

static void make_format(known_burst *self)
{
    char text[128];
    snprintf(text, sizeof text, "scheme=%s\nsps=%u\ntx_antennas=%u\nrx_antennas=%u",
             self->link.streams > 1 ? "mimo-sic" : "fde", self->link.sps, self->link.streams,
             self->link.antennas);
    mccdma_settings *settings = settings_of(text);
    frame_format_init(&self->format, settings, &self->memory);
    mccdma_settings_destroy(settings);
}

void known_burst_open(known_burst *self, known_link link, uint64_t seed)
{
    *self = (known_burst){.link = link,
                          .origin = (int64_t)2 * COMB_CHIPS * link.stretch,
                          .chips = (size_t)(SLOT_CHIPS + 2 * COMB_CHIPS) * link.stretch,
                          .random = random_open(seed, 0, 0)};
    make_format(self);
    self->input = history_create(&self->format, self->chips, COMB_CHIPS, &self->memory);
    for (unsigned s = 0; s < link.streams; s++)
        self->sent[s] = pool_take(&self->memory, self->chips, sizeof(mccdma_complex));
    for (unsigned a = 0; a < link.antennas; a++) {
        self->clean[a] = pool_take(&self->memory, self->chips * link.sps, sizeof(mccdma_complex));
        self->noisy[a] = pool_take(&self->memory, self->chips * link.sps, sizeof(mccdma_complex));
    }
    assert_false(self->memory.failed);
}

void known_burst_close(known_burst *self)
{
    pool_release(&self->memory);
}

double known_burst_uniform(known_burst *self, double reach)
{
    return reach * (2 * random_uniform(&self->random) - 1);
}

static mccdma_complex draw_qpsk(known_burst *self)
{
    return phasor(PI / 4 + PI / 2 * (double)(random_next(&self->random) % 4));
}

static void draw_chips(known_burst *self)
{
    const size_t comb = (size_t)COMB_CHIPS * self->link.stretch;
    const size_t preamble = (size_t)SLOT_CHIPS * self->link.stretch;
    for (size_t n = 0; n < HEADER_CHIPS; n++)
        self->symbols[n] = draw_qpsk(self);
    for (unsigned s = 0; s < self->link.streams; s++) {
        frame_preamble(&self->format, s, self->symbols, -(int64_t)comb, preamble,
                       self->sent[s] + comb);
        for (size_t n = comb + preamble; n < self->chips; n++)
            self->sent[s][n] = draw_qpsk(self) / sqrtf((float)self->link.streams);
    }
}

/* The waveform of these chips at a time between them. */
static mccdma_complex waveform(const known_burst *self, const mccdma_complex *chips, double time)
{
    const bool shaped = self->link.sps > 1;
    const long reach = shaped                ? (long)self->format.pulse_chips
                       : time == floor(time) ? 0
                                             : SINC_REACH;
    mccdma_complex sum = 0;
    for (long n = lround(time) - reach; n <= lround(time) + reach; n++) {
        const double t = time - (double)n;
        if (n >= 0 && n < (long)self->chips)
            sum += chips[n] * (float)(shaped ? pulse_root_raised_cosine(t, self->format.rolloff)
                                             : pulse_sinc(t));
    }
    return sum;
}

void known_burst_draw(known_burst *self, known_offsets truth)
{
    const known_link link = self->link;
    self->truth = truth;
    draw_chips(self);
    for (unsigned a = 0; a < link.antennas; a++) {
        mccdma_complex *echoed = self->noisy[a];
        memset(echoed, 0, self->chips * sizeof *echoed);
        for (unsigned i = 0; i < link.streams * link.paths; i++) {
            const size_t s = i / link.paths, path = i % link.paths, lag = path * KNOWN_PATH_SPACING;
            const mccdma_complex gain = self->gains[a][s][path] =
                phasor(known_burst_uniform(self, PI)) / sqrtf((float)link.paths);
            for (size_t n = lag; n < self->chips; n++)
                echoed[n] += gain * self->sent[s][n - lag];
        }
        for (size_t k = 0; k < self->chips * link.sps; k++) {
            const double n =
                ((double)k / link.sps - (double)self->origin - truth.delay) / (1 + truth.clock);
            self->clean[a][k] =
                waveform(self, echoed, (double)self->origin + n) * phasor(truth.frequency * n);
        }
    }
}

void known_burst_receive(known_burst *self, double noise)
{
    const size_t count = self->chips * self->link.sps;
    for (unsigned a = 0; a < self->link.antennas; a++) {
        memcpy(self->noisy[a], self->clean[a], count * sizeof(mccdma_complex));
        /* The matched filter passes one part in sps of white noise. */
        random_add_gaussians(&self->random, self->noisy[a], count,
                             (float)sqrt(noise * self->link.sps));
    }
    history_reset(self->input);
    history_append(self->input, (const mccdma_complex *const *)self->noisy, count, 0);
}

double known_burst_lateness(const known_burst *self, const burst_offsets *offsets, double n)
{
    return (double)(offsets->anchor - self->origin) + offsets_time(offsets, n) -
           (self->truth.delay + n * (1 + self->truth.clock));
}
