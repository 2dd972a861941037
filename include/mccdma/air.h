/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The air between several virtual radios: what each receives of all that the others send.
 *
 * Time is in true seconds from 0. A radio numbers its samples by its own crystal, so sample n of a
 * stream lies at n / (rate (1 + ppm / 1e6)), and its oscillators are off by the same share. Every
 * pair of radios has a channel model of its own, and a radio also hears itself. The draws follow
 * from the seed and the radios' names. Converters are the caller's: nothing here rounds or clips.
 *
 * It allocates when a radio is tuned or first heard, and serves one thread at a time. */
#ifndef MCCDMA_AIR_H
#define MCCDMA_AIR_H

#include <mccdma/settings.h>

MCCDMA_BEGIN

typedef struct mccdma_air mccdma_air;

enum {
    MCCDMA_AIR_RADIOS = 64, /* at once, interferers included */
    MCCDMA_AIR_NAME = 64,   /* bytes of a name, with its 0 */
    MCCDMA_AIR_STEP = 65536 /* samples; see mccdma_air_send */
};

/* One direction of a radio. */
typedef struct {
    double rate;                         /* samples a second, from 1e3 to 1e9 */
    unsigned antennas;                   /* 0 while it does not stream */
    double frequency;                    /* Hz; its antennas share one oscillator */
    double gain_db[MCCDMA_MAX_ANTENNAS]; /* over the radio's default; -INFINITY for an open port */
} mccdma_air_tuning;

/* `settings` give the channel keys of every pair, `carrier_offset` among them. `snr_db`, from -60
 * to 100, is per chip, for a burst with their `sps` and `backoff` between radios at their default
 * gains. Signal and noise then arrive together at 50 dB under full scale. A receiver's gain raises
 * both. */
MCCDMA_API mccdma_air *mccdma_air_create(const mccdma_settings *settings, double snr_db,
                                         uint64_t seed, mccdma_error *error);
MCCDMA_API void mccdma_air_destroy(mccdma_air *air);

/* Sets what lies between two radios, which need not have joined; NULL or "*" stands for any name.
 * Of several that fit a pair, the last counts. `loss_db` is from -100 to INFINITY, `delay` from 0
 * to 0.001 s, and `settings` may be NULL. It takes effect when either radio is next tuned. At most
 * 4096 calls. */
MCCDMA_API bool mccdma_air_set_path(mccdma_air *air, const char *from, const char *to,
                                    double loss_db, double delay, const mccdma_settings *settings,
                                    mccdma_error *error);

/* Places a transmitter that sends the `interference` of these settings for ever, around `frequency`
 * and at `rate` samples a second. Levels are against a burst from a radio at its default gain. */
MCCDMA_API bool mccdma_air_add_interferer(mccdma_air *air, const char *name, double frequency,
                                          double rate, const mccdma_settings *settings,
                                          mccdma_error *error);

/* Returns the radio's number, or -1 if the name is taken or the air is full. `ppm` is within 200.
 */
MCCDMA_API int mccdma_air_join(mccdma_air *air, const char *name, double ppm, mccdma_error *error);
MCCDMA_API void mccdma_air_leave(mccdma_air *air, int radio);

/* A new rate, or count of antennas, forgets what the radio has sent. */
MCCDMA_API bool mccdma_air_tune(mccdma_air *air, int radio, bool transmit,
                                const mccdma_air_tuning *tuning, mccdma_error *error);

/* Gives the samples that a radio sends from number `first` on, in order; it is silent in between.
 * They must come before anyone receives past their time, and at most MCCDMA_AIR_STEP samples ahead
 * of what every streaming radio has received. */
MCCDMA_API void mccdma_air_send(mccdma_air *air, int radio, int64_t first,
                                const mccdma_complex *const *samples, size_t count);

/* Writes the samples that a radio receives from number `first` on. Calls go forward in time, and
 * may leave samples out. Like a real radio's filters, the air delays everything by about 18 samples
 * of the slower radio. A sender of over 64 times its rate is not heard. False for lack of memory.
 */
MCCDMA_API bool mccdma_air_receive(mccdma_air *air, int radio, int64_t first,
                                   mccdma_complex *const *samples, size_t count,
                                   mccdma_error *error);

MCCDMA_END
#endif
