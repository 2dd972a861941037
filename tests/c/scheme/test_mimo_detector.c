/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The multicode MIMO spreader and detectors, against a direct model and on degenerate channels. */
#include "mimo_model.h"

#include "scheme/mimo_sic/detector.h"

static mccdma_mimo_detector *open_detector(void)
{
    mccdma_mimo_detector *detector = mccdma_mimo_detector_create(&t.config, NULL);
    assert_non_null(detector);
    assert_true(mccdma_mimo_detector_set_channel(detector, &t.channel, NULL));
    assert_true(mccdma_mimo_detector_set_powers(detector, (unsigned)(t.streams / t.antennas),
                                                t.powers, NULL));
    return detector;
}

/* Asks for the bits apart, as that takes another path. */
static void detect(mccdma_mimo_detector *detector)
{
    const mccdma_complex *chips[MOST];
    for (size_t r = 0; r < MOST; r++)
        chips[r] = t.chips[r];
    mccdma_mimo_detect(detector, chips, PERIODS, NULL, NULL, t.bits);
    mccdma_mimo_detect(detector, chips, PERIODS, t.symbols, t.llrs, NULL);
    mccdma_mimo_detector_sinr(detector, t.sinr);
}

static void check_bit(size_t index, double llr)
{
    assert_near(t.llrs[index], llr, 0.01 * (1 + fabs(llr)));
    if (fabs(llr) > 0.01)
        assert_int_equal(t.bits[index], llr < 0);
}

/* Checks the LLRs of one axis, and gives its feedback and the expected squared error of that. */
static double weigh(size_t symbol, size_t axis, double variance, double *doubt)
{
    const double x = axis ? cimagf(t.symbols[symbol]) : crealf(t.symbols[symbol]);
    static const double all_levels[4][8] = {
        {0}, {1, -1}, {1, -1, 3, -3}, {3, -3, 5, -5, 1, -1, 7, -7}};
    static const double powers[] = {[1] = 1, [2] = 2, [4] = 10, [6] = 42};
    const size_t axis_bits = (t.per_symbol + 1) / 2, count = (size_t)1 << axis_bits;
    double levels[8] = {0}, costs[8] = {0}, sum = 0, mean = 0, power = 0;
    size_t best = 0;
    for (size_t i = 0; i < count; i++) {
        levels[i] = all_levels[axis_bits][i] / sqrt(powers[t.per_symbol]);
        costs[i] = square(x - levels[i]) / (2 * variance);
        best = costs[i] < costs[best] ? i : best;
    }
    for (size_t bit = 0; bit < axis_bits; bit++) {
        double least[] = {INFINITY, INFINITY};
        for (size_t i = 0; i < count; i++)
            least[i >> bit & 1] = fmin(least[i >> bit & 1], costs[i]);
        check_bit(symbol * t.per_symbol + 2 * bit + axis, least[1] - least[0]);
    }
    for (size_t i = 0; i < count; i++) {
        const double chance = exp(costs[best] - costs[i]);
        sum += chance;
        mean += chance * levels[i];
        power += chance * square(levels[i]);
    }
    const double feedback = t.config.soft_feedback ? mean / sum : levels[best];
    *doubt = (power - 2 * feedback * mean) / sum + square(feedback);
    return feedback;
}

/* Decides on the detector's own estimates, so that rounding at a threshold does not spread. */
static void check_period(size_t p)
{
    double complex y[ROWS];
    double fed[STREAMS][2] = {0}, mses[STREAMS][2] = {0};
    for (size_t i = 0; i < t.rows; i++)
        y[i] = t.chips[i / t.window][p * (t.factor + t.config.format.guard) + i % t.window];
    for (size_t i = 0; i < t.streams; i++) {
        const layer *now = t.layers + i;
        double complex estimate = matrix_inner(y, now->filter, t.rows);
        double variance[] = {now->variance[0], now->variance[1]};
        const size_t first = i - i % t.antennas;
        for (size_t j = t.config.detector == MCCDMA_MIMO_SPACE ? first : 0; j < i; j++) {
            const size_t s = t.layers[j].stream;
            const double complex g = now->gains[s];
            estimate -= g * (fed[j][0] + I * fed[j][1]);
            for (size_t axis = 0; axis < 2; axis++)
                variance[axis] +=
                    j >= first || is_group()
                        ? square(creal(g)) * mses[j][axis] + square(cimag(g)) * mses[j][!axis]
                        : now->leak[s % t.antennas] * t.energies[s] * (mses[j][0] + mses[j][1]);
        }
        const size_t symbol = p * t.streams + now->stream;
        assert_near(t.symbols[symbol], estimate, t.config.soft_feedback ? 5e-3 : 5e-4);
        for (size_t axis = 0; axis < min_size(t.per_symbol, 2); axis++)
            fed[i][axis] = weigh(symbol, axis, variance[axis], &mses[i][axis]);
        assert_near(t.sinr[now->stream] * (now->variance[0] + now->variance[1]), 1, 1e-3);
    }
}

