/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds bursts in a stream of samples and delivers their packets: a synchroniser and a decoder,
 * joined.
 *
 * Limits: any signal level and DC offset; carrier offset to +-0.2 cycles a chip; clock error to
 * +-40 ppm; echoes within the scheme's delay spread, or at some cost up to 96 chips plus half of
 * it. Samples that are not finite count as 0. Bursts with I and Q swapped are decoded too.
 *
 * Counts and places are in samples per antenna, `sps` to a chip. A receiver copies the samples that
 * it still needs, and keeps its callbacks and their context. It serves one thread at a time, also
 * for its stats, and starts none unless asked. Callbacks always run in the caller's. */
#ifndef MCCDMA_RECEIVER_H
#define MCCDMA_RECEIVER_H

#include <mccdma/channel.h>
#include <mccdma/fec.h>
#include <mccdma/front_end.h>
#include <mccdma/modulation.h>
#include <mccdma/settings.h>

MCCDMA_BEGIN

typedef struct mccdma_receiver mccdma_receiver;

/* A packet that passed its CRC. The pointers are valid during the callback only. May grow. */
typedef struct {
    const uint8_t *payload;
    size_t length;
    unsigned user;
    unsigned sequence;
    mccdma_modulation modulation;
    mccdma_fec_code fec;
    mccdma_code_rate code_rate;
    unsigned codes;
    unsigned feedback_age; /* bursts since the one whose feedback shaped this; 0 for open loop */
    int64_t start;         /* input sample at which the burst began; negative if before the first */
    uint64_t samples;      /* the burst's length */
    float snr_db;          /* signal over noise per chip, summed over the antennas */
    float carrier_offset;  /* cycles a chip */
    float clock_ppm;       /* positive if the burst arrived stretched; rough for short bursts */
    float evm;             /* RMS error of `symbols` against those sent, as a fraction */
    mccdma_channel channel;        /* at the start of the payload, in input units */
    const mccdma_complex *symbols; /* the first equalised symbols, at most 2048 */
    size_t symbol_count;
} mccdma_packet;

/* What became of a burst. Later releases may add values. */
typedef enum {
    MCCDMA_BURST_OK,
    MCCDMA_BURST_CRC,           /* read to its end, but the payload failed its CRC */
    MCCDMA_BURST_CUT,           /* a header, after which too much of the burst was missing */
    MCCDMA_BURST_HEADER,        /* a preamble without a readable header */
    MCCDMA_BURST_OTHER_VERSION, /* a header of another format version */
    MCCDMA_BURST_OTHER_PROFILE, /* a header from a transmitter with other fixed settings */
    MCCDMA_BURST_FOUND          /* synchronised, and not decoded */
} mccdma_burst_outcome;

/* "ok", "crc", "cut", "header", "other_version", "other_profile" or "found"; "unknown" for a value
 * that is none of the above. */
MCCDMA_API const char *mccdma_outcome_name(mccdma_burst_outcome outcome);

/* How a burst differs from the test payload of <mccdma/error_rate.h>. May grow. */
typedef struct {
    size_t raw_bits, raw_errors; /* coded bits, in the detector's first pass */
    size_t bits, errors;         /* payload bits after the decoder */
    unsigned streams;            /* spatial streams, which have equal shares of raw_bits */
    size_t stream_errors[MCCDMA_MAX_ANTENNAS];
    const float *llrs;      /* raw_bits of the first pass, in the order sent; negative for a 1 */
    const uint8_t *coded;   /* the raw_bits that were sent, one to a byte */
    const uint8_t *decided; /* the payload's bytes as decoded, even if the CRC failed */
} mccdma_burst_errors;

/* What is known of one user's burst, good or bad. May grow. */
typedef struct {
    mccdma_burst_outcome outcome;
    /* `start`, `snr_db`, `carrier_offset`, `clock_ppm` and `channel` are always there. `samples`
     * and the fields from `length` to `feedback_age` need has_header, `symbols` needs a decoder,
     * and `payload` and `evm` need MCCDMA_BURST_OK. What is not known is 0 or NULL. */
    const mccdma_packet *packet;
    float level_db; /* the burst's power at one antenna, without noise, against full scale */
    bool has_header;
    bool mirrored;         /* I and Q were swapped */
    bool rescued;          /* it took a retry */
    bool inseparable;      /* it failed in a channel that could not separate the streams */
    bool unknown_feedback; /* it was shaped by feedback that this decoder did not give */
    size_t chips;          /* of payload, without pilots; needs has_header */
    /* How the carrier wandered over the pilots. Each is 0 unless it stood out of the noise. */
    float linewidth; /* cycles a chip: the Lorentzian line whose phase would walk as far */
    float drift;     /* the mean change of carrier_offset, in cycles a chip for each chip */
    /* A receiver knows more of these than a bare synchroniser, most of all after a failed CRC. */
    float doppler;       /* the greatest shift in cycles a chip, if the channel clearly faded */
    float erased;        /* the share of the payload that the front end took out */
    unsigned echo_chips; /* the delay of a strong echo past the scheme's delay spread, or 0 */
    /* NULL unless the test payload is expected and the outcome is MCCDMA_BURST_OK or _CRC. */
    const mccdma_burst_errors *errors;
} mccdma_report;

/* The report lasts for the call. */
typedef void (*mccdma_report_callback)(const mccdma_report *report, void *context);

