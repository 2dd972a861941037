/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The precoder against Kim's Table I and (1) to (4), and the detectors against his steps. */
#include "support.h"

#include <mccdma/codes.h>
#include <mccdma/mdmc.h>
#include <string.h>

enum { MOST_CHIPS = 128, MOST_BITS = 72 };

static int hadamard(unsigned row, unsigned column)
{
    return __builtin_parity(row & column) ? -1 : 1;
}

/* Channel m of one rail in segment g, from nine symbols, each sign * length + row. */
static int alpha(const unsigned *symbols, unsigned length, unsigned m, unsigned g)
{
    if (m < 12 && m % 4 < 3) {
        const unsigned symbol = symbols[m / 4 * 3 + m % 4];
        return (symbol < length ? 1 : -1) * hadamard(symbol % length, g);
    }
    int sum = 0;
    if (m < 12) {
        for (unsigned k = 1; k <= 3; k++)
            sum ^= (int)symbols[m / 4 * 3 + k - 1];
        return ((unsigned)sum < length ? -1 : 1) * hadamard((unsigned)sum % length, g);
    }
    return 0;
}

/* All 16 channels, the last four by (4). */
static void channels_of(const unsigned *symbols, unsigned length, unsigned g, int channels[16])
{
    int y[3][4] = {{0}};
    for (unsigned m = 0; m < 12; m++) {
        channels[m] = alpha(symbols, length, m, g);
        for (unsigned b = 0; b < 4; b++)
            y[m / 4][b] += channels[m] * hadamard(m % 4, b);
    }
    for (unsigned k = 0; k < 4; k++) {
        int sum = 0;
        for (unsigned b = 0; b < 4; b++)
            sum -= y[0][b] * y[1][b] * y[2][b] * hadamard(k, b);
        channels[12 + k] = sum / 16;
    }
}

static void to_bits(const unsigned symbols[18], unsigned length, uint8_t *bits)
{
    for (size_t s = 0; s < 18; s++)
        for (unsigned weight = length; weight > 0; weight /= 2)
            *bits++ = (symbols[s] & weight) != 0;
}

static float rail_of(mccdma_complex chip, size_t rail)
{
    return rail ? cimagf(chip) : crealf(chip);
}

static void table_1_is_reproduced(void **state)
{
    (void)state;
    static const int table[16][5] = {
        {1, 1, -1, -1, 1},  {-1, 1, 1, -1, -1}, {1, 1, -1, 1, -1},  {1, 1, 1, 1, 1},
        {-1, 1, 1, -1, -1}, {-1, 1, -1, 1, -1}, {1, 1, 1, 1, 1},    {-1, 1, -1, -1, 1},
        {1, 1, -1, 1, -1},  {1, 1, 1, 1, 1},    {-1, 1, -1, -1, 1}, {1, 1, 1, -1, -1},
        {1, 1, 1, -1, -1},  {-1, 1, -1, 1, -1}, {1, 1, 1, 1, 1},    {1, 1, -1, -1, 1}};
    const unsigned symbols[18] = {3, 4 + 2, 1, 4 + 2, 4 + 1, 0, 1, 0, 4 + 3};
    uint8_t bits[MOST_BITS];
    mccdma_complex chips[64];
    to_bits(symbols, 4, bits);
    assert_true(mccdma_mdmc_precode(&(mccdma_mdmc_config){.spreading_factor = 64}, bits, 0, 1,
                                    chips, NULL));
    for (unsigned g = 0; g < 4; g++) {
        assert_float_equal(4 * sqrtf(2) * crealf(chips[16 * g + 7]), g == 2 ? -4 : 4, 1e-5);
        for (unsigned m = 0; m < 16; m++) {
            float sum = 0;
            for (unsigned i = 0; i < 16; i++)
                sum += crealf(chips[16 * g + i]) * (float)hadamard(m, i);
            assert_float_equal(sum * sqrtf(2) / 4, (float)(table[m][0] * table[m][1 + g]), 1e-5);
        }
    }
}

/* A segment depends on nine signs alone. Whatever the rows, the 512 sign bits run through them all
 * in every segment, and so this covers every frame. */
