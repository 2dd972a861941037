/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reads a burst from its header on: tracks it, demodulates its units and decodes the packet.
 *
 * It goes from stop to stop, a stop being the end of some known chips. Units wait until the
 * estimates on both sides of them are in; a usual burst is demodulated in one go, a long one in
 * windows.
 */
#ifndef MODEM_PAYLOAD_H
#define MODEM_PAYLOAD_H

#include "frame/codec.h"
#include "modem/demodulator.h"
#include <mccdma/receiver.h>

typedef enum { PAYLOAD_PENDING, PAYLOAD_READ, PAYLOAD_VANISHED } payload_state;

typedef struct {
    const frame_format *format;
    scheme *air;
    codec *codec;
    unsigned retries;
    fitter fitter;

    demodulator demodulator;
    size_t window_chips;
    mccdma_complex
        *window[MCCDMA_MAX_ANTENNAS]; /* resampled, but with DC offset and phase still in */

    mccdma_complex *gains;
    mccdma_complex *known; /* one antenna's chips of a pilot or of training, tuned */
    mccdma_complex *residual;
    mccdma_complex *sent_symbols;

    const mccdma_complex *header_symbols;
    frame_layout layout;
    size_t estimate_chips; /* the most that one estimate may span */
    size_t first_tap;
    int64_t start;        /* sample */
    int64_t marker_end;   /* of the first marker of the last preamble read */
    int64_t position;     /* read up to here */
    int64_t intact_end;   /* the last stop at which the burst was still there, and alone */
    int64_t window_start; /* the position of window[a][0] */
    unsigned next_slot;   /* whose preamble is still to come, on an uplink */
    size_t segment;       /* whose pilot is the next stop */

    bool rescued;      /* by a retry */
    unsigned failures; /* of the CRC, since the last good packet */
    mccdma_packet packet;
} payload_reader;

/* A burst that has not been seen for this many chips is given up. */
enum { PAYLOAD_PATIENCE = 1 << 16 };

bool payload_init(payload_reader *self, const frame_format *format, scheme *air,
                  unsigned max_stretch, const mccdma_settings *settings, pool *memory,
                  mccdma_error *error);
void payload_free(payload_reader *self);

/* The most chips between two stops. */
size_t payload_longest_step(const frame_format *format);

/* The scheme is in the header's mode. Keeps the pointer to the header's symbols. */
void payload_start(payload_reader *self, const header *fields, const mccdma_complex *header_symbols,
                   const channel_estimator *estimated);

/* The offsets that puts the next slot's chip 0 at 0. */
burst_offsets payload_slot_offsets(const payload_reader *self);

/* Takes in the next slot's user, whose mode the scheme is in; or passes over it, if `fields` is
 * NULL. */
void payload_take_slot(payload_reader *self, const header *fields, channel_estimator *estimated);

/* The time in the stream of a burst position, at the first echo. */
int64_t payload_time(const payload_reader *self, int64_t position);

/* The size that the history must have for the next step. */
int64_t payload_needed(const payload_reader *self, const history *input);

/* Reads to the next stop. */
payload_state payload_step(payload_reader *self, history *input);

/* After PAYLOAD_READ: decodes one sender's packet into `packet`. False if its CRC fails. */
bool payload_decode(payload_reader *self, sender *one);

#endif
