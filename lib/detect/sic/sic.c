/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/checks.h"
#include "detect/sic/state.h"
#include "dsp/matrix.h"
#include <string.h>

static const float LEAST_LINEAR_GAIN = 1e-20F;

static bool check_config(const mccdma_sic_config *config, mccdma_error *error)
{
    if (!check_range("rows", config->rows, 1, MCCDMA_SIC_MAX_ROWS, error) ||
        !check_range("columns", config->columns, 1, MCCDMA_SIC_MAX_COLUMNS, error))
        return false;
    if ((unsigned)config->detector > MCCDMA_DETECTOR_MMSE_SIC)
        return fail(error, "detector must be mf, zf, mmse, mf-sic, zf-sic or mmse-sic");
    if (!check_modulation(config->modulation, error))
        return false;
    if ((unsigned)config->ordering > MCCDMA_ORDERING_SINR)
        return fail(error, "ordering must be none, power or sinr");
    return true;
}

/* Long rows are padded off a power of two, which would crowd a column into few cache sets. One
 * spare row lets a kernel point just past the last. */
static planes take_planes(pool *memory, size_t rows, size_t columns)
{
    const size_t vectors = divide_up(columns, SIC_MOST_LANES);
    const size_t stride = (vectors > 2 ? vectors | 1 : vectors) * SIC_MOST_LANES;
    return (planes){pool_take(memory, 2 * (rows + 1) * stride, sizeof(float)), stride};
}

static float *take_block(pool *memory, size_t rows)
{
    return pool_take(memory, (rows + 4) * SIC_MOST_BLOCK, sizeof(float));
}

static void take_buffers(mccdma_sic *sic)
{
    pool *memory = &sic->memory;
    const size_t columns = sic->config.columns, rows = sic->config.rows;
    sic->modulations = pool_take(memory, columns, sizeof *sic->modulations);
    sic->first_bits = pool_take(memory, columns + 1, sizeof *sic->first_bits);
    sic->order = pool_take(memory, columns, sizeof *sic->order);
    sic->amplitudes = pool_take(memory, columns, sizeof *sic->amplitudes);
    sic->places = pool_take(memory, columns, sizeof *sic->places);
    sic->channel = take_planes(memory, rows, columns);
    sic->front = take_planes(memory, columns, rows);
    sic->upper = take_planes(memory, columns, columns);
    sic->unit = take_planes(memory, columns, columns);
    sic->leak = take_planes(memory, columns, columns);
    sic->response = take_planes(memory, columns, columns);
    sic->lower = take_planes(memory, columns, columns);
    if (sic->config.ordering != MCCDMA_ORDERING_NONE) {
        sic->sorted = pool_take(memory, rows * columns, sizeof *sic->sorted);
        sic->gram = pool_take(memory, columns * columns, sizeof *sic->gram);
        sic->inverse = pool_take(memory, columns * columns, sizeof *sic->inverse);
    }
    sic->input = take_block(memory, 2 * rows);
    sic->decisions = take_block(memory, 2 * columns);
    sic->mses = take_block(memory, 2 * columns);
    sic->symbols = take_block(memory, 2 * columns);
    sic->llrs = take_block(memory, divide_up(MOST_BITS_PER_SYMBOL * columns, 4) * 4);
}

mccdma_sic *mccdma_sic_create(const mccdma_sic_config *config, mccdma_error *error)
{
    mccdma_sic *sic = check_config(config, error) ? pool_object(sizeof *sic, error) : NULL;
    if (!sic)
        return NULL;
    sic->config = *config;
    sic->group = config->columns;
    sic->cancels = config->detector >= MCCDMA_DETECTOR_MF_SIC;
    if (!sic->cancels) {
        sic->config.ordering = MCCDMA_ORDERING_NONE;
        sic->config.soft_feedback = false;
    }
    take_buffers(sic);
    if (!pool_check(&sic->memory, error)) {
        mccdma_sic_destroy(sic);
        return NULL;
    }
    for (unsigned c = 0; c < config->columns; c++) {
        sic->order[c] = c;
        sic->modulations[c] = config->modulation;
    }
    sic_set_modulations(sic, sic->modulations);
    return sic;
}

void mccdma_sic_destroy(mccdma_sic *sic)
{
    if (sic)
        pool_release(&sic->memory);
}

void sic_set_modulations(mccdma_sic *sic, const mccdma_modulation *modulations)
{
    for (size_t c = 0; c < sic->config.columns; c++) {
        sic->modulations[c] = modulations[c];
        sic->first_bits[c + 1] = sic->first_bits[c] + mccdma_bits_per_symbol(modulations[c]);
    }
    sic->all_bpsk = sic_bits_per_vector(sic) == sic->config.columns;
    sic->calibrated = false;
}

void sic_set_group(mccdma_sic *sic, size_t group)
{
    sic->group = group;
}

size_t sic_bits_per_vector(const mccdma_sic *sic)
{
    return sic->first_bits[sic->config.columns];
}

static mccdma_complex element(planes matrix, size_t row, size_t column)
{
    const float *re = planes_row(matrix, row) + column;
    return make_complex(re[0], re[matrix.stride]);
}

static void set_element(planes matrix, size_t row, size_t column, mccdma_complex value)
{
    float *re = planes_row(matrix, row) + column;
    re[0] = crealf(value);
    re[matrix.stride] = cimagf(value);
}

