/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Takes interference out of samples that hold a spread signal, and finds it by itself. Every
 * receiver has one inside; this is for a stream that goes elsewhere.
 *
 * It excises whatever is narrow and strong, such as tones, FSK, FM and chirps, in up to half of the
 * band. It blanks pulses and spikes of up to 320 chips. While it excises, it also removes all that
 * lies outside the band. A steady DC offset alone is left in.
 *
 * Output sample n belongs to input sample n, and on a clean channel it is that sample. Nothing
 * depends on how the stream is cut. Samples that are not finite count as 0. A front end serves one
 * thread at a time. */
#ifndef MCCDMA_FRONT_END_H
#define MCCDMA_FRONT_END_H

#include <mccdma/settings.h>

MCCDMA_BEGIN

typedef struct mccdma_front_end mccdma_front_end;

/* What a front end has met since its creation. */
typedef struct {
    uint64_t excised; /* samples per antenna during which it was excising */
    uint64_t blanked; /* samples per antenna */
    /* The narrowband interference when it was last measured, if `sightings` is not 0: */
    float frequency;    /* of its strongest part, in cycles a chip */
    float level_db;     /* its power against full scale */
    float excess_db;    /* and against all else in the band, signal and noise */
    uint64_t sightings; /* looks that found it, which go on with front_end=off */
} mccdma_interference;

/* Reads sps, rolloff and rx_antennas. */
MCCDMA_API mccdma_front_end *mccdma_front_end_create(const mccdma_settings *settings,
                                                     mccdma_error *error);
MCCDMA_API void mccdma_front_end_destroy(mccdma_front_end *front);

/* The most samples that it ever holds back. */
MCCDMA_API size_t mccdma_front_end_delay(const mccdma_front_end *front);

/* Takes `count` samples of each antenna, and returns how many it wrote for each. The outputs are
 * other buffers, with room for `count` and the delay. */
MCCDMA_API size_t mccdma_front_end_process(mccdma_front_end *front,
                                           const mccdma_complex *const *inputs, size_t count,
                                           mccdma_complex *const *outputs);

/* Marks the end of the stream, or a gap in it. Writes what was held back, and returns how much. */
MCCDMA_API size_t mccdma_front_end_flush(mccdma_front_end *front, mccdma_complex *const *outputs);

MCCDMA_API mccdma_interference mccdma_front_end_interference(const mccdma_front_end *front);

MCCDMA_END
#endif
