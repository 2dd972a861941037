/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The code-select kernels against the paper's equations, written out in double precision. */
#include "check.h"
#include <mccdma/code_select.h>
#include <mccdma/codes.h>
#include <stdlib.h>

enum { TX = MCCDMA_SELECT_MAX_TX, RX = MCCDMA_MAX_ANTENNAS, TAPS = MCCDMA_SELECT_MAX_TAPS };
enum { LONGEST = 64, PERIODS = 37, CHIPS = PERIODS * LONGEST + TAPS, MESSAGES = 1 << TX };
enum { ASSIGNMENTS = 3, METHODS = 2 };

static const int TABLE[TX + 1][MESSAGES / 2] = {
    [2] = {12, 21},
    [3] = {123, 234, 341, 412},
    [4] = {1357, 8145, 2438, 5263, 6714, 3681, 7826, 4572}};

/* Windows below, at and above every vector width, and echoes longer than a period. */
static const mccdma_select_config SHAPES[] = {{{4, 0, MCCDMA_FAMILY_GOLD, 32, 3}, 4, 6, 0},
                                              {{2, 0, MCCDMA_FAMILY_SCRAMBLED, 16, 9}, 2, 12, 0},
                                              {{3, 0, MCCDMA_FAMILY_HADAMARD, 8, 1}, 8, 1, 0},
                                              {{2, 0, MCCDMA_FAMILY_HADAMARD, 2, 0}, 3, 1, 0},
                                              {{3, 0, MCCDMA_FAMILY_SCRAMBLED, 4, 0}, 1, 2, 0},
                                              {{4, 0, MCCDMA_FAMILY_GOLD, 64, 7}, 1, 1, 0},
                                              {{2, 0, MCCDMA_FAMILY_SCRAMBLED, 8, 1}, 1, TAPS, 0}};

static struct {
    test_random random;
    mccdma_select_config config;
    mccdma_select_detector *detector;
    mccdma_channel channel;
    size_t tx, period;
    int8_t codes[MCCDMA_SELECT_MAX_CODES * LONGEST];
    mccdma_complex gains[RX * TX * TAPS], sent[TX][CHIPS], received[RX][CHIPS];
    uint8_t data[PERIODS * TX], bits[PERIODS * TX];
    float llrs[PERIODS * TX];
} t = {.random = {8, 0}};

static unsigned bit_of(unsigned message, size_t antenna)
{
    return message >> (t.tx - 1 - antenna) & 1;
}

static size_t code_of(unsigned message, size_t antenna)
{
    const unsigned coset = bit_of(message, 0) ? ~message % (1U << t.tx) : message;
    if (t.config.format.assignment != MCCDMA_ASSIGN_PERMUTATION)
        return t.config.format.assignment == MCCDMA_ASSIGN_PARITY ? coset : antenna;
    int digits = TABLE[t.tx][coset];
    for (size_t m = t.tx - 1; m > antenna; m--)
        digits /= 10;
    return (size_t)(digits % 10 - 1);
}

/* Row n and column l of the paper's matrix S. */
static double shifted(size_t code, size_t n, size_t l)
{
    return n >= l && n - l < t.period ? t.codes[code * t.period + n - l] : 0;
}

/* S h b at antenna r, from the antennas on one code. */
static void respond(unsigned message, size_t r, size_t code, double complex *chips)
{
    const size_t taps = t.channel.taps;
    for (size_t m = 0; m < t.tx; m++)
        for (size_t l = 0; code_of(message, m) == code && l < taps; l++)
            for (size_t n = l; n < l + t.period; n++)
                chips[n] += shifted(code, n, l) * (1 - 2.0 * bit_of(message, m)) *
                            t.gains[(r * t.tx + m) * taps + l] / sqrt((double)t.tx);
}

/* What the detector minimises, for one receive antenna. */
static double distance(unsigned message, size_t r, const mccdma_complex *chips)
{
    const size_t taps = t.channel.taps, window = t.period + taps - 1;
    const bool ml = t.config.detector == MCCDMA_SELECT_ML;
    const bool rake = t.config.format.assignment == MCCDMA_ASSIGN_CONVENTIONAL;
    double complex all[LONGEST + TAPS] = {0};
    double sum = 0;
    for (size_t code = 0; code < mccdma_select_code_count(&t.config.format); code++) {
        double complex own[LONGEST + TAPS] = {0};
        respond(message, r, code, ml ? all : own);
        for (size_t n = 0; !ml && rake && n < window; n++)
            sum -= 2 * creal(conj(own[n]) * chips[n]);
        for (size_t l = 0; !ml && !rake && l < taps; l++) {
            double complex miss = 0;
            for (size_t n = l; n < l + t.period; n++)
                miss += shifted(code, n, l) * (chips[n] - own[n]);
            sum += creal(miss * conj(miss)) / (double)t.period;
        }
    }
    for (size_t n = 0; ml && n < window; n++)
        sum += creal((chips[n] - all[n]) * conj(chips[n] - all[n]));
    return sum;
}