/* The places that are still undecided when place k is. */
static size_t undecided(const mccdma_sic *sic, size_t k)
{
    return sic->cancels ? k + 1 : sic->config.columns;
}

/* The power gain of place k for the noise: |f|^2. */
static float noise_gain(const mccdma_sic *sic, size_t k)
{
    const float scale = sic->places[k].scale;
    float sum = 0;
    for (size_t r = 0; r < sic->config.rows; r++)
        sum += power_of(scale * element(sic->front, k, r));
    return sum;
}

/* Adds what the symbol in place j does through `gain`. BPSK has all its power on one axis. */
static void add_interference(const mccdma_sic *sic, size_t j, mccdma_complex gain, float *variance)
{
    const float re = crealf(gain) * crealf(gain), im = cimagf(gain) * cimagf(gain);
    const bool one_axis = constellations[sic->modulations[sic->order[j]]].axes == 1;
    variance[0] += one_axis ? re : (re + im) / 2;
    variance[1] += one_axis ? im : (re + im) / 2;
}

/* Measures what the filter of place k really lets through, so that rounding errors count too. An
 * erased symbol is never cancelled. */
static void calibrate_place(mccdma_sic *sic, size_t k)
{
    const float scale = sic->places[k].scale, thermal = sic->noise * noise_gain(sic, k) / 2;
    float variance[2] = {thermal, thermal};
    for (size_t j = 0; j < undecided(sic, k); j++)
        add_interference(sic, j, scale * element(sic->response, k, j) - (j == k ? 1.0F : 0),
                         variance);
    for (size_t j = undecided(sic, k); j < sic->config.columns; j++) {
        mccdma_complex gain = scale * element(sic->upper, k, j);
        if (sic->places[j].scale == 0) {
            add_interference(sic, j, gain, variance);
            gain = 0;
        }
        set_element(sic->leak, k, j,
                    make_complex(sic_held(crealf(gain) * crealf(gain), 0),
                                 sic_held(cimagf(gain) * cimagf(gain), 0)));
    }
    for (size_t axis = 0; axis < 2; axis++)
        sic->places[k].variance[axis] = sic_held(variance[axis], 1 / SIC_VARIANCE_RANGE);
}

/* Hard decisions after hard feedback need none of this, so it waits until it is wanted. */
static void calibrate(mccdma_sic *sic)
{
    if (sic->calibrated)
        return;
    SIMD_PICK(sic_kernels)->respond(sic);
    for (size_t k = 0; k < sic->config.columns; k++) {
        sic_place *place = &sic->places[k];
        if (!sic->cancels && !sic_is_mf(sic) && place->scale > 0) {
            const float gain = planes_row(sic->response, k)[k];
            place->scale = gain > LEAST_LINEAR_GAIN ? 1 / gain : 0;
        }
        calibrate_place(sic, k);
    }
    sic->calibrated = true;
}

static bool finish_channel(mccdma_sic *sic, mccdma_error *error)
{
    for (size_t k = 0; k < sic->config.columns; k++)
        if (!(planes_row(sic->upper, k)[k] <= SIC_MOST_ENERGY))
            return fail(error,
                        "the signature and amplitude of column %u must be finite, with an energy "
                        "of at most %g",
                        sic->order[k], SIC_MOST_ENERGY);
    SIMD_PICK(sic_kernels)->factor(sic);
    if (!sic->cancels)
        calibrate(sic);
    return true;
}

bool mccdma_sic_set_channel(mccdma_sic *sic, const mccdma_complex *signatures,
                            const float *amplitudes, float noise, mccdma_error *error)
{
    const size_t rows = sic->config.rows, columns = sic->config.columns;
    /* A failure leaves every column erased. */
    memset(sic->places, 0, columns * sizeof *sic->places);
    sic->calibrated = false;
    sic->noise = noise;
    if (!check_noise(noise, error))
        return false;
    if (sic->config.ordering != MCCDMA_ORDERING_NONE) {
        matrix_gram(signatures, rows, columns, sic->gram);
        sic_choose_order(sic, amplitudes);
        for (size_t r = 0; r < rows; r++)
            for (size_t k = 0; k < columns; k++)
                sic->sorted[r * columns + k] = signatures[r * columns + sic->order[k]];
        signatures = sic->sorted;
    }
    for (size_t k = 0; k < columns; k++)
        sic->amplitudes[k] = amplitudes ? amplitudes[sic->order[k]] : 1;
    SIMD_PICK(sic_kernels)->load(sic, signatures);
    return finish_channel(sic, error);
}

void mccdma_sic_detect(mccdma_sic *sic, const mccdma_complex *received, size_t count,
                       mccdma_complex *symbols, float *llrs, uint8_t *bits)
{
    if (llrs || sic->config.soft_feedback)
        calibrate(sic);
    SIMD_PICK(sic_kernels)->detect(sic, received, count, symbols, llrs, bits);
}

void mccdma_sic_sinr(mccdma_sic *sic, float *sinr)
{
    calibrate(sic);
    for (size_t k = 0; k < sic->config.columns; k++) {
        const sic_place *place = &sic->places[k];
        sinr[sic->order[k]] = place->scale > 0 ? 1 / (place->variance[0] + place->variance[1]) : 0;
    }
}
