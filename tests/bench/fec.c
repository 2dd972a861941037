/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Whole encode and decode calls, rate matching and quantising included, in message bits. */
#include "bench.h"

#include "dsp/random.h"
#include <mccdma/fec.h>
#include <string.h>

enum { MOST_BITS = 8032, MOST_CODED = 2 * MOST_BITS + 12 };
enum { TURBO_HOPELESS, TURBO_CLEAN, LOG_MAP_HOPELESS, CONV_LONG, CONV_HEADER };

static const struct {
    size_t bits, coded_bits;
    mccdma_code code;
    float noise; /* uniform in +-noise, on LLRs of +-1 */
} variants[] = {
    [TURBO_HOPELESS] = {1018, 2048, MCCDMA_FEC_TURBO, 3},
    [TURBO_CLEAN] = {MOST_BITS, MOST_CODED, MCCDMA_FEC_TURBO, 0.2F},
    [LOG_MAP_HOPELESS] = {1018, 2048, MCCDMA_FEC_TURBO, 3},
    [CONV_LONG] = {MOST_BITS, MOST_CODED, MCCDMA_FEC_CONV, 1},
    [CONV_HEADER] = {88, 512, MCCDMA_FEC_CONV, 1},
};

typedef struct {
    pool memory;
    mccdma_fec *fec;
    size_t bits, coded_bits;
    unsigned iterations;
    uint8_t message[MOST_BITS], decoded[MOST_BITS], coded[MOST_CODED];
    float llrs[MOST_CODED];
} codec;

static void destroy(void *state)
{
    codec *c = state;
    mccdma_fec_destroy(c->fec);
    pool_release(&c->memory);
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
    mccdma_fec_encode(c->fec, c->message, c->coded);
    for (size_t i = 0; i < c->coded_bits; i++) {
        const float uniform = (float)(random_word(2, i) >> 40) * 0x1p-23F - 1;
        c->llrs[i] = (c->coded[i] ? -1.0F : 1.0F) + variants[variant].noise * uniform;
    }
    memset(c->coded, 0, sizeof c->coded);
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

static bool never_stopped(void *state)
{
    return ((const codec *)state)->iterations == 8;
}

#define FEC_BENCH(...) BENCH(.unit = "bit", .create = create, .destroy = destroy, __VA_ARGS__)

FEC_BENCH(.name = "turbo decode, 1018 bits, 8 iterations", .variant = TURBO_HOPELESS, .run = decode,
          .check = never_stopped)
FEC_BENCH(.name = "turbo log-MAP, 1018 bits, 8 iterations", .variant = LOG_MAP_HOPELESS,
          .run = decode, .check = never_stopped)
FEC_BENCH(.name = "turbo decode, 8032 bits, high SNR", .variant = TURBO_CLEAN, .run = decode,
          .check = decoded_right)
FEC_BENCH(.name = "turbo encode, 8032 bits", .variant = TURBO_CLEAN, .one_level = true,
          .run = encode, .check = encoded_right)
FEC_BENCH(.name = "viterbi decode, 8032 bits", .variant = CONV_LONG, .run = decode,
          .check = decoded_right)
FEC_BENCH(.name = "viterbi decode, 88-bit header", .variant = CONV_HEADER, .run = decode,
          .check = decoded_right)