static void open_link(mccdma_select_config config, int assignment, int method)
{
    config.format.assignment = (mccdma_assignment)assignment;
    config.detector = (mccdma_select_method)method;
    t.config = config;
    t.tx = config.format.tx_antennas;
    t.period = mccdma_select_period(&config.format);
    t.channel = (mccdma_channel){config.rx_antennas, (unsigned)t.tx, config.taps, t.gains, 0};
    assert_true(mccdma_select_codes(&config.format, t.codes, NULL));
    mccdma_select_detector_destroy(t.detector);
    t.detector = mccdma_select_detector_create(&config, NULL);
    assert_non_null(t.detector);
}

/* `ebn0` is a ratio, and counts all receive antennas. */
static void draw_channel(double ebn0)
{
    for (size_t i = 0; i < t.channel.rx_antennas * t.tx * t.channel.taps; i++)
        t.gains[i] = draw_gaussian(&t.random) / sqrtf((float)t.channel.taps);
    t.channel.noise = (float)((double)(t.period * t.channel.rx_antennas) / (double)t.tx / ebn0);
}

static void send(void)
{
    const size_t taps = t.channel.taps, count = PERIODS * t.period;
    for (size_t i = 0; i < PERIODS * t.tx; i++)
        t.data[i] = draw_word(&t.random) & 1;
    mccdma_select_spreader *spreader = mccdma_select_spreader_create(&t.config.format, NULL);
    mccdma_complex *const sent[] = {t.sent[0], t.sent[1], t.sent[2], t.sent[3]};
    mccdma_select_spread(spreader, t.data, PERIODS, sent);
    mccdma_select_spreader_destroy(spreader);
    for (size_t r = 0; r < t.channel.rx_antennas; r++) {
        for (size_t n = 0; n < count + taps - 1; n++)
            t.received[r][n] = sqrtf(t.channel.noise) * draw_gaussian(&t.random);
        for (size_t i = 0; i < t.tx * taps; i++)
            for (size_t n = 0; n < count; n++)
                t.received[r][n + i % taps] += t.gains[r * t.tx * taps + i] * sent[i / taps][n];
    }
}

/* From buffers of the exact size, so that a sanitizer sees any read beyond them. */
static void detect(void)
{
    const size_t bytes = (PERIODS * t.period + t.channel.taps - 1) * sizeof(mccdma_complex);
    mccdma_complex *chips[RX] = {0};
    for (size_t r = 0; r < t.channel.rx_antennas; r++) {
        chips[r] = malloc(bytes);
        if (chips[r])
            memcpy(chips[r], t.received[r], bytes);
    }
    memset(t.llrs, 0xFF, sizeof t.llrs);
    memset(t.bits, 0xFF, sizeof t.bits);
    mccdma_select_detect(t.detector, (const mccdma_complex *const *)chips, PERIODS, t.llrs, t.bits);
    for (size_t r = 0; r < RX; r++)
        free(chips[r]);
    for (size_t i = 0; i < PERIODS * t.tx; i++)
        assert_true(isfinite(t.llrs[i]) && t.bits[i] == (t.llrs[i] < 0));
}

static void receive(void)
{
    assert_true(mccdma_select_detector_set_channel(t.detector, &t.channel, NULL));
    detect();
}

static size_t erased(void)
{
    size_t count = 0;
    for (size_t i = 0; i < PERIODS * t.tx; i++)
        count += t.llrs[i] == 0;
    return count;
}

static void check_chips(void)
{
    for (size_t p = 0; p < PERIODS; p++) {
        unsigned message = 0;
        for (size_t m = 0; m < t.tx; m++)
            message = 2 * message + t.data[p * t.tx + m];
        for (size_t m = 0; m < t.tx; m++)
            for (size_t n = 0; n < t.period; n++)
                assert_near(t.sent[m][p * t.period + n] * sqrt((double)t.tx),
                            (1 - 2.0 * bit_of(message, m)) * shifted(code_of(message, m), n, 0),
                            1e-6);
    }
}

/* The best message's bits, and the LLRs that hold for ML without echoes. */
static void model_period(size_t p, uint8_t *bits, double *llrs)
{
    double distances[MESSAGES] = {0};
    unsigned best = 0;
    for (unsigned i = 0; i < 1U << t.tx; i++) {
        for (size_t r = 0; r < t.channel.rx_antennas; r++)
            distances[i] += distance(i, r, t.received[r] + p * t.period);
        best = distances[i] < distances[best] ? i : best;
    }
    for (size_t m = 0; m < t.tx; m++) {
        double sums[2] = {0};
        for (unsigned i = 0; i < 1U << t.tx; i++)
            sums[bit_of(i, m)] += exp((distances[best] - distances[i]) / t.channel.noise);
        bits[m] = (uint8_t)bit_of(best, m);
        llrs[m] = log(sums[0] / sums[1]);
        llrs[m] = (llrs[m] < 0) == bits[m] ? llrs[m] : 0;
    }
}

