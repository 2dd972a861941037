/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A transmitter, a channel and a receiver for the modem's tests. The channel is written out
 * directly, in doubles, and shares no code with the library. */
#ifndef TESTS_AIR_H
#define TESTS_AIR_H

#include "support.h"
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>

/* Samples on each of some antennas. Starts zeroed, and grows. */
typedef struct {
    unsigned antennas;
    size_t count;
    mccdma_complex *samples[MCCDMA_MAX_ANTENNAS];
} signal_buffer;

void signal_resize(signal_buffer *buffer, size_t count);
bool all_finite(const mccdma_complex *values, size_t count);

/* Zero means "none" throughout. Times are in chips. */
typedef struct {
    unsigned paths; /* of equal mean power, Rayleigh; with none the gain is 1 */
    double spacing; /* between paths; 1 if 0 */
    double doppler; /* cycles a chip */
    double delay;
    double clock_ppm;
    double offset; /* cycles a chip */
    double noise;  /* variance per chip, over the mean power sent */
    double level;  /* gain on all of the above; 1 if 0 */
    mccdma_complex dc;
} impairments;

enum { MAX_HEARD = 64 };

/* One link, with what has gone into it and what has come out. */
typedef struct {
    test_random random;
    mccdma_settings *settings;
    mccdma_transmitter *transmitter;
    mccdma_receiver *receiver;
    signal_buffer sent;
    signal_buffer received;
    size_t bursts;
    size_t heard;
    size_t wrong; /* packets with other bytes, or figures not finite */
    unsigned last_sequence;
    mccdma_packet packets[MAX_HEARD]; /* the first ones, without what they point to */
} test_link;

/* `profile` is the text of a profile file; `listening`, if not NULL, is the receiver's. */
test_link *link_open(const char *profile, const char *listening, uint64_t seed);
void link_close(test_link *link);

/* These add to `sent`. A payload's bytes follow from its sequence number. */
size_t link_send(test_link *link, size_t length);
void link_pause(test_link *link, size_t samples);

/* Turns `sent` into `received`, and empties `sent`. */
void link_impair(test_link *link, impairments channel);

/* Hands `received` to the receiver in pieces of 1 to `largest` samples, without a flush. */
void link_listen(test_link *link, size_t largest);

#endif
