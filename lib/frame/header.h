/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The burst header: its fields, their bytes and their protection. */
#ifndef FRAME_HEADER_H
#define FRAME_HEADER_H

#include "base/base.h"
#include "fec/conv_list.h"
#include "frame/format.h"
#include "scheme/sizes.h"
#include <mccdma/fec.h>

typedef struct {
    unsigned version;
    unsigned profile; /* the settings' fingerprint & PROFILE_MASK */
    unsigned length;  /* payload bytes */
    unsigned sequence;
    unsigned stretch; /* how many times the shortest preamble this one is; a power of two */
    scheme_mode mode;
    mccdma_fec_code fec;
    mccdma_code_rate code_rate;
    unsigned feedback_age; /* bursts since the one whose feedback shaped this; 0 for open loop */
} header;

void header_pack(const header *fields, uint8_t bytes[HEADER_BYTES]);

/* False if the checksum fails or, in this format version, a field is out of range. Of a header from
 * another version only `version` means anything. */
bool header_unpack(const uint8_t bytes[HEADER_BYTES], header *fields);

/* The code that the two calls below take. */
mccdma_fec *header_code_create(mccdma_error *error);
void header_encode(mccdma_fec *code, const header *fields, mccdma_complex symbols[HEADER_CHIPS]);
bool header_decode(mccdma_fec *code, const mccdma_complex symbols[HEADER_CHIPS], header *fields);

/* After header_decode, starts a list of the likeliest headers that have the version of `usual`, and
 * if `alike` all its fields but the length and the sequence. The list has 8 HEADER_BYTES bits. */
void header_list(const mccdma_fec *code, const header *usual, bool alike, conv_list *list);

/* Gives the next one that header_unpack accepts. */
bool header_next(conv_list *list, header *fields);

#endif