static void check_against_model(void)
{
    uint8_t bits[PERIODS * TX];
    double llrs[PERIODS * TX] = {0};
    draw_channel(2);
    send();
    check_chips();
    for (size_t p = 0; p < PERIODS; p++)
        model_period(p, bits + p * t.tx, llrs + p * t.tx);
    FOR_EACH_SIMD_LEVEL
    {
        receive();
        assert_memory_equal(t.bits, bits, PERIODS * t.tx);
        /* Without echoes the paper's detectors are ML too, if the codes are orthogonal. */
        const bool exact = t.channel.taps == 1 && (t.config.detector == MCCDMA_SELECT_ML ||
                                                   t.config.format.family != MCCDMA_FAMILY_GOLD);
        for (size_t i = 0; exact && i < PERIODS * t.tx; i++)
            assert_near(t.llrs[i], llrs[i], fabs(llrs[i]) < 17 ? 5e-3 : 0.1 * fabs(llrs[i]));
    }
}

static void kernels_match_the_model(void **state)
{
    (void)state;
    for (size_t s = 0; s < COUNT_OF(SHAPES); s++)
        for (int kind = 0; kind < ASSIGNMENTS * METHODS; kind++) {
            open_link(SHAPES[s], kind / METHODS, kind % METHODS);
            check_against_model();
            /* A shorter channel must leave nothing of the longer one. */
            t.channel.taps = 1;
            check_against_model();
        }
}

/* The errors made, over those that the LLRs predict. */
static double error_ratio(double ebn0, int channels)
{
    double errors = 0, predicted = 0;
    for (int n = 0; n < channels; n++) {
        draw_channel(ebn0);
        send();
        receive();
        /* The first and last periods lack a neighbour. */
        for (size_t i = t.tx; i < (PERIODS - 1) * t.tx; i++) {
            errors += t.bits[i] != t.data[i];
            predicted += 1 / (1 + exp(fabs((double)t.llrs[i])));
        }
    }
    return errors / predicted;
}

static void llrs_predict_the_errors(void **state)
{
    (void)state;
    const mccdma_select_config echoes = {{2, 0, MCCDMA_FAMILY_SCRAMBLED, 4, 0}, 1, 8, 0};
    for (int kind = 0; kind < ASSIGNMENTS * METHODS; kind++) {
        open_link(SHAPES[0], kind / METHODS, kind % METHODS);
        assert_near(error_ratio(1, 100), 1, 0.15);
        open_link(echoes, kind / METHODS, kind % METHODS);
        assert_near(error_ratio(4, 500), 1, 0.1);
        /* Echoes alone are bounded, so they cause fewer errors than Gaussian noise would. */
        const double ratio = error_ratio(INFINITY, 500);
        assert_true(ratio > 0.5 && ratio < 1.1);
    }
}

static void the_level_does_not_matter(void **state)
{
    (void)state;
    float llrs[PERIODS * TX];
    for (int sign = -1; sign <= 1; sign += 2) {
        const float level = powf(1e15F, (float)sign);
        open_link(SHAPES[0], MCCDMA_ASSIGN_PERMUTATION, sign > 0);
        draw_channel(2);
        send();
        receive();
        memcpy(llrs, t.llrs, sizeof llrs);
        for (size_t i = 0; i < COUNT_OF(t.gains); i++)
            t.gains[i] *= i < t.channel.rx_antennas * t.tx * t.channel.taps ? level : 0;
        for (size_t r = 0; r < t.channel.rx_antennas; r++)
            for (size_t n = 0; n < PERIODS * t.period + t.channel.taps - 1; n++)
                t.received[r][n] *= level;
        t.channel.noise *= level * level;
        receive();
        for (size_t i = 0; i < COUNT_OF(llrs); i++)
            assert_near(t.llrs[i], llrs[i], 2e-3);
    }
}

static void check_dead_antenna(void)
{
    const size_t taps = t.channel.taps;
    draw_channel(INFINITY);
    for (size_t r = 0; r < t.channel.rx_antennas; r++)
        memset(t.gains + r * t.tx * taps, 0, taps * sizeof *t.gains);
    send();
    receive();
    /* The other antennas' codes give its bit away, unless they are fixed. */
    const bool lost = t.config.format.assignment == MCCDMA_ASSIGN_CONVENTIONAL;
    assert_int_equal(erased(), lost ? PERIODS : 0);
    for (size_t i = 0; i < PERIODS * t.tx; i++)
        assert_int_equal(t.bits[i], lost && i % t.tx == 0 ? 0 : t.data[i]);
}

