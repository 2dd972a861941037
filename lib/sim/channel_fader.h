/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The complex gain of every path of every antenna pair, at evenly spaced instants ("knots"). */
#ifndef SIM_CHANNEL_FADER_H
#define SIM_CHANNEL_FADER_H

#include "base/random.h"
#include "sim/sounding/replay.h"
#include <mccdma/settings.h>

enum { FADER_WAVES = 32 };

/* Plane waves from all around, each with a Gaussian amplitude on every path. */
typedef struct {
    mccdma_complex *amplitudes;           /* [wave][gain] */
    double _Complex phasors[FADER_WAVES]; /* at the next knot */
    double _Complex step[FADER_WAVES];    /* from knot to knot */
} wave_set;

typedef struct {
    double phase, step; /* radians at the next knot, and from knot to knot */
} direct_ray;

typedef struct {
    size_t rx_antennas, users, tx_antennas;
    size_t paths; /* 1 without fading or taps */
    size_t count; /* of gains, ordered [rx_antenna][user][tx_antenna][path] */
    bool fades;
    float correlation;
    float *deviations;      /* of each path's fading part, or its whole amplitude without fading */
    mccdma_complex *phases; /* of each path, without fading */
    float direct;           /* the amplitude of the direct ray */
    direct_ray *rays;       /* one for each user; NULL without */
    mccdma_complex *shared; /* [user][path]: the part that correlated pairs have in common */
    mccdma_complex *mixing; /* NULL for independent paths; see sim/channel_spectrum.h */
    size_t bands;
    bool alike;    /* every user has the paths of user 0 */
    float *levels; /* the amplitude of each user */
    random_stream random;
    replay measured; /* if it has a source, that takes the place of the fading */

    size_t interval; /* samples between knots; 0 if the gains hold still */
    double cycles;   /* of the greatest Doppler shift, between knots */
    uint64_t knot, knots_per_set;
    wave_set leaving, arriving;
} fader;

/* Fails if there are too many gains. The caller checks the pool. */
bool fader_init(fader *self, const mccdma_settings *settings, pool *memory, mccdma_error *error);
void fader_free(fader *self);
void fader_start(fader *self, random_stream random);
/* The gains at the next knot. If they hold still, there is only one. */
void fader_next(fader *self, mccdma_complex *gains);
/* The root of a path's mean power. */
static inline float fader_rms(const fader *self, size_t path)
{
    return path == 0 && self->rays ? hypotf(self->deviations[0], self->direct)
                                   : self->deviations[path];
}
/* Turns gains as they are drawn, or their errors, into each user's own. */
void fader_finish(const fader *self, mccdma_complex *gains);

#endif
