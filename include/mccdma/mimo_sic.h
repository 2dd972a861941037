/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Multicode MIMO, after Park and Lee, "Transmit Power Allocation for Successive Interference
 * Cancellation in Multicode MIMO Systems". In each period, antenna m sends
 *
 *     chip[n] = sum over codes k of sqrt(E[k][m]) symbol[k][m] c[k][n],   n < spreading_factor,
 *
 * and then `guard` zeros. The code c[k] is Walsh row k times the first chips of a scrambling code,
 * has unit energy and is the same in every period. The energies E add up to spreading_factor +
 * guard, so the chips of all antennas together have a mean power of 1.
 *
 * Symbols, powers and SINRs are listed code by code: [k * tx_antennas + m].
 *
 * Lengths are in chips, and powers and SINRs are ratios. Objects copy their config, powers and
 * channel, and each serves one thread at a time. */
#ifndef MCCDMA_MIMO_SIC_H
#define MCCDMA_MIMO_SIC_H

#include <mccdma/channel.h>
#include <mccdma/modulation.h>

MCCDMA_BEGIN

enum { MCCDMA_MIMO_MAX_TAPS = 65, MCCDMA_MIMO_MAX_GUARD = 1024 };

/* What both ends must agree on, besides the powers. */
typedef struct {
    unsigned tx_antennas;      /* 1 to MCCDMA_MAX_ANTENNAS */
    unsigned spreading_factor; /* a power of two, 1 to 1024 */
    unsigned codes;            /* 1 to spreading_factor */
    unsigned guard;            /* chips; taps - 1 of them keep the periods apart */
    unsigned scrambling;       /* see mccdma_scrambling_code; 0 for none, which suits no echo */
} mccdma_mimo_format;

typedef struct mccdma_mimo_spreader mccdma_mimo_spreader;

/* Starts with equal powers. */
MCCDMA_API mccdma_mimo_spreader *mccdma_mimo_spreader_create(const mccdma_mimo_format *format,
                                                             mccdma_error *error);
MCCDMA_API void mccdma_mimo_spreader_destroy(mccdma_mimo_spreader *spreader);

/* Uses the first `codes` codes, at most the format's. `powers` holds codes * tx_antennas relative
 * powers, at least 0 and not all 0, or is NULL for equal ones. A failure changes nothing. */
MCCDMA_API bool mccdma_mimo_spreader_set_powers(mccdma_mimo_spreader *spreader, unsigned codes,
                                                const float *powers, mccdma_error *error);

/* For each period, reads codes * tx_antennas symbols and writes spreading_factor + guard chips to
 * each chips[m]. */
MCCDMA_API void mccdma_mimo_spread(mccdma_mimo_spreader *spreader, const mccdma_complex *symbols,
                                   size_t periods, mccdma_complex *const *chips);

/* All three take the codes in turn from code 0, and a code's antennas in the V-BLAST order. */
typedef enum {
    /* A correlator for each receive antenna and tap; nulls and cancels within each code. */
    MCCDMA_MIMO_SPACE,
    /* Also cancels each code from those after it. The cost is linear in the number of codes. */
    MCCDMA_MIMO_TWO_STAGE,
    /* Nulls all undetected streams of all codes, at cubic cost; at most 512 streams. */
    MCCDMA_MIMO_GROUP
} mccdma_mimo_method;

typedef enum {
    MCCDMA_NULLING_ZF,  /* the paper's plain pseudo-inverse */
    MCCDMA_NULLING_MMSE /* weighs the noise and the undetected codes too */
} mccdma_nulling;

typedef struct {
    mccdma_mimo_format format;
    unsigned rx_antennas; /* 1 to MCCDMA_MAX_ANTENNAS */
    unsigned taps;        /* the most in a channel; rx_antennas * taps must reach tx_antennas */
    mccdma_mimo_method detector;
    mccdma_nulling nulling;
    mccdma_modulation modulation;
    /* Cancels each symbol's expected value instead of its decision. Better ahead of a decoder. */
    bool soft_feedback;
} mccdma_mimo_config;

typedef struct mccdma_mimo_detector mccdma_mimo_detector;

/* Starts with equal powers and every stream erased. */
MCCDMA_API mccdma_mimo_detector *mccdma_mimo_detector_create(const mccdma_mimo_config *config,
                                                             mccdma_error *error);
MCCDMA_API void mccdma_mimo_detector_destroy(mccdma_mimo_detector *detector);

/* As for the spreader. Keeps the channel. */
MCCDMA_API bool mccdma_mimo_detector_set_powers(mccdma_mimo_detector *detector, unsigned codes,
                                                const float *powers, mccdma_error *error);

/* The channel has a stream for each transmit antenna, and does not include the powers.
 *
 * A stream that does not arrive is erased: its symbols, LLRs and bits are 0. ZF also erases one
 * that it cannot tell from the others. Fails, and erases every stream, if the channel does not fit
 * the config, is not finite, or has too few antennas and taps to separate the streams. */
MCCDMA_API bool mccdma_mimo_detector_set_channel(mccdma_mimo_detector *detector,
                                                 const mccdma_channel *channel,
                                                 mccdma_error *error);

/* received[r][0] is where tap 0 delivers the first chip to antenna r. Period p is read from chip
 * p * (spreading_factor + guard), for spreading_factor + the channel's taps - 1 chips. Writes
 *   symbols: codes * tx_antennas estimates of gain 1 a period, as just before the decision;
 *   llrs:    their max-log LLRs, which allow for noise, for the interference left (its mean over
 *            scrambling codes, unless the detector is group) and for doubt in earlier decisions;
 *   bits:    as many hard decisions.
 * Any of the three may be NULL. Fastest for multiples of 32 periods. */
MCCDMA_API void mccdma_mimo_detect(mccdma_mimo_detector *detector,
                                   const mccdma_complex *const *received, size_t periods,
                                   mccdma_complex *symbols, float *llrs, uint8_t *bits);

/* For each stream, the power ratio of its symbol to noise and interference, given that earlier
 * decisions are right. 0 if it is erased, and always finite. */
MCCDMA_API void mccdma_mimo_detector_sinr(mccdma_mimo_detector *detector, float *sinrs);

MCCDMA_END
#endif