static void every_segment_is_the_sum_of_16_channels_and_has_one_size(void **state)
{
    (void)state;
    test_random random = {2, 0};
    FOR_EACH_SIMD_LEVEL
    for (unsigned length = 2; length <= 8; length *= 2) {
        const mccdma_mdmc_config config = {.spreading_factor = 16 * length, .scrambling = 5};
        unsigned symbols[18];
        for (size_t s = 0; s < 18; s++)
            symbols[s] = (s + draw_word(&random) % 2) % length;
        for (unsigned signs = 0; signs < 512; signs++) {
            uint8_t bits[MOST_BITS];
            mccdma_complex chips[MOST_CHIPS], code[MOST_CHIPS];
            for (size_t s = 0; s < 18; s++)
                symbols[s] = symbols[s] % length + length * (signs >> s % 9 & 1);
            to_bits(symbols, length, bits);
            mccdma_mdmc_precode(&config, bits, signs, 1, chips, NULL);
            mccdma_scrambling_code(5, (uint64_t)signs * 16 * length, (size_t)16 * length, code);
            for (unsigned i = 0; i < 32 * length; i++) {
                const size_t rail = i / (16 * length), n = i % (16 * length);
                int channels[16], sum = 0;
                channels_of(symbols + 9 * rail, length, n / 16, channels);
                for (unsigned m = 0; m < 16; m++)
                    sum += channels[m] * hadamard(m, n % 16);
                assert_int_equal(sum * sum, 16);
                assert_true(4 * rail_of(chips[n], rail) == (float)sum * rail_of(code[n], rail));
            }
        }
    }
}

/* The paper's receiver, written out for the Rake's output on the taps 1, 0, ECHO. */
#define ECHO (0.6F + 0.5F * I)
typedef struct {
    unsigned length;
    mccdma_complex chips[MOST_CHIPS], code[MOST_CHIPS];
    unsigned symbols[18];
    bool parity_held; /* in the group last decided */
} model;

static void add_with_echoes(model *self, size_t n, mccdma_complex chip, float direct)
{
    const mccdma_complex lag = ECHO / (1 + power_of(ECHO));
    self->chips[n] += direct * chip;
    if (n + 2 < (size_t)16 * self->length)
        self->chips[n + 2] += lag * chip;
    if (n >= 2)
        self->chips[n - 2] += conjf(lag) * chip;
}

/* (10) for the four channels of a group, then step 3. Returns the metric of step 2. */
static double decide(model *self, size_t rail, unsigned group, bool selective, unsigned *symbols)
{
    double best[4] = {0};
    unsigned found[4] = {0}, weakest = 0;
    for (unsigned k = 0; k < 4; k++) {
        for (unsigned row = 0; row < self->length; row++) {
            double sum = 0;
            for (unsigned n = 0; n < 16 * self->length; n++)
                sum += (double)rail_of(self->chips[n], rail) * rail_of(self->code[n], rail) *
                       hadamard(4 * group + k, n % 16) * hadamard(row, n / 16);
            found[k] = fabs(sum) > best[k] ? row + (sum < 0) * self->length : found[k];
            best[k] = fmax(best[k], fabs(sum));
        }
        weakest = best[k] < best[weakest] ? k : weakest;
    }
    self->parity_held = (found[0] ^ found[1] ^ found[2] ^ found[3]) == self->length;
    if (selective)
        found[weakest] =
            found[weakest ^ 1] ^ found[weakest ^ 2] ^ found[weakest ^ 3] ^ self->length;
    memcpy(symbols, found, 3 * sizeof *found);
    return best[0] + best[1] + best[2] + best[3] - best[weakest];
}

static void cancel(model *self, size_t rail, unsigned group)
{
    for (unsigned n = 0; n < 16 * self->length; n++) {
        int sum = 0;
        for (unsigned m = 4 * group; m < 4 * group + 4; m++)
            sum += alpha(self->symbols + 9 * rail, self->length, m, n / 16) * hadamard(m, n % 16);
        const float part = (float)-sum / 4 * rail_of(self->code[n], rail);
        add_with_echoes(self, n, rail ? part * I : part, 1);
    }
}

static void detect(model *self, mccdma_mdmc_method detector)
{
    bool done[2][3] = {{false}};
    for (unsigned stage = 0; stage < 3; stage++) {
        unsigned chosen[2] = {0};
        for (size_t rail = 0; rail < 2; rail++) {
            double most = 0;
            for (size_t j = 0; j < 3; j++) {
                const double metric = done[rail][j]
                                          ? 0
                                          : decide(self, rail, j, detector >= MCCDMA_MDMC_SML,
                                                   self->symbols + 9 * rail + 3 * j);
                chosen[rail] = metric > most ? j : chosen[rail];
                most = fmax(most, metric);
            }
            done[rail][chosen[rail]] = true;
        }
        if (detector != MCCDMA_MDMC_MULTISTAGE)
            return;
        cancel(self, 0, chosen[0]);
        cancel(self, 1, chosen[1]);
    }
}