/* May grow. */
typedef struct {
    uint64_t samples; /* per antenna */
    uint64_t packets_ok;
    uint64_t header_failures;  /* a preamble without a readable header */
    uint64_t crc_failures;     /* a header without a readable payload */
    uint64_t inseparable;      /* those of them whose channel could not separate the streams */
    uint64_t other_version;    /* a header of another format version */
    uint64_t other_profile;    /* a header from a transmitter with other fixed settings */
    uint64_t rescued;          /* good packets that took a retry */
    uint64_t unknown_feedback; /* bursts shaped by feedback that this receiver did not give */
    uint64_t stray_combs;      /* a strong start of a preamble that did not go on as ours do */
    uint64_t mirrored;         /* good packets whose I and Q were swapped */
    uint64_t clipped; /* samples, over all antennas, with I or Q at full scale: 0.99 to 1.01 */
    uint64_t invalid; /* samples that were NaN, infinite or beyond 1e12 */
    double energy;    /* the sum of |sample|^2 over all antennas */
    float peak;       /* the largest |I| or |Q| */
    mccdma_interference interference;
    uint64_t off_carrier;     /* strong preambles beyond the limit of the carrier offset, */
    float off_carrier_offset; /* and the last one's, in cycles a chip */
    float opening_power;      /* the mean |sample|^2 of the first 256 chips */
} mccdma_receiver_stats;

/* Called from within process, drain and flush. It must not call the receiver, except for its stats.
 */
typedef void (*mccdma_packet_callback)(const mccdma_packet *packet, void *context);

MCCDMA_API mccdma_receiver *mccdma_receiver_create(const mccdma_settings *settings,
                                                   mccdma_packet_callback callback, void *context,
                                                   mccdma_error *error);

/* A receiver of every user below `users`, whatever `user` is, whose bursts may overlap at any times
 * and levels. Each burst that it decodes is subtracted, and what lay under it is searched again.
 *
 * Every call below serves it, and the stats count all users together. Each burst is reported once.
 * A user's packets come in order, but later than their last sample, and a failure only once nothing
 * can mend it: flush at the end. With an uplink, it is the same as mccdma_receiver_create. */
MCCDMA_API mccdma_receiver *mccdma_receiver_create_all_users(const mccdma_settings *settings,
                                                             mccdma_packet_callback callback,
                                                             void *context, mccdma_error *error);
MCCDMA_API void mccdma_receiver_destroy(mccdma_receiver *receiver);

enum { MCCDMA_MAX_VARIANTS = 63 };

/* Before the first sample, adds a receiver that decodes the same bursts with other settings, at the
 * cost of a decoder alone. Its callbacks, stats and diagnosis are those that it would have by
 * itself. Fails, naming the key, if the settings differ in one that is not the decoder's own.
 * Samples given to either go to both. It ends with `receiver`, and destroying it does nothing. */
MCCDMA_API mccdma_receiver *mccdma_receiver_add_variant(mccdma_receiver *receiver,
                                                        const mccdma_settings *settings,
                                                        mccdma_packet_callback callback,
                                                        void *context, mccdma_error *error);

enum { MCCDMA_MAX_THREADS = 8 };

/* Before the first sample, makes a receiver and its variants decode on 1 to MCCDMA_MAX_THREADS
 * threads, of which the caller's is one. The callbacks, their order and the stats that they see are
 * exactly those of one thread, but a burst may be delivered by a later call, up to 8 bursts late.
 * The search stays in the caller's thread. So does the decoding of a burst that comes in parts, and
 * all the work of a receiver of unsynchronised users. Lack of memory leaves one thread. */
MCCDMA_API bool mccdma_receiver_set_threads(mccdma_receiver *receiver, unsigned threads,
                                            mccdma_error *error);

/* Called, under the same rules and before any packet, for each burst that was followed to its end,
 * if the settings use feedback. The message is for mccdma_transmitter_feedback. */
typedef void (*mccdma_feedback_callback)(const uint8_t *message, size_t length, void *context);

/* The callback gets the context given at creation. */
MCCDMA_API void mccdma_receiver_on_feedback(mccdma_receiver *receiver,
                                            mccdma_feedback_callback callback);

/* The callback gets every burst, good or bad, after its packet and under the same rules. The stats
 * already count it. */
MCCDMA_API void mccdma_receiver_on_report(mccdma_receiver *receiver,
                                          mccdma_report_callback callback);

/* From the next burst on, reports have `errors` against the test payload for the burst's sequence
 * number and the seed `seed` + its user. Fails only for lack of memory. */
MCCDMA_API bool mccdma_receiver_expect_test(mccdma_receiver *receiver, uint64_t seed,
                                            mccdma_error *error);

/* Takes any number of samples from each of `rx_antennas` buffers. A packet is delivered by the call
 * that brings its burst's last sample, unless the front end is at work on interference or there are
 * several threads, and nothing depends on how the stream is cut. */
MCCDMA_API void mccdma_receiver_process(mccdma_receiver *receiver,
                                        const mccdma_complex *const *samples, size_t count);

/* Delivers the bursts that are with other threads, and waits for them. Call it when the stream
 * pauses. Unlike a flush it changes no result, and with one thread it does nothing. */
MCCDMA_API void mccdma_receiver_drain(mccdma_receiver *receiver);

/* Marks the end of the stream, or a gap in it: delivers what can still be decoded and drops the
 * rest. Later samples start afresh, and their numbering carries on. */
MCCDMA_API void mccdma_receiver_flush(mccdma_receiver *receiver);

/* One static line on why packets were lost, or none arrived, since the stats were `since` (NULL:
 * since creation). "" if packets arrived and none is known to be lost. `since` is the caller's
 * copy, so no release reads its fields past `peak`. <mccdma/diagnosis.h> gives the figures too. */
MCCDMA_API const char *mccdma_receiver_diagnose(const mccdma_receiver *receiver,
                                                const mccdma_receiver_stats *since);

/* Counts since creation, owned by the receiver. */
MCCDMA_API const mccdma_receiver_stats *mccdma_receiver_get_stats(const mccdma_receiver *receiver);

MCCDMA_END
#endif
