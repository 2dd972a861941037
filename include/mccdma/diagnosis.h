/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Why packets were lost, or none arrived: a code for programs, and a text for people. */
#ifndef MCCDMA_DIAGNOSIS_H
#define MCCDMA_DIAGNOSIS_H

#include <mccdma/receiver.h>

MCCDMA_BEGIN

/* May grow, so expect causes that are not listed here. */
typedef enum {
    MCCDMA_CAUSE_NONE, /* packets arrived, and none is known to be lost */
    MCCDMA_CAUSE_NO_SAMPLES,
    MCCDMA_CAUSE_ALL_ZEROS,
    MCCDMA_CAUSE_NO_PREAMBLE,
    MCCDMA_CAUSE_STRAY_COMBS,
    MCCDMA_CAUSE_HEADER_FAILURES,
    MCCDMA_CAUSE_OTHER_VERSION,
    MCCDMA_CAUSE_OTHER_PROFILE,
    MCCDMA_CAUSE_CRC_FAILURES,
    MCCDMA_CAUSE_INSEPARABLE,
    MCCDMA_CAUSE_CLIPPING,
    MCCDMA_CAUSE_BAD_SAMPLES,
    /* The host lost samples. Only a caller that reads the radio can tell: to the receiver, a burst
     * that was cut is a CRC failure. */
    MCCDMA_CAUSE_OVERFLOWS
} mccdma_cause;

/* The likeliest cause since the stats were `since` (NULL: since creation). It is the one that
 * mccdma_receiver_diagnose puts into words. */
MCCDMA_API mccdma_cause mccdma_receiver_cause(const mccdma_receiver *receiver,
                                              const mccdma_receiver_stats *since);

/* The same from the counts alone. For a bare synchroniser, pass copies of its stats whose
 * `packets_ok` counts the bursts that were found, or those that you could decode. */
MCCDMA_API mccdma_cause mccdma_stats_cause(const mccdma_receiver_stats *now,
                                           const mccdma_receiver_stats *since,
                                           unsigned rx_antennas);

/* One static line that names the cause and says what to check; "" for MCCDMA_CAUSE_NONE, and
 * "unknown cause" for a value that is none of the above. */
MCCDMA_API const char *mccdma_cause_text(mccdma_cause cause);

MCCDMA_END
#endif
