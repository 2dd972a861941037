/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mc_cdma/inner_code.h"

#include "fec/rcpc.h"
#include <mccdma/fec.h>

enum { CONV, RCPC };

struct inner_code {
    pool memory;
    size_t bits, coded_bits;
    mccdma_fec *conv; /* NULL for RCPC */
    uint8_t *decided;
    rcpc_code rcpc;
    rcpc_spectrum spectrum;
    unsigned analysed; /* the bits a period of the code whose spectrum that is */
};

bool inner_code_is_rcpc(const mccdma_settings *settings)
{
    return settings_choice(settings, "inner_code") == RCPC;
}

inner_code *inner_code_create(const mccdma_settings *settings, size_t max_bits, mccdma_error *error)
{
    inner_code *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    const bool rcpc = inner_code_is_rcpc(settings);
    if (rcpc) {
        rcpc_init(&self->rcpc, max_bits, &self->memory);
    } else {
        const mccdma_fec_config config = {.code = MCCDMA_FEC_CONV, .max_bits = max_bits};
        self->conv = mccdma_fec_create(&config, error);
        self->decided = pool_take(&self->memory, max_bits, sizeof *self->decided);
    }
    if ((rcpc || self->conv) && pool_check(&self->memory, error))
        return self;
    inner_code_destroy(self);
    return NULL;
}

void inner_code_destroy(inner_code *self)
{
    if (!self)
        return;
    mccdma_fec_destroy(self->conv);
    pool_release(&self->memory);
}

void inner_code_set_lengths(inner_code *self, size_t bits, size_t coded_bits)
{
    self->bits = bits;
    self->coded_bits = coded_bits;
    if (self->conv) /* Cannot fail: the rates leave room for the tail. */
        mccdma_fec_set_lengths(self->conv, bits, coded_bits, NULL);
    else
        rcpc_set_lengths(&self->rcpc, bits, coded_bits);
}

void inner_code_encode(inner_code *self, const uint8_t *message, uint8_t *coded)
{
    if (self->conv)
        mccdma_fec_encode(self->conv, message, coded);
    else
        rcpc_encode(&self->rcpc, message, coded);
}

void inner_code_decode(inner_code *self, const float *llrs, float *message)
{
    if (!self->conv) {
        rcpc_decode(&self->rcpc, llrs, message);
        return;
    }
    /* Viterbi's decisions are hard. Each gets the mean weight of evidence that there is for a bit.
     */
    float sum = 0;
    for (size_t i = 0; i < self->coded_bits; i++)
        sum += fabsf(llrs[i]) / (float)self->bits;
    mccdma_fec_decode(self->conv, llrs, self->decided);
    for (size_t i = 0; i < self->bits; i++)
        message[i] = self->decided[i] ? -sum : sum;
}

void inner_code_believe(inner_code *self, const float *llrs, float *beliefs)
{
    if (!self->conv) {
        rcpc_believe(&self->rcpc, llrs, beliefs);
        return;
    }
    mccdma_fec_extrinsic(self->conv, llrs, beliefs);
    for (size_t i = 0; i < self->coded_bits; i++)
        beliefs[i] += llrs[i];
}

double inner_code_bound(inner_code *self, double snr)
{
    if (self->conv)
        return NAN;
    const unsigned sent = (unsigned)(RCPC_PERIOD * self->coded_bits / self->bits);
    if (sent != self->analysed)
        self->spectrum = rcpc_find_spectrum(sent);
    self->analysed = sent;
    return rcpc_union_bound(&self->spectrum, snr);
}
