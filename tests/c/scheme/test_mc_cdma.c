/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Code assignment and the multicarrier modulator, against a direct time-domain model. */
#include "support.h"

#include "fec/conv.h"
#include "scheme/mc_cdma/multicarrier.h"
#include <string.h>

enum { MOST = MCCDMA_MAX_SUBCARRIERS, MOST_CHIPS = 1024, ANTENNAS = 2, TAPS = 6 };

static const unsigned thesis_rates[] = {1, 2, 4, 4};

static mccdma_multicarrier_config mix(mccdma_access access, unsigned subcarriers, unsigned users,
                                      const unsigned *rates)
{
    return (mccdma_multicarrier_config){subcarriers, TAPS - 1, access, users, rates, false};
}

static void expect_codes(mccdma_multicarrier_config config, const unsigned (*codes)[2])
{
    mccdma_multicarrier_layout layout;
    assert_true(multicarrier_assign(&config, &layout, NULL));
    for (unsigned k = 0; k < config.users; k++) {
        assert_int_equal(layout.user[k].length, codes[k][0]);
        assert_int_equal(layout.user[k].row, codes[k][1]);
    }
}

static void the_thesis_mixes_get_the_documented_codes(void **state)
{
    (void)state;
    expect_codes(mix(MCCDMA_MFSL, 16, 2, NULL), (const unsigned[][2]){{16, 0}, {16, 8}});
    expect_codes(mix(MCCDMA_MFSL, 16, 4, thesis_rates),
                 (const unsigned[][2]){{16, 2}, {16, 4}, {16, 8}, {16, 12}});
    expect_codes(mix(MCCDMA_UFSL, 16, 4, thesis_rates),
                 (const unsigned[][2]){{4, 0}, {4, 1}, {4, 2}, {4, 3}});
    expect_codes(mix(MCCDMA_VSL, 16, 4, thesis_rates),
                 (const unsigned[][2]){{16, 2}, {8, 0}, {4, 2}, {4, 3}});
}

static void expect_refusal(mccdma_multicarrier_config config, const char *reason)
{
    mccdma_error error;
    assert_null(mccdma_multicarrier_create(&config, &error));
    if (!strstr(error.message, reason))
        fail_msg("'%s' lacks '%s'", error.message, reason);
}

static void a_mix_that_cannot_fit_is_refused_with_the_reason(void **state)
{
    (void)state;
    expect_refusal(mix(MCCDMA_MFSL, 16, 2, (unsigned[]){9, 8}), "at most subcarriers (16), not 17");
    expect_refusal(mix(MCCDMA_UFSL, 16, 3, (unsigned[]){8, 1, 1}), "for 2 users, not 3");
    expect_refusal(mix(MCCDMA_UFSL, 16, 2, (unsigned[]){4, 3}), "powers of two, not 3");
    expect_refusal(mix(MCCDMA_CFSL, 16, 2, (unsigned[]){4, 3}), "at most 2/3");
    expect_refusal(mix(MCCDMA_CFSL, 16, 2, (unsigned[]){6, 3}), "a power of two, not 6");
    expect_refusal(mix(MCCDMA_VSL, 16, 6, (unsigned[]){4, 2, 2, 2, 4, 0}), "1 to subcarriers");
    expect_refusal(mix(MCCDMA_VSL, 16, 10, (unsigned[]){4, 2, 2, 2, 1, 1, 1, 1, 1, 1}),
                   "different chips");
    expect_refusal(mix(MCCDMA_MFSL, 24, 1, NULL), "subcarriers must be a power of two");
    expect_refusal(mix(MCCDMA_MFSL, 16, 17, NULL), "users must be 1 to 16");
}

/* Chip n of a frame without prefixes, for symbol i of a user: an inverse DFT of its code, which
 * repeats for as long as the symbol lasts. */
static double complex direct_chip(const mccdma_multicarrier_config *config,
                                  const mccdma_multicarrier_user *user, unsigned i, unsigned n)
{
    const bool multicode = config->access == MCCDMA_MFSL;
    const unsigned span = multicode ? config->subcarriers : config->subcarriers / user->symbols;
    if (!multicode && n / span != i)
        return 0;
    double complex sum = 0;
    for (unsigned m = 0; m < user->length; m++)
        sum += (__builtin_parity((user->row + (multicode ? i : 0)) & m) ? -1 : 1) *
               cexp(2 * PI * I * (m * n % user->length) / user->length);
    return sum / sqrt((double)user->length * span);
}

