/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The SIC detector starts with its last column, so the codes stand in reverse. Unused codes and
 * taps are zeros. */
#include "scheme/mimo_sic/group.h"

#include "detect/sic/state.h"
#include <string.h>

enum { BATCH = 32 };

struct mimo_group {
    mccdma_sic *sic;
    size_t window, rows, columns;
    mccdma_modulation *modulations;
    mccdma_complex *signatures, *received, *symbols;
    float *llrs;
    uint8_t *bits;
};

bool mimo_group_check(const mccdma_mimo_config *config, mccdma_error *error)
{
    const unsigned streams = config->format.codes * config->format.tx_antennas;
    const unsigned rows =
        config->rx_antennas * (config->format.spreading_factor + config->taps - 1);
    if (streams > MCCDMA_SIC_MAX_COLUMNS)
        return fail(error, "the group detector needs codes * tx_antennas of at most %d, not %u",
                    MCCDMA_SIC_MAX_COLUMNS, streams);
    if (rows > MCCDMA_SIC_MAX_ROWS || rows < streams)
        return fail(error,
                    "to separate codes * tx_antennas = %u streams, the group detector needs "
                    "rx_antennas * (spreading_factor + taps - 1) from %u to %d, not %u",
                    streams, streams, MCCDMA_SIC_MAX_ROWS, rows);
    return true;
}

mimo_group *mimo_group_open(const mccdma_mimo_config *config, pool *memory, mccdma_error *error)
{
    const size_t window = config->format.spreading_factor + config->taps - 1;
    const size_t rows = window * config->rx_antennas;
    const size_t columns = (size_t)config->format.codes * config->format.tx_antennas;
    mimo_group *group = pool_take(memory, 1, sizeof *group);
    if (group)
        *group = (mimo_group){
            .window = window,
            .rows = rows,
            .columns = columns,
            .modulations = pool_take(memory, columns, sizeof(mccdma_modulation)),
            .signatures = pool_take(memory, rows * columns, sizeof(mccdma_complex)),
            .received = pool_take(memory, rows, sizeof(mccdma_complex[BATCH])),
            .symbols = pool_take(memory, columns, sizeof(mccdma_complex[BATCH])),
            .llrs = pool_take(memory, columns * MOST_BITS_PER_SYMBOL, sizeof(float[BATCH])),
            .bits = pool_take(memory, columns * MOST_BITS_PER_SYMBOL, BATCH)};
    if (!pool_check(memory, error) || !group)
        return NULL;
    const mccdma_sic_config inner = {.rows = (unsigned)rows,
                                     .columns = (unsigned)columns,
                                     .detector = config->nulling == MCCDMA_NULLING_MMSE
                                                     ? MCCDMA_DETECTOR_MMSE_SIC
                                                     : MCCDMA_DETECTOR_ZF_SIC,
                                     .modulation = config->modulation,
                                     .ordering = MCCDMA_ORDERING_SINR,
                                     .soft_feedback = config->soft_feedback};
    group->sic = mccdma_sic_create(&inner, error);
    if (!group->sic)
        return NULL;
    sic_set_group(group->sic, config->format.tx_antennas);
    return group;
}

void mimo_group_close(mimo_group *group)
{
    if (group)
        mccdma_sic_destroy(group->sic);
}

/* Writes the column of code k on antenna m. Returns the energy that it spills into the windows of
 * other periods. */
static double write_signature(const mccdma_mimo_detector *self, size_t k, size_t m)
{
    const mimo_group *group = self->group;
    const size_t antennas = self->config.format.tx_antennas, taps = self->taps;
    const size_t factor = self->config.format.spreading_factor, window = factor + taps - 1;
    const size_t period = factor + self->config.format.guard;
    const mccdma_complex *code = self->chips + k * factor;
    mccdma_complex *column = group->signatures + group->columns - (k + 1) * antennas + m;
    double spilt = 0;
    for (size_t r = 0; r < self->config.rx_antennas; r++)
        for (size_t n = 0; n < window; n++) {
            mccdma_complex sum = 0;
            for (size_t l = n < factor ? 0 : n - factor + 1; l < taps && l <= n; l++)
                sum += self->gains[(r * taps + l) * antennas + m] * code[n - l];
            sum *= self->amplitudes[k * antennas + m];
            column[(r * group->window + n) * group->columns] = sum;
            const size_t other_windows = n / period + (window - 1 - n) / period;
            spilt += (double)other_windows * power_of(sum);
        }
    return spilt;
}

/* The neighbouring periods count as white noise. */
void mimo_group_prepare(const mccdma_mimo_detector *self)
{
    mimo_group *group = self->group;
    const size_t inputs =
        self->config.rx_antennas * (self->config.format.spreading_factor + self->taps - 1);
    memset(group->signatures, 0, group->rows * group->columns * sizeof *group->signatures);
    double spilt = 0;
    for (size_t k = 0; k < self->codes; k++)
        for (size_t m = 0; m < self->config.format.tx_antennas; m++)
            spilt += write_signature(self, k, m);
    for (size_t c = 0; c < group->columns; c++)
        group->modulations[c] = self->config.modulation;
    sic_set_modulations(group->sic, group->modulations);
    mccdma_sic_set_channel(group->sic, group->signatures, NULL,
                           self->noise + (float)(spilt / (double)inputs), NULL);
}

/* Copies the values of the codes in use, of `size` bytes a stream, back into the codes' order. */
static void restore_order(const mccdma_mimo_detector *self, const void *from, size_t size,
                          size_t first, size_t periods, void *to)
{
    const size_t bytes = size * self->config.format.tx_antennas, all = self->config.format.codes;
    for (size_t p = 0; to && p < periods; p++)
        for (size_t k = 0; k < self->codes; k++)
            memcpy((char *)to + ((first + p) * self->codes + k) * bytes,
                   (const char *)from + (p * all + all - 1 - k) * bytes, bytes);
}

void mimo_group_detect(const mccdma_mimo_detector *self, const mccdma_complex *const *chips,
                       size_t periods, mccdma_complex *symbols, float *llrs, uint8_t *bits)
{
    const mimo_group *group = self->group;
    const size_t factor = self->config.format.spreading_factor, window = factor + self->taps - 1;
    const size_t period = factor + self->config.format.guard;
    const size_t per_symbol = mccdma_bits_per_symbol(self->config.modulation);
    for (size_t done = 0; done < periods; done += BATCH) {
        const size_t now = min_size(periods - done, BATCH);
        memset(group->received, 0, now * group->rows * sizeof *group->received);
        for (size_t p = 0; p < now; p++)
            for (size_t r = 0; r < self->config.rx_antennas; r++)
                memcpy(group->received + p * group->rows + r * group->window,
                       chips[r] + (done + p) * period, window * sizeof *group->received);
        mccdma_sic_detect(group->sic, group->received, now, symbols ? group->symbols : NULL,
                          llrs ? group->llrs : NULL, bits ? group->bits : NULL);
        restore_order(self, group->symbols, sizeof *symbols, done, now, symbols);
        restore_order(self, group->llrs, per_symbol * sizeof *llrs, done, now, llrs);
        restore_order(self, group->bits, per_symbol, done, now, bits);
    }
}

void mimo_group_sinr(const mccdma_mimo_detector *self, float *sinr)
{
    mccdma_sic_sinr(self->group->sic, self->group->llrs);
    restore_order(self, self->group->llrs, sizeof *sinr, 0, 1, sinr);
}