static mccdma_mimo_config with_detector(mccdma_mimo_config config, unsigned kind)
{
    config.detector = (mccdma_mimo_method)(kind % 3);
    config.nulling = (mccdma_nulling)(kind / 3 % 2);
    return config;
}

static const mccdma_mimo_config SHAPES[] = {
    {.format = {1, 1, 1, 1, 0}, .rx_antennas = 1, .taps = 1},
    {.format = {2, 2, 2, 1, 3}, .rx_antennas = 3, .taps = 2},
    {.format = {2, 16, 7, 4, 9}, .rx_antennas = 1, .taps = 5},
    {.format = {3, 8, 5, 0, 2}, .rx_antennas = 4, .taps = 3},
    {.format = {4, 32, 8, 2, 1}, .rx_antennas = 4, .taps = 3},
    {.format = {5, 4, 4, 3, 7}, .rx_antennas = 7, .taps = 2},
    {.format = {6, 8, 2, 1, 4}, .rx_antennas = 5, .taps = 2},
    {.format = {7, 8, 1, 3, 5}, .rx_antennas = 6, .taps = 4},
    {.format = {8, 8, 3, 1, 6}, .rx_antennas = 8, .taps = 2},
    {.format = {1, 8, 8, 2, 8}, .rx_antennas = 2, .taps = 3}};

static void detectors_match_the_model(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 12 * COUNT_OF(SHAPES); i++) {
        mccdma_mimo_config config = with_detector(SHAPES[i / 12], i);
        config.soft_feedback = i / 6 % 2;
        config.modulation = (mccdma_modulation)(i / 12 % 4);
        if (config.detector == MCCDMA_MIMO_GROUP)
            config.format.guard = config.taps;
        draw_channel(config, config.modulation >= MCCDMA_16QAM ? 0.3F : 2);
        send();
        design_all();
        mccdma_mimo_detector *detector = open_detector();
        FOR_EACH_SIMD_LEVEL
        {
            detect(detector);
            for (size_t p = 0; p < PERIODS; p++)
                check_period(p);
        }
        mccdma_mimo_detector_destroy(detector);
    }
}

static void swap_stages(size_t a, size_t b)
{
    for (size_t code = 0; code < t.streams / t.antennas; code++)
        t.stages[code] = t.stages[code] == a ? b : t.stages[code] == b ? a : t.stages[code];
}

/* Footnote 2, by designing the whole detector for every candidate at every stage. */
static void order_by_worst_stream(void)
{
    const size_t codes = t.streams / t.antennas;
    for (size_t stage = 0; stage < codes; stage++) {
        size_t best = stage;
        double least = INFINITY;
        for (size_t other = stage; other < codes; other++) {
            swap_stages(stage, other);
            design_all();
            swap_stages(stage, other);
            double worst = 0;
            for (size_t i = stage * t.antennas; i < (stage + 1) * t.antennas; i++)
                worst = fmax(worst, t.layers[i].variance[0] + t.layers[i].variance[1]);
            best = worst < least ? other : best;
            least = fmin(least, worst);
        }
        swap_stages(stage, best);
    }
}

static void the_orderings_of_the_footnotes_match_the_model(void **state)
{
    (void)state;
    size_t moved[2] = {0};
    for (unsigned i = 0; i < 12; i++) {
        const bool by_norm = i % 4 < 2, max_min = i % 4 > 0;
        mccdma_mimo_config config = SHAPES[2 + i / 4 % 2];
        config.detector = MCCDMA_MIMO_TWO_STAGE;
        config.nulling = i % 4 == 3 ? MCCDMA_NULLING_MMSE : MCCDMA_NULLING_ZF;
        config.modulation = MCCDMA_QPSK;
        draw_channel(config, 2);
        send();
        design_all();
        size_t usual[STREAMS] = {0};
        for (size_t s = 0; s < t.streams; s++)
            usual[s] = t.layers[s].stream;
        mccdma_mimo_detector *detector = open_detector();
        t.by_norm = by_norm;
        if (by_norm)
            mimo_nulling_order_by_norm(detector->nulling);
        if (max_min) {
            mimo_detector_order_codes(detector);
            order_by_worst_stream();
        }
        design_all();
        for (size_t s = 0; s < t.streams; s++)
            moved[max_min] += usual[s] != t.layers[s].stream;
        detect(detector);
        for (size_t p = 0; p < PERIODS; p++)
            check_period(p);
        mccdma_mimo_detector_destroy(detector);
    }
    assert_true(moved[0] > 0 && moved[1] > 0);
}

