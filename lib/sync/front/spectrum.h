/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The spectrum of one frame of one antenna, and the level that a spread signal and noise have in
 * it. */
#ifndef SYNC_FRONT_SPECTRUM_H
#define SYNC_FRONT_SPECTRUM_H

#include "dsp/transform.h"
#include "frame/format.h"

enum {
    /* A frame's chips, and so the bins across the chip rate. A tone takes 8 of them, which costs
     * under 0.2 dB. Longer frames would smear a chirp over more of the band. */
    FRAME_CHIPS = 512,
    LINE_BINS = FRAME_CHIPS / COMB_PERIOD, /* between two lines of a comb */
    MAIN_LOBE = 4,                         /* bins on each side of a tone */
};

/* The window is Harris's four-term Blackman-Harris, whose side lobes are 92 dB down, and whose
 * copies a quarter of a frame apart add up to a constant. These are its cosines' amplitudes. */
extern const float WINDOW_TERMS[MAIN_LOBE];

typedef struct {
    size_t size;   /* samples, and bins */
    int reach;     /* a burst can lie in the bins from -reach to reach - 1 */
    float *window; /* each weight twice, for I and Q */
    float window_energy;
    mccdma_complex *samples;
    mccdma_complex *bins; /* in the transform's order */
    transform forward;
    float *power; /* from bin -size / 2 on, with power[0] at the centre */
    /* The median, over the chip rate's 32 groups of bins, of their mean power. A group holds one
     * line of a comb, so a comb has the floor of a white signal. */
    float floor;
    float own_peak; /* set by the user: if not 0, bins up to this power may be the signal's */
} frame_spectrum;

void spectrum_init(frame_spectrum *self, unsigned sps, double rolloff, pool *memory);
void spectrum_free(frame_spectrum *self);

void spectrum_measure(frame_spectrum *self, const mccdma_complex *samples);

static inline mccdma_complex *spectrum_bin(const frame_spectrum *self, int k)
{
    return self->bins + (k < 0 ? (int)self->size + k : k);
}

/* Brings a bin's number, at most 2 * reach off, into the reach. */
static inline int spectrum_wrap(const frame_spectrum *self, int k)
{
    return k < -self->reach ? k + 2 * self->reach : k >= self->reach ? k - 2 * self->reach : k;
}

/* The following take any values that are laid out as `power` is. */

/* The median of the bins that would be lines of one comb with bin k. If that is high, bin k is no
 * interferer but our own preamble. */
float comb_level(const float *values, int k);

/* The higher of the means just outside the main lobe of a tone at bin k. */
float flank_level(const frame_spectrum *self, const float *values, int k);

/* Of up to 64 values. */
float median_of(const float *values, size_t count);

#endif
