/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Whole encode and decode calls, rate matching and quantising included, in message bits. */
#include "bench.h"

#include "base/splitmix.h"
#include "peer_codecs.h"
#include <mccdma/fec.h>
#include <string.h>

enum { MOST_BITS = 8032, MOST_CODED = 2 * MOST_BITS + 12 };
enum { TURBO_HOPELESS, TURBO_CLEAN, LOG_MAP_HOPELESS, CONV_LONG, CONV_HEADER };

/* Too much for any turbo decoder, and as much as they all correct. */
#define HOPELESS 3.0F
#define MILD 1.2F

static const struct {
    size_t bits, coded_bits;
    mccdma_fec_code code;
    float noise; /* uniform in +-noise, on LLRs of +-1 */
} variants[] = {
    [TURBO_HOPELESS] = {1018, 2048, MCCDMA_FEC_TURBO, HOPELESS},
    [TURBO_CLEAN] = {MOST_BITS, MOST_CODED, MCCDMA_FEC_TURBO, 0.2F},
    [LOG_MAP_HOPELESS] = {1018, 2048, MCCDMA_FEC_TURBO, HOPELESS},
    [CONV_LONG] = {MOST_BITS, MOST_CODED, MCCDMA_FEC_CONV, 1},
    [CONV_HEADER] = {88, 512, MCCDMA_FEC_CONV, 1},
};

typedef struct {
    pool memory;
    mccdma_fec *fec;
    const peer_codec *peer;
    void *peer_state;
    size_t bits, coded_bits;
    unsigned iterations;
    uint8_t message[MOST_BITS], decoded[MOST_BITS], coded[MOST_CODED];
    float llrs[MOST_CODED];
} codec;

static void destroy(void *state)
{
    codec *c = state;
    if (c->peer)
        c->peer->destroy(c->peer_state);
    mccdma_fec_destroy(c->fec);
    pool_release(&c->memory);
}

static float noise_at(size_t i, float limit)
{
    return limit * ((float)(random_word(2, i) >> 40) * 0x1p-23F - 1);
}

static void send_message(codec *c, float noise)
{
    mccdma_fec_encode(c->fec, c->message, c->coded);
    for (size_t i = 0; i < c->coded_bits; i++)
        c->llrs[i] = (c->coded[i] ? -1.0F : 1.0F) + noise_at(i, noise);
    memset(c->coded, 0, sizeof c->coded);
}

static void *create(int variant, mccdma_error *error)
{
    codec *c = pool_object(sizeof *c, error);
    if (!c)
        return NULL;
    c->bits = variants[variant].bits;
    c->coded_bits = variants[variant].coded_bits;
    c->fec = mccdma_fec_create(
        &(mccdma_fec_config){variants[variant].code, c->bits, 8, variant == LOG_MAP_HOPELESS},
        error);
    if (!c->fec || !mccdma_fec_set_lengths(c->fec, c->bits, c->coded_bits, error)) {
        destroy(c);
        return NULL;
    }
    for (size_t i = 0; i < c->bits; i++)
        c->message[i] = random_word(1, i) & 1;
    send_message(c, variants[variant].noise);
    return c;
}

static size_t encode(void *state)
{
    codec *c = state;
    mccdma_fec_encode(c->fec, c->message, c->coded);
    return c->bits;
}

static size_t decode(void *state)
{
    codec *c = state;
    c->iterations = mccdma_fec_decode(c->fec, c->llrs, c->decoded);
    return c->bits;
}

static bool decoded_right(void *state)
{
    const codec *c = state;
    return memcmp(c->decoded, c->message, c->bits) == 0;
}

static bool encoded_right(void *state)
{
    codec *c = state;
    for (size_t i = 0; i < c->coded_bits; i++)
        c->llrs[i] = c->coded[i] ? -1.0F : 1.0F;
    decode(c);
    return decoded_right(c);
}

/* Our decoder stops early unless the word is hopeless, so its output is checked on another. */
static bool never_stopped(void *state)
{
    codec *c = state;
    const bool all_iterations = c->iterations == 8;
    send_message(c, MILD);
    for (size_t i = 0; i < c->coded_bits; i++)
        c->llrs[i] *= 4; /* about the true LLRs, for log-MAP */
    decode(c);
    return all_iterations && decoded_right(c);
}

static const peer_codec *const peers[COUNT_OF(variants)] = {
#ifdef HAVE_ITPP
    [TURBO_HOPELESS] = &itpp_max_log,
    [LOG_MAP_HOPELESS] = &itpp_log_map,
#endif
#ifdef HAVE_GR_FEC
    [CONV_LONG] = &gnuradio_viterbi,
#endif
    [CONV_HEADER] = NULL};

/* The peers never stop early, so they are timed on a word that they can decode. */
static void *peer_create(int variant, mccdma_error *error)
{
    codec *c = create(variant, error);
    if (!c)
        return NULL;
    for (size_t i = 0; i < c->coded_bits; i++)
        c->llrs[i] = noise_at(i, fminf(variants[variant].noise, MILD));
    c->peer = peers[variant];
    c->peer_state = c->peer->create(c->message, c->bits, c->llrs);
    return c;
}

static size_t peer_decode(void *state)
{
    codec *c = state;
    c->peer->decode(c->peer_state, c->decoded);
    return c->bits;
}

#ifdef HAVE_ITPP
#define MISSING_ITPP NULL
#else
#define MISSING_ITPP "IT++"
#endif
#ifdef HAVE_GR_FEC
#define MISSING_GR_FEC NULL
#else
#define MISSING_GR_FEC "GNU Radio"
#endif

#define MAX_LOG_PEER "turbo decode, IT++ LOGMAX"
#define LOG_MAP_PEER "turbo log-MAP, IT++ LOGMAP"
#define VITERBI_PEER "viterbi decode, GNU Radio cc_decoder"
#define PEER_BENCH(label, kind, library)                                                           \
    BENCH(.name = (label), .unit = "bit", .missing = (library), .one_level = true,                 \
          .variant = (kind), .create = peer_create, .run = peer_decode, .check = decoded_right,    \
          .destroy = destroy)

PEER_BENCH(MAX_LOG_PEER, TURBO_HOPELESS, MISSING_ITPP)
PEER_BENCH(LOG_MAP_PEER, LOG_MAP_HOPELESS, MISSING_ITPP)
PEER_BENCH(VITERBI_PEER, CONV_LONG, MISSING_GR_FEC)

#define FEC_BENCH(...) BENCH(.unit = "bit", .create = create, .destroy = destroy, __VA_ARGS__)

FEC_BENCH(.name = "turbo decode, 1018 bits, 8 iterations", .variant = TURBO_HOPELESS, .run = decode,
          .check = never_stopped, .reference = MAX_LOG_PEER, .target = 40)
FEC_BENCH(.name = "turbo log-MAP, 1018 bits, 8 iterations", .variant = LOG_MAP_HOPELESS,
          .run = decode, .check = never_stopped, .reference = LOG_MAP_PEER)
FEC_BENCH(.name = "turbo decode, 8032 bits, high SNR", .variant = TURBO_CLEAN, .run = decode,
          .check = decoded_right)
FEC_BENCH(.name = "turbo encode, 8032 bits", .variant = TURBO_CLEAN, .one_level = true,
          .run = encode, .check = encoded_right)
FEC_BENCH(.name = "viterbi decode, 8032 bits", .reference = VITERBI_PEER, .target = 1.5,
          .variant = CONV_LONG, .run = decode, .check = decoded_right)
FEC_BENCH(.name = "viterbi decode, 88-bit header", .variant = CONV_HEADER, .run = decode,
          .check = decoded_right)