static void check_bad_input(void)
{
    draw_channel(2);
    send();
    /* The first is in one window, and the second in two. */
    t.received[1][3 * t.period + t.channel.taps - 1] = NAN;
    t.received[0][20 * t.period] = INFINITY;
    receive();
    assert_int_equal(erased(), 3 * t.tx);
    t.gains[7] = NAN;
    assert_refused(mccdma_select_detector_set_channel(t.detector, &t.channel, &error), "gain 7");
    detect();
    assert_int_equal(erased(), PERIODS * t.tx);
    memset(t.gains, 0, sizeof t.gains);
    receive();
    assert_int_equal(erased(), PERIODS * t.tx);
}

static void what_does_not_arrive_is_erased(void **state)
{
    (void)state;
    FOR_EACH_SIMD_LEVEL
    {
        for (int kind = 0; kind < ASSIGNMENTS * METHODS; kind++) {
            open_link(SHAPES[0], kind / METHODS, kind % METHODS);
            detect();
            assert_int_equal(erased(), PERIODS * t.tx);
            check_dead_antenna();
            check_bad_input();
        }
    }
}

static void users_take_their_own_codes(void **state)
{
    (void)state;
    int8_t code[LONGEST];
    mccdma_complex scrambling[32];
    mccdma_select_format format = {4, MCCDMA_ASSIGN_PARITY, MCCDMA_FAMILY_GOLD, 32, 3};
    assert_true(mccdma_select_codes(&format, t.codes, NULL) && mccdma_gold_code(5, 25, code, NULL));
    assert_memory_equal(t.codes + 31, code, 31);
    format.family = MCCDMA_FAMILY_HADAMARD;
    assert_true(mccdma_select_codes(&format, t.codes, NULL));
    assert_true(mccdma_walsh_code(32, 25, code, NULL));
    assert_memory_equal(t.codes + 32, code, 32);
    format.user = 4;
    assert_refused(mccdma_select_check(&format, &error), "32 Hadamard codes");
    format.family = MCCDMA_FAMILY_SCRAMBLED;
    assert_true(mccdma_select_codes(&format, t.codes, NULL));
    mccdma_scrambling_code(5, 0, 32, scrambling);
    for (size_t n = 0; n < 32; n++)
        assert_int_equal(t.codes[32 + n] < 0, (crealf(scrambling[n]) < 0) != n % 2);
    format = (mccdma_select_format){3, MCCDMA_ASSIGN_CONVENTIONAL, MCCDMA_FAMILY_GOLD, 32, 11};
    assert_refused(mccdma_select_spreader_create(&format, &error), "enough for 11 users");
}

static void bad_settings_are_refused(void **state)
{
    (void)state;
    static const struct {
        mccdma_select_config config;
        const char *text;
    } cases[] = {{{{1, 0, 0, 32, 0}, 1, 1, 0}, "tx_antennas"},
                 {{{5, 0, 0, 32, 0}, 1, 1, 0}, "tx_antennas"},
                 {{{2, 0, 0, 31, 0}, 1, 1, 0}, "power of two"},
                 {{{2, 0, MCCDMA_FAMILY_GOLD, 256, 0}, 1, 1, 0}, "for Gold codes"},
                 {{{4, MCCDMA_ASSIGN_PARITY, MCCDMA_FAMILY_SCRAMBLED, 4, 0}, 1, 1, 0}, "8 codes"},
                 {{{2, 0, MCCDMA_FAMILY_SCRAMBLED, 32, 1024}, 1, 1, 0}, "0 to 1023"},
                 {{{2, 0, 0, 32, 0}, RX + 1, 1, 0}, "rx_antennas"},
                 {{{2, 0, 0, 32, 0}, 1, TAPS + 1, 0}, "taps"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(mccdma_select_detector_create(&cases[i].config, &error), cases[i].text);
    open_link(SHAPES[0], 0, 0);
    t.channel.noise = NAN;
    assert_refused(mccdma_select_detector_set_channel(t.detector, &t.channel, &error), "noise");
    t.channel.taps++;
    assert_refused(mccdma_select_detector_set_channel(t.detector, &t.channel, &error), "6 taps");
    t.channel.streams--;
    assert_refused(mccdma_select_detector_set_channel(t.detector, &t.channel, &error), "streams");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(kernels_match_the_model),
        cmocka_unit_test(llrs_predict_the_errors),
        cmocka_unit_test(the_level_does_not_matter),
        cmocka_unit_test(what_does_not_arrive_is_erased),
        cmocka_unit_test(users_take_their_own_codes),
        cmocka_unit_test(bad_settings_are_refused),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    mccdma_select_detector_destroy(t.detector);
    return failures;
}
