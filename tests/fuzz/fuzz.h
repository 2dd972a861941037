/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the fuzzers share. Each makes its objects anew, so one input alone repeats a fault. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include "base/base.h"
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Called for each input, by libFuzzer or by replay.c. Returns 0. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)                                                                         \
    ((condition)                                                                                   \
         ? (void)0                                                                                 \
         : ((void)fprintf(stderr, "%s:%d: not true: %s\n", __FILE__, __LINE__, #condition),        \
            abort()))

/* The unread part of an input. */
typedef struct {
    const uint8_t *data;
    size_t size;
} fuzz_input;

/* 0 past the end. */
uint8_t take_byte(fuzz_input *input);

/* A copy to free, with no spare byte behind it that could hide an overrun. */
void *exact_copy(const void *data, size_t size);

/* A refusal must give its cause as one line of valid UTF-8, as Python will decode it. */
void require_message(const mccdma_error *error);

/* A transmitter and a receiver with a wire from each antenna to its like. */
typedef struct {
    mccdma_transmitter *transmitter;
    mccdma_receiver *receiver;
    unsigned tx_antennas, rx_antennas;
    size_t heard;
    mccdma_packet last; /* without what it points to */
} fuzz_link;

/* Every packet is the start of this. Any other that is delivered aborts. */
const uint8_t *link_payload(void);

/* Takes the text of a valid profile. */
mccdma_settings *link_settings(const char *profile);

/* False, with nothing to close, if the library refuses. `link` must stay where it is. */
bool link_open(fuzz_link *link, const mccdma_settings *settings, mccdma_error *error);
void link_close(fuzz_link *link);

/* Gives the receiver `count` samples from each transmit antenna. */
void link_carry(fuzz_link *link, mccdma_complex *const *sent, size_t count);

/* Sends a burst, whose samples must be within full scale, and flushes. Returns false if it was cut
 * off after `most` samples. */
bool link_send(fuzz_link *link, size_t length, size_t most);

#endif
