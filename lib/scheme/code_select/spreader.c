/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/code_select/format.h"

#include <string.h>

struct mccdma_select_spreader {
    pool memory;
    mccdma_select_format format;
    size_t period;
    mccdma_complex *chips; /* [code][bit][period] */
};

mccdma_select_spreader *mccdma_select_spreader_create(const mccdma_select_format *format,
                                                      mccdma_error *error)
{
    int8_t codes[MCCDMA_SELECT_MAX_CODES * MCCDMA_SELECT_MAX_PERIOD];
    if (!mccdma_select_codes(format, codes, error))
        return NULL;
    mccdma_select_spreader *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    const size_t period = mccdma_select_period(format);
    const size_t rows = 2 * (size_t)mccdma_select_code_count(format);
    self->format = *format;
    self->period = period;
    self->chips = pool_take(&self->memory, rows * period, sizeof *self->chips);
    if (!pool_check(&self->memory, error)) {
        mccdma_select_spreader_destroy(self);
        return NULL;
    }
    const float amplitude = 1 / sqrtf((float)format->tx_antennas);
    for (size_t row = 0; row < rows; row++) {
        const int8_t *code = codes + row / 2 * period;
        for (size_t n = 0; n < period; n++)
            self->chips[row * period + n] = (row % 2 ? -amplitude : amplitude) * (float)code[n];
    }
    return self;
}

void mccdma_select_spreader_destroy(mccdma_select_spreader *spreader)
{
    if (spreader)
        pool_release(&spreader->memory);
}

void mccdma_select_spread(const mccdma_select_spreader *spreader, const uint8_t *bits,
                          size_t periods, mccdma_complex *const *chips)
{
    const unsigned antennas = spreader->format.tx_antennas;
    const size_t period = spreader->period;
    for (size_t p = 0; p < periods; p++, bits += antennas) {
        unsigned message = 0;
        for (unsigned m = 0; m < antennas; m++)
            message = 2 * message + (bits[m] & 1U);
        const unsigned coset = select_coset_of(antennas, message);
        for (unsigned m = 0; m < antennas; m++) {
            const size_t row = 2 * select_code_of(&spreader->format, coset, m) + (bits[m] & 1U);
            memcpy(chips[m] + p * period, spreader->chips + row * period, period * sizeof **chips);
        }
    }
}
