/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Payload bytes to and from the bits that a scheme carries: CRC, FEC and whitening. */
#ifndef FRAME_CODEC_H
#define FRAME_CODEC_H

#include "frame/frame.h"

typedef struct codec codec;

/* The most coded bits in any burst of this profile. */
size_t codec_max_bits(const frame_format *format);

codec *codec_create(size_t max_coded_bits, const mccdma_settings *settings, mccdma_error *error);
void codec_destroy(codec *self);

/* Each result is the codec's, and lasts until the same function is next called. */

const uint8_t *codec_encode(codec *self, const header *fields, const uint8_t *payload,
                            size_t coded_bits);

/* The payload, or NULL if its CRC fails. */
const uint8_t *codec_decode(codec *self, const header *fields, const float *llrs,
                            size_t coded_bits);

/* The same, with another limit on a turbo code's iterations. */
const uint8_t *codec_decode_for(codec *self, const header *fields, const float *llrs,
                                size_t coded_bits, unsigned iterations);

/* The payload as it was last decoded, even if its CRC failed. */
const uint8_t *codec_decided(const codec *self);

/* As codec_encode, and into the same place, for the payload that has just been decoded. If that
 * needed no decoding, these are the signs of its LLRs, of which a rare parity bit may be wrong. */
const uint8_t *codec_reencode(codec *self, const header *fields, size_t coded_bits);

/* Tries the LLRs of the last codec_decode of a turbo code again, by log-MAP. */
const uint8_t *codec_decode_thoroughly(codec *self, const header *fields, size_t coded_bits,
                                       unsigned iterations);

/* Those that the last decoding took; 1 for a code that does not iterate. */
unsigned codec_iterations(const codec *self);

/* The bits of information in true LLRs. With copies in use it is an upper bound. */
float codec_information(const codec *self, const header *fields, const float *llrs,
                        size_t coded_bits);

/* What the code adds to each LLR of the last codec_decode, which failed. */
const float *codec_extrinsic(codec *self, const header *fields, size_t coded_bits);

/* Zeros in their place. After either, decode again before any other call. */
const float *codec_no_extrinsic(codec *self, size_t coded_bits);

/* The LLRs of failed copies of one payload. */
typedef struct {
    bool held;
    header fields; /* of the latest copy, whose CRC the LLRs follow */
    float *llrs;
} codec_copies;

void codec_copies_init(codec_copies *copies, size_t max_length, pool *memory);

/* Adds a burst's LLRs. Here and below, any copies held have the burst's length and code. */
void codec_keep(codec *self, const header *fields, const float *llrs, size_t coded_bits,
                codec_copies *copies);

/* Makes the decoding of this burst count the copies held. End that with NULL, before any other
 * burst. */
void codec_use_copies(codec *self, const header *fields, size_t coded_bits, codec_copies *copies);

#endif
