/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A random message, its codeword and room to decode it. */
#ifndef TESTS_FEC_CASE_H
#define TESTS_FEC_CASE_H

#include "fec/turbo.h"
#include "support.h"
#include <mccdma/fec.h>

typedef struct {
    pool memory;
    mccdma_fec *fec;
    test_random random;
    size_t bits, coded_bits;
    uint8_t *message, *coded, *decoded;
    float *llrs;
} fec_case;

static inline fec_case open_case(mccdma_fec_code code, size_t max_bits)
{
    fec_case c = {.random = {.seed = max_bits}};
    c.fec = mccdma_fec_create(&(mccdma_fec_config){.code = code, .max_bits = max_bits}, NULL);
    assert_non_null(c.fec);
    return c;
}

static inline void draw_message(fec_case *c)
{
    for (size_t i = 0; i < c->bits; i++)
        c->message[i] = draw_word(&c->random) & 1;
    mccdma_fec_encode(c->fec, c->message, c->coded);
    for (size_t i = 0; i < c->coded_bits; i++)
        c->llrs[i] = c->coded[i] ? -1.0F : 1.0F;
}

static inline void resize_case(fec_case *c, size_t bits, size_t coded_bits)
{
    assert_true(mccdma_fec_set_lengths(c->fec, bits, coded_bits, NULL));
    pool_release(&c->memory);
    c->bits = bits;
    c->coded_bits = coded_bits;
    c->message = pool_take(&c->memory, bits, 1);
    c->decoded = pool_take(&c->memory, bits, 1);
    c->coded = pool_take(&c->memory, coded_bits, 1);
    c->llrs = pool_take(&c->memory, coded_bits, sizeof *c->llrs);
    draw_message(c);
}

static inline fec_case open_at_rate(mccdma_fec_code code, mccdma_code_rate rate, size_t bits)
{
    fec_case c = open_case(code, bits);
    resize_case(&c, bits, mccdma_fec_coded_bits(code, rate, bits));
    return c;
}

static inline void use_log_map(fec_case *c)
{
    mccdma_fec_destroy(c->fec);
    c->fec = mccdma_fec_create(&(mccdma_fec_config){MCCDMA_FEC_TURBO, c->bits, 0, true}, NULL);
    assert_true(mccdma_fec_set_lengths(c->fec, c->bits, c->coded_bits, NULL));
}

/* Draws a message, and the true LLRs of its codeword sent as BPSK in white noise. */
static inline void draw_true_llrs(fec_case *c, double eb_n0_db)
{
    const float mean = 4 * powf(10, (float)eb_n0_db / 10) * (float)c->bits / (float)c->coded_bits;
    draw_message(c);
    for (size_t i = 0; i < c->coded_bits; i++)
        c->llrs[i] = mean * c->llrs[i] + 2 * sqrtf(mean) * crealf(draw_gaussian(&c->random));
}

/* For each coded bit of a turbo codeword without repeats, its index in the mother codeword. */
static inline const uint32_t *mother_indices(fec_case *c)
{
    const mother_code mother = turbo_mother(c->bits);
    uint32_t *all = pool_take(&c->memory, mother_bits(&mother), sizeof *all);
    uint32_t *sent = pool_take(&c->memory, c->coded_bits, sizeof *sent);
    for (uint32_t i = 0; i < mother_bits(&mother); i++)
        all[i] = i;
    rate_match(&mother, all, c->coded_bits, sent);
    return sent;
}

static inline void close_case(fec_case *c)
{
    mccdma_fec_destroy(c->fec);
    pool_release(&c->memory);
}

static inline size_t count_differences(const uint8_t *a, const uint8_t *b, size_t count)
{
    size_t differences = 0;
    for (size_t i = 0; i < count; i++)
        differences += a[i] != b[i];
    return differences;
}

#endif
