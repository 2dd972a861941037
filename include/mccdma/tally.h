/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Sums the errors in test bursts: in all, for each user and stream, and by measured SNR.
 *
 * A tally takes the reports of a receiver or decoder that expects the test payload: see
 * mccdma_receiver_expect_test. It serves one thread at a time. docs/experiments.md defines the
 * rates. */
#ifndef MCCDMA_TALLY_H
#define MCCDMA_TALLY_H

#include <mccdma/error_rate.h>
#include <mccdma/receiver.h>

MCCDMA_BEGIN

typedef struct mccdma_test_tally mccdma_test_tally;

/* Later releases may add values. */
typedef enum {
    MCCDMA_TALLY_TOTAL,  /* one row */
    MCCDMA_TALLY_USER,   /* the settings' `user`, and each other user that was heard */
    MCCDMA_TALLY_STREAM, /* each spatial stream; the code spans them, so only raw_ber is known */
    MCCDMA_TALLY_SNR     /* each whole dB from -40 to 80 to which a burst's SNR rounds */
} mccdma_test_tally_group;

/* May grow. A burst that was missed has no SNR, and so is in no row of MCCDMA_TALLY_SNR. */
typedef struct {
    int key;                       /* the user, the stream or the SNR in dB */
    uint64_t bursts, failed;       /* whose header was read, and those of them without a packet */
    uint64_t missed;               /* that were sent, but whose header was not read */
    uint64_t raw_bits, raw_errors; /* coded bits, in the detector's first pass */
    uint64_t bits, errors;         /* payload bits after the decoder, failed packets included */
    mccdma_error_rate raw_ber, ber;
    mccdma_error_rate per; /* (failed + missed) / (bursts + missed) */
    double snr_db;         /* of the bursts' mean SNR as a power ratio; NaN without any */
    /* The rest is for the total and the users. */
    uint64_t duplicates, restarts; /* as in mccdma_error_counts */
    uint64_t foreign;              /* good packets with another payload, which are left out */
    uint64_t outside;              /* bursts outside the range, likewise */
    uint64_t awaited;              /* bursts of the range that come after the newest */
} mccdma_test_tally_row;

/* Counts the `count` bursts, at most 2^53, that each user sends from sequence number `first` on.
 * With a count of 0, for unknown, it takes all, and nothing is missed before the first that arrives
 * or after the last. */
MCCDMA_API mccdma_test_tally *mccdma_test_tally_create(const mccdma_settings *settings,
                                                       uint16_t first, uint64_t count,
                                                       mccdma_error *error);

/* The same for a receiver of all users. Every user below `users` counts, even if never heard. */
MCCDMA_API mccdma_test_tally *mccdma_test_tally_create_all_users(const mccdma_settings *settings,
                                                                 uint16_t first, uint64_t count,
                                                                 mccdma_error *error);
MCCDMA_API void mccdma_test_tally_destroy(mccdma_test_tally *tally);

/* Takes any report, and returns whether it counted as one of `bursts`. */
MCCDMA_API bool mccdma_test_tally_add(mccdma_test_tally *tally, const mccdma_report *report);

/* A group's row number `index`, in the order of the keys, or NULL past the last. It is valid until
 * the next call. With `ended`, the bursts that are awaited count as missed. */
MCCDMA_API const mccdma_test_tally_row *mccdma_test_tally_read(mccdma_test_tally *tally,
                                                               mccdma_test_tally_group group,
                                                               size_t index, bool ended);

MCCDMA_END
#endif
