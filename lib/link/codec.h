/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Payload bytes to and from the bits that a scheme carries: CRC, FEC and whitening. */
#ifndef LINK_CODEC_H
#define LINK_CODEC_H

#include "link/frame.h"

typedef struct codec codec;

/* The most coded bits in any burst of this profile. */
size_t codec_max_bits(const frame_format *format, const scheme *air);

codec *codec_create(size_t max_coded_bits, const mccdma_settings *settings, mccdma_error *error);
void codec_destroy(codec *self);

/* Each result is the codec's, and lasts until the same function is next called. */

const uint8_t *codec_encode(codec *self, const header *fields, const uint8_t *payload,
                            size_t coded_bits);

/* The payload, or NULL if its CRC fails. */
const uint8_t *codec_decode(codec *self, const header *fields, const float *llrs,
                            size_t coded_bits);

/* What the code adds to each LLR of the last codec_decode. */
const float *codec_extrinsic(codec *self, const header *fields, size_t coded_bits);

#endif