static void expect_direct_chips(const mccdma_multicarrier_config *config)
{
    mccdma_multicarrier *carriers = mccdma_multicarrier_create(config, NULL);
    const mccdma_multicarrier_layout *layout = mccdma_multicarrier_get_layout(carriers);
    const unsigned width = layout->subcarriers / layout->slots, period = width + layout->prefix;
    test_random random = {3, 0};
    mccdma_complex symbols[MOST], chips[MOST_CHIPS];
    for (unsigned i = 0; i < layout->symbols; i++)
        symbols[i] = draw_gaussian(&random);
    mccdma_multicarrier_modulate(carriers, symbols, 1, chips);
    for (unsigned t = 0; t < layout->chips; t++) {
        const unsigned n = t / period * width + (t % period - layout->prefix) % width;
        double complex sum = 0;
        for (const mccdma_multicarrier_user *user = layout->user;
             user < layout->user + layout->users; user++)
            for (unsigned i = 0; i < user->symbols; i++)
                sum += symbols[user->first + i] * direct_chip(config, user, i, n);
        assert_true(cabs(sum * sqrt((double)layout->subcarriers / layout->symbols) - chips[t]) <
                    2e-5);
    }
    mccdma_multicarrier_destroy(carriers);
}

static void chips_match_the_definition(void **state)
{
    (void)state;
    FOR_EACH_SIMD_LEVEL
    for (mccdma_access access = MCCDMA_UFSL; access <= MCCDMA_VSL; access++)
        for (unsigned size = 16; size <= MOST; size *= 4) {
            const mccdma_multicarrier_config config = mix(access, size, 4, thesis_rates);
            expect_direct_chips(&config);
        }
}

/* Sends each user alone, and adds what its own taps deliver. */
static void cross_uplink(mccdma_multicarrier *carriers, const mccdma_complex *symbols,
                         const mccdma_channel *channel, mccdma_complex (*received)[MOST_CHIPS])
{
    const mccdma_multicarrier_layout *layout = mccdma_multicarrier_get_layout(carriers);
    for (size_t k = 0; k < layout->users; k++) {
        mccdma_complex own[MOST] = {0}, chips[MOST_CHIPS];
        const mccdma_multicarrier_user *user = &layout->user[k];
        memcpy(own + user->first, symbols + user->first, user->symbols * sizeof *own);
        mccdma_multicarrier_modulate(carriers, own, 1, chips);
        for (size_t r = 0; r < ANTENNAS; r++)
            for (size_t l = 0; l < TAPS; l++)
                for (size_t n = l; n < layout->chips; n++)
                    received[r][n] +=
                        channel->gains[(r * channel->streams + k % channel->streams) * TAPS + l] *
                        chips[n - l];
    }
}

static void expect_signatures(const mccdma_multicarrier_config *config, unsigned streams)
{
    mccdma_multicarrier *carriers = mccdma_multicarrier_create(config, NULL);
    const unsigned columns = mccdma_multicarrier_get_layout(carriers)->symbols;
    test_random random = {4, 0};
    static mccdma_complex signatures[ANTENNAS * MOST * 16];
    mccdma_complex symbols[16], gains[ANTENNAS * 4 * TAPS], vector[ANTENNAS * MOST];
    mccdma_complex received[ANTENNAS][MOST_CHIPS] = {0};
    float powers[16];
    for (size_t i = 0; i < columns; i++) {
        symbols[i] = draw_gaussian(&random);
        powers[i] = (float)draw_uniform(&random);
    }
    for (size_t i = 0; i < COUNT_OF(gains); i++)
        gains[i] = draw_gaussian(&random);
    const mccdma_channel channel = {ANTENNAS, streams, TAPS, gains, 0};
    assert_true(mccdma_multicarrier_set_powers(carriers, powers, NULL));
    powers[1] = NAN;
    assert_false(mccdma_multicarrier_set_powers(carriers, powers, NULL));
    cross_uplink(carriers, symbols, &channel, received);
    mccdma_multicarrier_demodulate(carriers, (const mccdma_complex *[]){received[0], received[1]},
                                   ANTENNAS, 1, vector);
    assert_true(mccdma_multicarrier_signatures(carriers, &channel, signatures, NULL));
    for (size_t row = 0; row < (size_t)ANTENNAS * config->subcarriers; row++) {
        for (size_t i = 0; i < columns; i++)
            vector[row] -= signatures[row * columns + i] * symbols[i];
        assert_true(cabsf(vector[row]) < 2e-5F);
    }
    assert_false(mccdma_multicarrier_signatures(carriers, &(mccdma_channel){1, 3, 1, gains, 0},
                                                signatures, NULL));
    mccdma_multicarrier_destroy(carriers);
}