/* Two stages of cancelling the groups that show no error, then the rest as they stand. */
static void detect_with_canceller(model *self)
{
    bool done[2][3] = {{false}};
    for (unsigned stage = 0; stage < 3; stage++)
        for (size_t j = 0; j < 3; j++) {
            bool passed[2] = {false};
            for (size_t rail = 0; rail < 2; rail++)
                if (!done[rail][j]) {
                    decide(self, rail, j, false, self->symbols + 9 * rail + 3 * j);
                    done[rail][j] = passed[rail] = stage < 2 && self->parity_held;
                }
            for (size_t rail = 0; rail < 2; rail++)
                if (passed[rail])
                    cancel(self, rail, j);
        }
}

/* Returns the bit errors. */
static size_t compare_with_model(mccdma_mdmc_config config)
{
    const size_t count = config.spreading_factor, size = mccdma_mdmc_frame_bits(count);
    const mccdma_complex taps[] = {1, 0, ECHO};
    mccdma_mdmc_decoder *decoder = mccdma_mdmc_decoder_create(&config, NULL);
    mccdma_mdmc_decoder_set_channel(decoder, &(mccdma_channel){1, 1, 3, taps, 0.4F}, NULL);
    test_random random = {3, 0};
    size_t errors = 0;
    for (size_t frame = 0; frame < 60; frame++) {
        uint8_t bits[MOST_BITS], expected[MOST_BITS];
        mccdma_complex sent[MOST_CHIPS];
        float llrs[MOST_BITS];
        for (size_t i = 0; i < size; i++)
            bits[i] = draw_word(&random) & 1;
        mccdma_mdmc_precode(&config, bits, frame, 1, sent, NULL);
        model paper = {.length = count / 16};
        mccdma_scrambling_code(config.scrambling, frame * count, count, paper.code);
        for (size_t n = 0; n < count; n++) {
            paper.chips[n] += 0.5F * draw_gaussian(&random);
            add_with_echoes(&paper, n, sent[n], 1);
        }
        mccdma_mdmc_decode(decoder, paper.chips, frame, 1, llrs);
        if (config.detector == MCCDMA_MDMC_CANCELLER)
            detect_with_canceller(&paper);
        else
            detect(&paper, config.detector);
        to_bits(paper.symbols, paper.length, expected);
        for (size_t i = 0; i < size; i++) {
            assert_int_equal(llrs[i] < 0, expected[i]);
            errors += expected[i] != bits[i];
        }
    }
    mccdma_mdmc_decoder_destroy(decoder);
    return errors;
}

static void decisions_are_the_papers(void **state)
{
    (void)state;
    FOR_EACH_SIMD_LEVEL
    for (unsigned chips = 32; chips <= 128; chips *= 2)
        for (int detector = 0; detector <= MCCDMA_MDMC_CANCELLER; detector++)
            assert_true(detector == MCCDMA_MDMC_ML ||
                        compare_with_model((mccdma_mdmc_config){chips, 9, detector}) > 0);
}

static void llrs_stay_finite(void **state)
{
    (void)state;
    const float levels[] = {0, 1e-30F, 1, 3e38F, INFINITY, NAN};
    for (int detector = 0; detector <= MCCDMA_MDMC_CANCELLER; detector++) {
        mccdma_mdmc_decoder *decoder =
            mccdma_mdmc_decoder_create(&(mccdma_mdmc_config){128, 1, detector}, NULL);
        for (size_t i = 0; i < 4 * COUNT_OF(levels); i++) {
            const mccdma_complex taps[] = {levels[i % 4], levels[i % 4]};
            mccdma_complex chips[MOST_CHIPS];
            float llrs[MOST_BITS];
            assert_true(mccdma_mdmc_decoder_set_channel(
                decoder, &(mccdma_channel){1, 1, 1 + i % 3 / 2, taps, 0}, NULL));
            for (size_t n = 0; n < MOST_CHIPS; n++)
                chips[n] = levels[i / 4];
            mccdma_mdmc_decode(decoder, chips, 0, 1, llrs);
            for (size_t b = 0; b < MOST_BITS; b++)
                assert_true(isfinite(llrs[b]));
        }
        mccdma_mdmc_decoder_destroy(decoder);
    }
}

static void bad_configurations_are_named(void **state)
{
    (void)state;
    mccdma_error error;
    assert_false(mccdma_mdmc_precode(&(mccdma_mdmc_config){.spreading_factor = 256}, NULL, 0, 1,
                                     NULL, &error));
    assert_string_equal(error.message, "spreading_factor must be 32, 64 or 128, not 256");
    assert_null(mccdma_mdmc_decoder_create(&(mccdma_mdmc_config){64, 0, 5}, &error));
    assert_non_null(strstr(error.message, "detector"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(table_1_is_reproduced),
        cmocka_unit_test(every_segment_is_the_sum_of_16_channels_and_has_one_size),
        cmocka_unit_test(decisions_are_the_papers),
        cmocka_unit_test(llrs_stay_finite),
        cmocka_unit_test(bad_configurations_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
