/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A Rake: maximal-ratio combining over paths and antennas.
 *
 * Delays and lengths are in chips. A Rake keeps only its fingers. Threads may combine with one Rake
 * at once, but not while its channel is set. */
#ifndef MCCDMA_RAKE_H
#define MCCDMA_RAKE_H

#include <mccdma/channel.h>

MCCDMA_BEGIN

enum {
    MCCDMA_RAKE_MAX_DELAY = 256,
    /* Chips on each side of a path that interpolation between chips reaches. */
    MCCDMA_RAKE_MARGIN = 8
};

typedef struct mccdma_rake mccdma_rake;

typedef struct {
    unsigned rx_antennas;  /* 1 to MCCDMA_MAX_ANTENNAS */
    unsigned delay_spread; /* the last tap that a channel may have, 0 to MCCDMA_RAKE_MAX_DELAY */
} mccdma_rake_config;

/* Starts with a flat, noiseless channel of gain 1 on every antenna. */
MCCDMA_API mccdma_rake *mccdma_rake_create(const mccdma_rake_config *config, mccdma_error *error);
MCCDMA_API void mccdma_rake_destroy(mccdma_rake *rake);

/* Puts a finger on every tap. Fails, and keeps the old fingers, if the channel has another number
 * of antennas, too many taps or a value that is not finite. Does not allocate. */
MCCDMA_API bool mccdma_rake_set_channel(mccdma_rake *rake, const mccdma_channel *channel,
                                        mccdma_error *error);

/* Turns paths of band-limited chips into such a channel, so that each finger samples at its path's
 * true delay. Path p arrives delays[p] chips late, with gains[r * paths + p] on antenna r. Writes
 * delay_spread + 1 taps for each antenna in turn. A whole delay may be 0 to delay_spread; any other
 * must lie more than MCCDMA_RAKE_MARGIN - 1 chips inside that range. */
MCCDMA_API bool mccdma_rake_taps(const mccdma_rake_config *config, const double *delays,
                                 const mccdma_complex *gains, size_t paths, mccdma_complex *taps,
                                 mccdma_error *error);

/* The variance per output chip of noise plus echoes. Always finite: a channel that passes nothing
 * gives zeros as output and a huge variance. */
MCCDMA_API float mccdma_rake_noise(const mccdma_rake *rake);

/* Reads count + delay_spread chips from each antenna, starting where tap 0 delivers the first, and
 * gives `count` chips in which the wanted one has gain 1. Keeps nothing between calls. */
MCCDMA_API void mccdma_rake_combine(const mccdma_rake *rake, const mccdma_complex *const *received,
                                    size_t count, mccdma_complex *chips);

MCCDMA_END
#endif
