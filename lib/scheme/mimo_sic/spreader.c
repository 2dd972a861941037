/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/spreading.h"
#include "scheme/mimo_sic/format.h"
#include <string.h>

struct mccdma_mimo_spreader {
    pool memory;
    mccdma_mimo_format format;
    size_t codes;
    float *amplitudes;
    mccdma_complex *scrambler; /* code 0 */
};

mccdma_mimo_spreader *mccdma_mimo_spreader_create(const mccdma_mimo_format *format,
                                                  mccdma_error *error)
{
    mccdma_mimo_spreader *self =
        mimo_check_format(format, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->format = *format;
    self->amplitudes = pool_take(&self->memory, format->codes, format->tx_antennas * sizeof(float));
    self->scrambler = pool_take(&self->memory, format->spreading_factor, sizeof(mccdma_complex));
    if (!pool_check(&self->memory, error)) {
        mccdma_mimo_spreader_destroy(self);
        return NULL;
    }
    mccdma_mimo_spreader_set_powers(self, format->codes, NULL, NULL);
    mimo_spreader_set_scrambling(self, format->scrambling);
    return self;
}

void mccdma_mimo_spreader_destroy(mccdma_mimo_spreader *spreader)
{
    if (spreader)
        pool_release(&spreader->memory);
}

bool mccdma_mimo_spreader_set_powers(mccdma_mimo_spreader *spreader, unsigned codes,
                                     const float *powers, mccdma_error *error)
{
    if (!mimo_amplitudes(&spreader->format, codes, powers, spreader->amplitudes, error))
        return false;
    spreader->codes = codes;
    return true;
}

void mimo_spreader_set_scrambling(mccdma_mimo_spreader *spreader, unsigned scrambling)
{
    spreader->format.scrambling = scrambling;
    mimo_codes(&spreader->format, 1, spreader->scrambler);
}

void mccdma_mimo_spread(mccdma_mimo_spreader *spreader, const mccdma_complex *symbols,
                        size_t periods, mccdma_complex *const *chips)
{
    const spreading_kernels *kernels = SIMD_PICK(spreading_kernels);
    const size_t antennas = spreader->format.tx_antennas, codes = spreader->codes;
    const size_t factor = spreader->format.spreading_factor;
    const size_t period = factor + spreader->format.guard;
    const mccdma_complex *scrambler = spreader->scrambler;
    for (size_t p = 0; p < periods; p++, symbols += codes * antennas)
        for (size_t m = 0; m < antennas; m++) {
            mccdma_complex *out = chips[m] + p * period;
            for (size_t k = 0; k < codes; k++)
                out[k] = spreader->amplitudes[k * antennas + m] * symbols[k * antennas + m];
            memset(out + codes, 0, (period - codes) * sizeof *out);
            kernels->walsh(out, out, factor, 1);
            for (size_t n = 0; n < factor; n++)
                out[n] *= scrambler[n];
        }
}
