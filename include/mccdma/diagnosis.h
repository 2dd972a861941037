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
    MCCDMA_CAUSE_CRC_FAILURES, /* for which the evidence shows no cause */
    MCCDMA_CAUSE_INSEPARABLE,
    MCCDMA_CAUSE_CLIPPING,
    MCCDMA_CAUSE_BAD_SAMPLES,
    MCCDMA_CAUSE_OVERFLOWS,    /* only after mccdma_diagnosis_overflow */
    MCCDMA_CAUSE_INTERFERENCE, /* narrowband, or beside the band */
    MCCDMA_CAUSE_PULSES,
    MCCDMA_CAUSE_JAMMING, /* the noise has risen since packets came through */
    MCCDMA_CAUSE_CARRIER_OFFSET,
    MCCDMA_CAUSE_WEAK,
    MCCDMA_CAUSE_PHASE_NOISE,
    MCCDMA_CAUSE_FAST_FADING,
    MCCDMA_CAUSE_LONG_ECHO,
    MCCDMA_CAUSE_UNKNOWN_FEEDBACK,
    MCCDMA_CAUSE_CUT,
    MCCDMA_CAUSE_MISSED, /* gaps in the sequence numbers */
    MCCDMA_CAUSE_LATE_START,
    MCCDMA_CAUSE_SILENT_USER
} mccdma_cause;

/* The enumerator's end in lower case, such as "phase_noise"; "unknown" for any other value. */
MCCDMA_API const char *mccdma_cause_name(mccdma_cause cause);

/* One static line that names the cause and says what to check; "" for MCCDMA_CAUSE_NONE, and
 * "unknown cause" for a value that is none of the above. */
MCCDMA_API const char *mccdma_cause_text(mccdma_cause cause);

/* The likeliest cause since the stats were `since` (NULL: since creation). It is the one that
 * mccdma_receiver_diagnose puts into words. With `since`, the last 64 losses decide. */
MCCDMA_API mccdma_cause mccdma_receiver_cause(const mccdma_receiver *receiver,
                                              const mccdma_receiver_stats *since);

/* What the counts up to `peak` say alone, which is only at what stage bursts were lost. */
MCCDMA_API mccdma_cause mccdma_stats_cause(const mccdma_receiver_stats *now,
                                           const mccdma_receiver_stats *since,
                                           unsigned rx_antennas);

/* Gives each lost burst the cause that its evidence shows, and ranks the causes by their bursts. */
typedef struct mccdma_diagnosis mccdma_diagnosis;

/* A receiver's own, which it feeds and destroys. */
MCCDMA_API mccdma_diagnosis *mccdma_receiver_diagnosis(mccdma_receiver *receiver);

/* Room for any explanation. */
#define MCCDMA_DIAGNOSIS_SIZE 1024

/* Returns the leading cause, since creation or with `recent` since the last mark. Writes one line,
 * cut to `size` bytes with its zero: that cause with its figures, and the others with their counts.
 * Frequencies are in Hz, or in cycles a chip if `sample_rate` is 0. */
MCCDMA_API mccdma_cause mccdma_diagnosis_explain(const mccdma_diagnosis *diagnosis, bool recent,
                                                 double sample_rate, char *text, size_t size);
MCCDMA_API void mccdma_diagnosis_mark(mccdma_diagnosis *diagnosis);

/* Says that the host has lost samples here, which only the reader of a radio can know. Call it
 * before the flush. Whatever is lost up to the next header is put down to that. */
MCCDMA_API void mccdma_diagnosis_overflow(mccdma_diagnosis *diagnosis);

/* For a bare synchroniser, whose own `stats` must outlast it. Add each burst's last reports, or
 * your decoder's. A burst that was only found counts as good. */
MCCDMA_API mccdma_diagnosis *mccdma_diagnosis_create(const mccdma_settings *settings,
                                                     const mccdma_receiver_stats *stats,
                                                     mccdma_error *error);
MCCDMA_API void mccdma_diagnosis_add(mccdma_diagnosis *diagnosis, const mccdma_report *report);
MCCDMA_API void mccdma_diagnosis_destroy(mccdma_diagnosis *diagnosis);

MCCDMA_END
#endif