static void spreader_matches_the_model(void **state)
{
    (void)state;
    static mccdma_complex out[MOST][CHIPS];
    mccdma_complex *chips[MOST];
    for (size_t m = 0; m < MOST; m++)
        chips[m] = out[m];
    for (size_t i = 0; i < COUNT_OF(SHAPES); i++) {
        draw_channel(SHAPES[i], 0);
        send();
        const size_t period = t.factor + t.config.format.guard, codes = SHAPES[i].format.codes;
        mccdma_mimo_spreader *spreader = mccdma_mimo_spreader_create(&t.config.format, NULL);
        assert_true(mccdma_mimo_spreader_set_powers(spreader, (unsigned)codes, t.powers, NULL));
        FOR_EACH_SIMD_LEVEL
        {
            mccdma_mimo_spread(spreader, t.sent, 3, chips);
            for (size_t j = 0; j < 3 * period * t.antennas; j++) {
                const size_t m = j % t.antennas, n = j / t.antennas;
                double complex sum = 0;
                for (size_t s = m; s < t.streams; s += t.antennas)
                    sum += sqrt(t.energies[s]) * t.sent[n / period * t.streams + s] *
                           chip(s / t.antennas, n % period);
                assert_near(out[m][n], sum, 1e-5);
            }
        }
        mccdma_mimo_spreader_destroy(spreader);
    }
}

/* Returns how many streams are erased. */
static size_t check_finite(void)
{
    size_t erased = 0;
    for (size_t i = 0; i < PERIODS * t.streams * t.per_symbol; i++) {
        const float sinr = t.sinr[i / t.per_symbol % t.streams];
        const float size = cabsf(t.symbols[i / t.per_symbol]);
        assert_true(isfinite(size) && isfinite(t.llrs[i]) && isfinite(sinr) && sinr >= 0);
        assert_true(sinr > 0 || (size == 0 && t.llrs[i] == 0 && t.bits[i] == 0));
    }
    for (size_t s = 0; s < t.streams; s++)
        erased += t.sinr[s] == 0;
    return erased;
}

static void degenerate_channels_erase_streams(void **state)
{
    (void)state;
    const float scales[] = {1, 0, 1e-22F, 1e7F};
    for (unsigned i = 0; i < 96; i++) {
        const bool twin = i / 6 % 2;
        const float scale = scales[i / 24];
        mccdma_mimo_config config = with_detector(SHAPES[3], i);
        config.modulation = MCCDMA_16QAM;
        config.format.guard = 2;
        config.soft_feedback = i / 24 % 2 == twin;
        draw_channel(config, i / 12 % 2 ? 0.01F : 0);
        /* Antenna 1 is dead, or the same as antenna 0. */
        for (size_t j = 0; j < COUNT_OF(t.gains); j++)
            t.gains[j] = j / 3 % 3 != 1 ? scale * t.gains[j] : twin ? t.gains[j - 3] : 0;
        send();
        t.chips[0][50] = NAN;
        t.chips[1][90] = INFINITY;
        mccdma_mimo_detector *detector = open_detector();
        FOR_EACH_SIMD_LEVEL
        {
            detect(detector);
            const size_t erased = check_finite();
            if (scale == 0)
                assert_int_equal(erased, t.streams);
            else if (scale == 1 && (!twin || config.nulling == MCCDMA_NULLING_ZF))
                assert_int_equal(erased, config.format.codes);
        }
        mccdma_mimo_detector_destroy(detector);
    }
}

static void a_refused_channel_erases_every_stream(void **state)
{
    (void)state;
    for (unsigned kind = 0; kind < 6; kind++) {
        draw_channel(with_detector(SHAPES[2], kind), 0.1F);
        send();
        mccdma_mimo_detector *detector = open_detector();
        detect(detector);
        assert_int_equal(check_finite(), 0);
        mccdma_channel bad = t.channel;
        bad.noise = NAN;
        assert_refused(mccdma_mimo_detector_set_channel(detector, &bad, &error), "noise");
        bad.taps = 1;
        assert_refused(mccdma_mimo_detector_set_channel(detector, &bad, &error), "too few");
        t.gains[7] = NAN;
        assert_refused(mccdma_mimo_detector_set_channel(detector, &t.channel, &error), "gain 7");
        t.powers[3] = -1;
        assert_refused(mccdma_mimo_detector_set_powers(detector, 2, t.powers, &error), "code 1");
        detect(detector);
        assert_int_equal(check_finite(), t.streams);
        mccdma_mimo_detector_destroy(detector);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(detectors_match_the_model),
        cmocka_unit_test(the_orderings_of_the_footnotes_match_the_model),
        cmocka_unit_test(spreader_matches_the_model),
        cmocka_unit_test(degenerate_channels_erase_streams),
        cmocka_unit_test(a_refused_channel_erases_every_stream),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
