/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measures a link: a payload that both ends know, the errors in it, and error rates with their
 * confidence intervals. docs/blocks.md defines the payload and the counting. */
#ifndef MCCDMA_ERROR_RATE_H
#define MCCDMA_ERROR_RATE_H

#include <mccdma/base.h>

MCCDMA_BEGIN

/* The test payload is an endless row of bits for each seed and sequence number, and is the same in
 * every release. These give `count` of them from bit `first` on, or its first `length` bytes. */
MCCDMA_API void mccdma_test_bits(uint64_t seed, uint16_t sequence, size_t first, size_t count,
                                 uint8_t *bits);
MCCDMA_API void mccdma_test_packet(uint64_t seed, uint16_t sequence, size_t length,
                                   uint8_t *packet);

/* The bits that differ from the test payload. A byte other than 0 or 1 is always wrong. An LLR
 * stands for 1 if it is negative, and otherwise for 0. */
MCCDMA_API size_t mccdma_test_bit_errors(uint64_t seed, uint16_t sequence, const uint8_t *bits,
                                         size_t first, size_t count);
MCCDMA_API size_t mccdma_test_llr_errors(uint64_t seed, uint16_t sequence, const float *llrs,
                                         size_t first, size_t count);
MCCDMA_API size_t mccdma_test_packet_errors(uint64_t seed, uint16_t sequence, const uint8_t *packet,
                                            size_t length);

/* Sums over independent draws, such as bursts, within which errors may cluster. Starts zeroed. */
typedef struct {
    double draws, trials, errors;
    double squares; /* the sum of the squares of each draw's errors */
} mccdma_error_sums;

typedef struct {
    double rate;      /* NaN without a trial */
    double low, high; /* a 95% confidence interval */
} mccdma_error_rate;

MCCDMA_API void mccdma_error_sums_add(mccdma_error_sums *sums, size_t trials, size_t errors);
MCCDMA_API mccdma_error_rate mccdma_error_sums_rate(const mccdma_error_sums *sums);

/* Counts the bursts of one transmitter, and finds those that were missed from their sequence
 * numbers. */
typedef struct mccdma_error_counter mccdma_error_counter;

/* May grow. */
typedef struct {
    uint64_t bursts;       /* that arrived, without the duplicates */
    uint64_t bad_bursts;   /* of those, the ones that were short or had a wrong bit */
    uint64_t short_bursts; /* of the bad ones */
    uint64_t missed, duplicates, restarts;
    uint64_t bits, bit_errors; /* in the bursts that arrived */
    mccdma_error_rate ber;     /* bit_errors / bits */
    mccdma_error_rate per;     /* (bad_bursts + missed) / (bursts + missed) */
} mccdma_error_counts;

/* `sent` is how many bursts the transmitter sends from sequence number 0 on, at most 2^53. If it is
 * 0, for unknown, nothing counts as missed before the first burst that arrives or after the last.
 */
MCCDMA_API mccdma_error_counter *mccdma_error_counter_create(uint64_t sent, mccdma_error *error);
MCCDMA_API void mccdma_error_counter_destroy(mccdma_error_counter *counter);

/* Counts a burst in which `errors` of `bits` were wrong, and which is `whole` unless bits were
 * lacking. Returns false for a duplicate, which a caller with sums of its own leaves out too. */
MCCDMA_API bool mccdma_error_counter_add(mccdma_error_counter *counter, uint16_t sequence,
                                         size_t bits, size_t errors, bool whole);

/* Forgets the counts. They start again with the next burst that arrives. */
MCCDMA_API void mccdma_error_counter_reset(mccdma_error_counter *counter);

/* The counts so far, valid until the next call. With `ended`, those of the `sent` bursts that are
 * still to come count as missed. */
MCCDMA_API const mccdma_error_counts *mccdma_error_counter_read(mccdma_error_counter *counter,
                                                                bool ended);

MCCDMA_END
#endif
