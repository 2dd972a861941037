/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Kim's multidimensional multicode signalling: 16 code channels on each of I and Q, precoded so
 * that their sum has a constant envelope.
 *
 * A frame is spreading_factor chips. Its bits are those of I, then those of Q. Each rail has three
 * groups of three symbols; a symbol is a sign (1 for minus), then a Hadamard row of log2(G) bits,
 * most significant first, where G = spreading_factor / 16. Bits are one to a byte, and a positive
 * LLR means 0. `first` counts the frames before these, which places them in the scrambling code.
 *
 * A decoder keeps what it needs of a channel, and serves one thread at a time. The other functions
 * are stateless and thread-safe. */
#ifndef MCCDMA_MDMC_H
#define MCCDMA_MDMC_H

#include <mccdma/channel.h>

MCCDMA_BEGIN

typedef enum {
    MCCDMA_MDMC_CONVENTIONAL, /* each symbol alone */
    MCCDMA_MDMC_SML,          /* a group's weakest symbol follows from the other three */
    MCCDMA_MDMC_MULTISTAGE,   /* SML group by group, cancelling each one's echoes from I and Q */
    MCCDMA_MDMC_ML,           /* a bounded search over all 16 channels */
    MCCDMA_MDMC_CANCELLER     /* each symbol alone, less the echoes of groups whose parity holds */
} mccdma_mdmc_method;

typedef struct {
    unsigned spreading_factor;   /* 32, 64 or 128 */
    unsigned scrambling;         /* a scrambling code, whose two parts serve I and Q; 0 for none */
    mccdma_mdmc_method detector; /* the precoder ignores it */
} mccdma_mdmc_config;

MCCDMA_API bool mccdma_mdmc_check(const mccdma_mdmc_config *config, mccdma_error *error);

/* Bits in a frame, I and Q together: 36, 54 or 72; 0 for any other spreading factor. */
MCCDMA_API size_t mccdma_mdmc_frame_bits(unsigned spreading_factor);

/* Writes frames * spreading_factor chips, each (+-1 +- j) / sqrt(2). Fails only as
 * mccdma_mdmc_check does. */
MCCDMA_API bool mccdma_mdmc_precode(const mccdma_mdmc_config *config, const uint8_t *bits,
                                    uint64_t first, size_t frames, mccdma_complex *chips,
                                    mccdma_error *error);

typedef struct mccdma_mdmc_decoder mccdma_mdmc_decoder;

/* Starts with no echoes and a noise variance of 1. */
MCCDMA_API mccdma_mdmc_decoder *mccdma_mdmc_decoder_create(const mccdma_mdmc_config *config,
                                                           mccdma_error *error);
MCCDMA_API void mccdma_mdmc_decoder_destroy(mccdma_mdmc_decoder *decoder);

/* Takes the channel that the Rake in front was given, and works out the echoes and the noise that
 * it leaves. Fails, with nothing changed, for one that no Rake accepts. Does not allocate. */
MCCDMA_API bool mccdma_mdmc_decoder_set_channel(mccdma_mdmc_decoder *decoder,
                                                const mccdma_channel *channel, mccdma_error *error);

/* Turns frames * spreading_factor chips of gain 1, as a Rake gives them, into an LLR for each bit.
 * Each frame is decoded from its own chips alone. LLRs are always finite. */
MCCDMA_API void mccdma_mdmc_decode(mccdma_mdmc_decoder *decoder, const mccdma_complex *chips,
                                   uint64_t first, size_t frames, float *llrs);

MCCDMA_END
#endif