static void signatures_match_a_convolution(void **state)
{
    (void)state;
    for (mccdma_access access = MCCDMA_UFSL; access <= MCCDMA_VSL; access++) {
        for (unsigned size = 16; size <= MOST; size *= 2) {
            mccdma_multicarrier_config config = mix(access, size, 4, thesis_rates);
            config.chirp = size != 32;
            expect_signatures(&config, 1);
            expect_signatures(&config, 4);
        }
    }
}

/* False if the mix is refused. */
static bool expect_orthogonal(const mccdma_multicarrier_config *config)
{
    mccdma_multicarrier *carriers = mccdma_multicarrier_create(config, NULL);
    if (!carriers)
        return false;
    const size_t columns = mccdma_multicarrier_get_layout(carriers)->symbols;
    mccdma_complex codes[32 * 32];
    const mccdma_complex one = 1;
    mccdma_multicarrier_signatures(carriers, &(mccdma_channel){1, 1, 1, &one, 0}, codes, NULL);
    for (size_t i = 0; i < columns; i++) {
        for (size_t j = 0; j <= i; j++) {
            mccdma_complex sum = i == j ? -32.0F / (float)columns : 0;
            for (size_t n = 0; n < 32; n++)
                sum += codes[n * columns + i] * conjf(codes[n * columns + j]);
            assert_true(cabsf(sum) < 1e-4F);
        }
    }
    mccdma_multicarrier_destroy(carriers);
    return true;
}

static void every_mix_that_is_accepted_is_orthogonal(void **state)
{
    (void)state;
    test_random random = {5, 0};
    for (mccdma_access access = MCCDMA_UFSL; access <= MCCDMA_VSL; access++) {
        unsigned accepted = 0;
        for (int trial = 0; trial < 200; trial++) {
            unsigned rates[12], sum = 0;
            const unsigned users = 1 + draw_word(&random) % COUNT_OF(rates);
            for (unsigned k = 0; k < users; k++)
                sum += rates[k] = 1U << draw_word(&random) % 4;
            mccdma_multicarrier_config config = mix(access, 32, users, rates);
            config.chirp = true;
            const bool fits = expect_orthogonal(&config);
            assert_true(access != MCCDMA_MFSL || fits == (sum <= 32));
            accepted += fits;
        }
        assert_true(accepted > 50);
    }
}

/* CFSL's codes are rate-compatible: a longer codeword has every bit of a shorter one. Their
 * rates stay under 3/4, above which another table punctures. */
static void puncturing_is_nested(void **state)
{
    (void)state;
    enum { LONGEST = CONV_STREAMS * (130 + CONV_MEMORY) };
    for (size_t bits = 64; bits <= 130; bits += 33) {
        const mother_code mother = conv_mother(bits);
        uint32_t slots[LONGEST], sent[LONGEST];
        bool seen[LONGEST] = {0};
        size_t distinct = 0;
        for (size_t length = divide_up(4 * mother.steps, 3); length <= mother_bits(&mother);
             length++) {
            conv_list_slots(bits, slots);
            rate_match(&mother, slots, length, sent);
            for (size_t i = 0; i < length; i++) {
                distinct += !seen[sent[i]];
                seen[sent[i]] = true;
            }
            assert_int_equal(distinct, length);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_thesis_mixes_get_the_documented_codes),
        cmocka_unit_test(a_mix_that_cannot_fit_is_refused_with_the_reason),
        cmocka_unit_test(chips_match_the_definition),
        cmocka_unit_test(signatures_match_a_convolution),
        cmocka_unit_test(every_mix_that_is_accepted_is_orthogonal),
        cmocka_unit_test(puncturing_is_nested),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
