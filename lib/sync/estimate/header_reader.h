/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Equalises, combines and decodes the repeats of a burst's header. */
#ifndef SYNC_ESTIMATE_HEADER_READER_H
#define SYNC_ESTIMATE_HEADER_READER_H

#include "sync/estimate/estimator.h"
#include <mccdma/equalizer.h>

typedef struct {
    const frame_format *format;
    mccdma_fec *code;
    conv_list list;
    mccdma_equalizer *equalizer;
    size_t block;
    mccdma_complex *received[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *chips;
    mccdma_complex *gains;
    mccdma_complex ones[HEADER_CHIPS];
    mccdma_complex symbols[HEADER_CHIPS]; /* as sent, once header_read has succeeded */
} header_reader;

bool header_reader_init(header_reader *self, const frame_format *format, pool *memory,
                        mccdma_error *error);
void header_reader_free(header_reader *self);

/* The burst position up to which header_read reads. */
int64_t header_reach(const header_reader *self, unsigned stretch);

/* Reads as many repeats as were estimated. If that fails, it tries again with any far echoes. */
bool header_read(header_reader *self, history *input, channel_estimator *estimated, header *fields);

/* For a header that failed: takes the likeliest one that passes its check and suits the settings.
 * Never for a user's own chips, which have no CRC to catch a wrong choice. */
bool header_read_list(header_reader *self, history *input, channel_estimator *estimated,
                      header *fields);

#endif
