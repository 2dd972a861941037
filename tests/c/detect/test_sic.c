/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The model solves for each stage's filter on its own, in double precision, by elimination. */
#include "check.h"

#include "detect/sic/state.h"
#include <stdlib.h>

enum { MOST = 264, VECTORS = 75, DETECTORS = MCCDMA_DETECTOR_MMSE_SIC + 1 };

typedef struct {
    test_random random;
    mccdma_sic_config config;
    size_t rows, columns, count, per_vector;
    float noise, amplitudes[MOST], sinr[MOST];
    mccdma_modulation modulations[MOST];
    size_t first_bits[MOST];
    mccdma_complex signatures[MOST * MOST], received[VECTORS * MOST];
    mccdma_complex symbols[VECTORS * MOST + 1];
    float llrs[MOST_BITS_PER_SYMBOL * VECTORS * MOST + 1];
    uint8_t sent[MOST_BITS_PER_SYMBOL * VECTORS * MOST],
        bits[MOST_BITS_PER_SYMBOL * VECTORS * MOST + 1];
    double complex system[MOST][MOST + 1], filters[MOST][MOST], responses[MOST][MOST];
} trial;

static trial t;

static double square(double x)
{
    return x * x;
}

static double complex h(size_t row, size_t column)
{
    return (double complex)t.signatures[row * t.columns + column] * t.amplitudes[column];
}

static void draw_channel(mccdma_sic_config config, bool mixed, float noise)
{
    t.config = config;
    t.rows = config.rows;
    t.columns = config.columns;
    t.noise = noise;
    t.per_vector = 0;
    for (size_t i = 0; i < t.rows * t.columns; i++)
        t.signatures[i] = draw_gaussian(&t.random) / sqrtf((float)t.rows);
    for (size_t c = 0; c < t.columns; c++) {
        t.amplitudes[c] = 0.5F + (float)draw_uniform(&t.random);
        t.modulations[c] = mixed ? (mccdma_modulation)(c % MODULATIONS) : config.modulation;
        t.first_bits[c] = t.per_vector;
        t.per_vector += mccdma_bits_per_symbol(t.modulations[c]);
    }
}

static void send(size_t count)
{
    t.count = count;
    fill_bits(&t.random, t.sent, count * t.per_vector);
    for (size_t v = 0; v < count; v++) {
        mccdma_complex *y = t.received + v * t.rows, x;
        for (size_t r = 0; r < t.rows; r++)
            y[r] = sqrtf(t.noise) * draw_gaussian(&t.random);
        for (size_t c = 0; c < t.columns; c++) {
            mccdma_map(t.modulations[c], t.sent + v * t.per_vector + t.first_bits[c], 1, &x);
            for (size_t r = 0; r < t.rows; r++)
                y[r] += (mccdma_complex)h(r, c) * x;
        }
    }
}

/* Also checks that the outputs end where they should, and do not depend on which are wanted. */
static mccdma_sic *detect(void)
{
    static uint8_t bits_alone[sizeof t.bits];
    static float llrs_alone[COUNT_OF(t.llrs)];
    const size_t total = t.count * t.per_vector;
    mccdma_sic *sic = mccdma_sic_create(&t.config, NULL);
    assert_true(mccdma_sic_set_channel(sic, t.signatures, t.amplitudes, t.noise, NULL));
    sic_set_modulations(sic, t.modulations);
    assert_int_equal(sic_bits_per_vector(sic), t.per_vector);
    t.symbols[t.count * t.columns] = t.llrs[total] = t.bits[total] = 7;
    mccdma_sic_detect(sic, t.received, t.count, NULL, NULL, bits_alone);
    mccdma_sic_detect(sic, t.received, t.count, NULL, llrs_alone, NULL);
    mccdma_sic_detect(sic, t.received, t.count, t.symbols, t.llrs, t.bits);
    mccdma_sic_sinr(sic, t.sinr);
    assert_true(t.symbols[t.count * t.columns] == 7 && t.llrs[total] == 7 && t.bits[total] == 7);
    for (size_t i = 0; i < total; i++) {
        assert_true(isfinite(t.llrs[i]) && t.bits[i] == (t.llrs[i] < 0));
        if (t.noise > 0) {
            assert_near(llrs_alone[i], t.llrs[i], 1e-2 * (1 + fabsf(t.llrs[i])));
            assert_true(bits_alone[i] == t.bits[i] || fabsf(t.llrs[i]) < 1e-2);
        }
    }
    for (size_t i = 0; i < t.count * t.columns; i++)
        assert_true(isfinite(power_of(t.symbols[i])) && isfinite(t.sinr[i % t.columns]));
    return sic;
}

static bool cancels(void)
{
    return t.config.detector >= MCCDMA_DETECTOR_MF_SIC;
}

/* Solves (H^H H + load I) w = e_k over the first `size` places, or I w = e_k for MF. */
static void solve_stage(const unsigned *order, size_t size, size_t k)
{
    const int family = (int)t.config.detector % 3;
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j < size; j++) {
            const double diagonal[] = {1, 0, t.noise};
            t.system[i][j] = i == j ? diagonal[family] : 0;
            for (size_t r = 0; family != MCCDMA_DETECTOR_MF && r < t.rows; r++)
                t.system[i][j] += conj(h(r, order[i])) * h(r, order[j]);
        }
        t.system[i][size] = i == k;
    }
    for (size_t p = 0; p < size; p++)
        for (size_t i = 0; i < size; i++) {
            const double complex ratio = t.system[i][p] / t.system[p][p];
            for (size_t j = p; i != p && j <= size; j++)
                t.system[i][j] -= ratio * t.system[p][j];
        }
}

/* Sets the unit-gain filter of place k and its response, and returns its SINR. */
static double model_filter(const unsigned *order, size_t size, size_t k)
{
    double complex *filter = t.filters[k], *response = t.responses[k], gain = 0;
    solve_stage(order, size, k);
    for (size_t r = 0; r < t.rows; r++) {
        filter[r] = 0;
        for (size_t j = 0; j < size; j++)
            filter[r] += conj(h(r, order[j]) * t.system[j][size] / t.system[j][j]);
        gain += filter[r] * h(r, order[k]);
    }
    double disturbance = 0;
    for (size_t r = 0; r < t.rows; r++) {
        filter[r] /= gain;
        disturbance += t.noise * square(cabs(filter[r]));
    }
    for (size_t j = 0; j < t.columns; j++) {
        response[j] = 0;
        for (size_t r = 0; r < t.rows; r++)
            response[j] += filter[r] * h(r, order[j]);
        disturbance += j < size && j != k ? square(cabs(response[j])) : 0;
    }
    return 1 / disturbance;
}

typedef struct {
    double feedback, mse;
} axis;

/* Checks the LLRs of one axis by listing its levels. */
static axis model_axis(mccdma_modulation modulation, double x, double variance, const float *llrs)
{
    const constellation shape = constellations[modulation];
    const size_t count = (size_t)1 << shape.axis_bits;
    double levels[1 << MOST_AXIS_BITS] = {0}, cost[1 << MOST_AXIS_BITS] = {0};
    double total = 0, mean = 0, power = 0;
    size_t best = 0;
    for (size_t i = 0; i < count; i++) {
        uint8_t bits[MOST_BITS_PER_SYMBOL] = {0};
        for (size_t b = 0; b < shape.axis_bits; b++)
            bits[b * shape.axes] = i >> b & 1;
        mccdma_complex point;
        mccdma_map(modulation, bits, 1, &point);
        levels[i] = crealf(point);
        cost[i] = square(x - levels[i]) / (2 * variance);
        best = cost[i] < cost[best] ? i : best;
    }
    for (size_t b = 0; b < shape.axis_bits; b++) {
        double least[2] = {INFINITY, INFINITY};
        for (size_t i = 0; i < count; i++)
            least[i >> b & 1] = fmin(least[i >> b & 1], cost[i]);
        const double wanted = least[1] - least[0];
        assert_near(llrs[b * shape.axes], wanted, 2e-3 * (1 + fabs(wanted)));
    }
    for (size_t i = 0; i < count; i++) {
        const double p = exp(cost[best] - cost[i]);
        total += p;
        mean += p * levels[i];
        power += p * square(levels[i]);
    }
    const double feedback = t.config.soft_feedback ? mean / total : levels[best];
    return (axis){feedback, (power - 2 * feedback * mean) / total + square(feedback)};
}

/* Each stage goes on from the detector's own estimate, so that a near tie cannot part the two. */
static void model_vector(const unsigned *order, size_t v)
{
    axis axes[MOST][2];
    for (size_t j = 0; j < t.columns; j++) {
        const double in_phase = t.modulations[order[j]] == MCCDMA_BPSK ? 1 : 0.5;
        axes[j][0] = (axis){0, in_phase};
        axes[j][1] = (axis){0, 1 - in_phase};
    }
    for (size_t k = t.columns; k-- > 0;) {
        double complex x = 0;
        double variance[2] = {0};
        for (size_t r = 0; r < t.rows; r++) {
            x += t.filters[k][r] * t.received[v * t.rows + r];
            variance[1] = variance[0] += t.noise * square(cabs(t.filters[k][r])) / 2;
        }
        for (size_t j = 0; j < t.columns; j++) {
            const double complex leak = j == k ? 0 : t.responses[k][j];
            x -= leak * (axes[j][0].feedback + I * axes[j][1].feedback);
            for (int a = 0; a < 2; a++)
                variance[a] +=
                    square(creal(leak)) * axes[j][a].mse + square(cimag(leak)) * axes[j][1 - a].mse;
        }
        const mccdma_complex got = t.symbols[v * t.columns + order[k]];
        const mccdma_modulation modulation = t.modulations[order[k]];
        assert_near(got, x, 1e-3 * (1 + cabs(x)));
        for (int a = 0; a < (modulation == MCCDMA_BPSK ? 1 : 2); a++) {
            const axis decided = model_axis(modulation, a ? cimagf(got) : crealf(got), variance[a],
                                            t.llrs + v * t.per_vector + t.first_bits[order[k]] + a);
            if (cancels())
                axes[k][a] = decided;
        }
    }
}

static void compare_with_model(void)
{
    FOR_EACH_SIMD_LEVEL
    {
        mccdma_sic *sic = detect();
        const unsigned *order = sic->order;
        for (size_t k = 0; k < t.columns; k++) {
            const double sinr = model_filter(order, cancels() ? k + 1 : t.columns, k);
            assert_near(t.sinr[order[k]], sinr, 2e-3 * sinr);
            assert_true(t.config.ordering != MCCDMA_ORDERING_NONE || order[k] == k);
        }
        for (size_t v = 0; v < t.count; v++)
            model_vector(order, v);
        mccdma_sic_destroy(sic);
    }
}

static void every_detector_matches_the_model(void **state)
{
    (void)state;
    enum { KINDS = MODULATIONS + 1 }; /* the last mixes them */
    const unsigned shapes[][3] = {{1, 1, 1}, {8, 8, 16}, {7, 3, VECTORS}, {5, 9, 33}, {35, 19, 5}};
    for (size_t s = 0; s < COUNT_OF(shapes); s++)
        for (unsigned variant = 0; variant < DETECTORS * KINDS * 2; variant++) {
            const mccdma_sic_method detector = variant % DETECTORS;
            const unsigned kind = variant / DETECTORS % KINDS, ordering = draw_word(&t.random) % 3;
            if (detector % 3 == MCCDMA_DETECTOR_ZF && shapes[s][0] < shapes[s][1])
                continue;
            draw_channel((mccdma_sic_config){shapes[s][0], shapes[s][1], detector,
                                             kind % MODULATIONS, ordering,
                                             variant >= DETECTORS * KINDS},
                         kind == MODULATIONS, 0.05F);
            send(shapes[s][2]);
            compare_with_model();
        }
}

static void ordering_takes_the_best_column_at_each_stage(void **state)
{
    (void)state;
    for (int variant = 0; variant < 6; variant++) {
        const bool by_power = variant % 2;
        draw_channel((mccdma_sic_config){9, 8, MCCDMA_DETECTOR_MF_SIC + variant / 2, MCCDMA_QPSK,
                                         by_power ? MCCDMA_ORDERING_POWER : MCCDMA_ORDERING_SINR,
                                         false},
                     false, 0.1F);
        send(1);
        mccdma_sic *sic = detect();
        const unsigned *order = sic->order;
        for (size_t k = 1; k < t.columns; k++) {
            double excess = 0;
            for (size_t r = 0; r < t.rows; r++)
                excess += square(cabs(h(r, order[k]))) - square(cabs(h(r, order[k - 1])));
            assert_true(!by_power || excess > 0);
            for (size_t j = 0; !by_power && j < k; j++)
                assert_true(model_filter(order, k + 1, j) < t.sinr[order[k]] * 1.001);
        }
        mccdma_sic_destroy(sic);
    }
}

static void large_systems_are_solved(void **state)
{
    (void)state;
    const mccdma_sic_method detectors[] = {MCCDMA_DETECTOR_ZF, MCCDMA_DETECTOR_MMSE_SIC};
    for (size_t d = 0; d < COUNT_OF(detectors); d++) {
        draw_channel((mccdma_sic_config){MOST, 256, detectors[d], MCCDMA_16QAM, 0, true}, false, 0);
        send(3);
        FOR_EACH_SIMD_LEVEL
        {
            mccdma_sic_destroy(detect());
            assert_memory_equal(t.bits, t.sent, t.count * t.per_vector);
        }
    }
}

/* An LLR of size L claims to be wrong with probability 1 / (1 + e^L). */
static void llrs_predict_their_own_errors(void **state)
{
    (void)state;
    for (int variant = 0; variant < 6; variant++) {
        const mccdma_sic_config config = {16,          16, MCCDMA_DETECTOR_MMSE_SIC,
                                          variant / 2, 0,  variant % 2};
        double claimed = 0, errors = 0, sure = 0, sure_errors = 0;
        for (int draw = 0; draw < 60; draw++) {
            draw_channel(config, false, (const float[]){0.3F, 0.12F, 0.02F}[variant / 2]);
            send(VECTORS);
            mccdma_sic_destroy(detect());
            for (size_t i = 0; i < t.count * t.per_vector; i++) {
                claimed += 1 / (1 + expf(fabsf(t.llrs[i])));
                errors += t.bits[i] != t.sent[i];
                sure += fabsf(t.llrs[i]) > 6;
                sure_errors += fabsf(t.llrs[i]) > 6 && t.bits[i] != t.sent[i];
            }
        }
        assert_true(errors > 1000);
        assert_near(errors / claimed, 1, 0.25);
        assert_true(sure_errors < sure / (1 + exp(6)));
    }
}

static void assert_erased(size_t column)
{
    assert_true(t.sinr[column] == 0);
    for (size_t v = 0; v < t.count; v++) {
        assert_true(t.symbols[v * t.columns + column] == 0);
        for (size_t b = 0; b < mccdma_bits_per_symbol(t.modulations[column]); b++)
            assert_true(t.llrs[v * t.per_vector + t.first_bits[column] + b] == 0);
    }
}

/* Column 1 has no signature, 2 no amplitude, and 4 the signature of 3. */
static void singular_channels_give_erasures(void **state)
{
    (void)state;
    for (unsigned variant = 0; variant < DETECTORS * 24; variant++) {
        const unsigned detector = variant % DETECTORS, rest = variant / DETECTORS;
        draw_channel((mccdma_sic_config){12, 6, detector, 0, rest % 3, rest / 3 % 2}, true,
                     rest / 6 % 2 ? 1e-3F : 0);
        t.amplitudes[2] = 0;
        for (size_t r = 0; r < t.rows; r++) {
            t.signatures[r * t.columns + 1] = 0;
            t.signatures[r * t.columns + 4] = t.signatures[r * t.columns + 3];
        }
        send(9);
        FOR_EACH_SIMD_LEVEL
        {
            mccdma_sic_destroy(detect());
            assert_erased(1);
            assert_erased(2);
            if (detector % 3 != MCCDMA_DETECTOR_ZF)
                continue;
            assert_erased(t.sinr[4] == 0 ? 4 : 3);
            assert_true(t.sinr[3] + t.sinr[4] < 9); /* the most that the amplitudes can differ */
            assert_true(cancels() || t.bits[0] == t.sent[0]);
        }
    }
}

static void extreme_values_stay_finite(void **state)
{
    (void)state;
    const float sizes[] = {0, 1e-30F, 1e-11F, 1, 1e11F}, noises[] = {0, 1e-38F, 1e38F};
    for (unsigned variant = 0; variant < DETECTORS * 15; variant++) {
        const unsigned rest = variant / DETECTORS;
        draw_channel((mccdma_sic_config){4, 9, variant % DETECTORS, 0, variant % 5 % 3, rest % 2},
                     true, noises[rest / 5]);
        for (size_t c = 0; c < t.columns; c++)
            t.amplitudes[c] = sizes[c % 4 ? rest % 5 : draw_word(&t.random) % 5];
        send(3);
        t.received[0] = NAN;
        t.received[t.rows] = INFINITY;
        FOR_EACH_SIMD_LEVEL
        mccdma_sic_destroy(detect());
    }
}

static void bad_input_is_named(void **state)
{
    (void)state;
    assert_refused(mccdma_sic_create(&(mccdma_sic_config){.columns = 1}, &error), "rows");
    assert_refused(mccdma_sic_create(&(mccdma_sic_config){1, 513, 0, 0, 0, 0}, &error), "1 to 512");
    assert_refused(mccdma_sic_create(&(mccdma_sic_config){1, 1, 6, 0, 0, 0}, &error), "detector");
    assert_refused(mccdma_sic_create(&(mccdma_sic_config){1, 1, 0, 99, 0, 0}, &error),
                   "modulation");
    assert_refused(mccdma_sic_create(&(mccdma_sic_config){1, 1, 0, 0, 3, 0}, &error), "ordering");

    draw_channel((mccdma_sic_config){3, 3, MCCDMA_DETECTOR_MMSE_SIC, 0, 0, 0}, true, 0.1F);
    send(2);
    mccdma_sic *sic = detect();
    assert_refused(mccdma_sic_set_channel(sic, t.signatures, NULL, -1, &error), "noise");
    assert_refused(mccdma_sic_set_channel(sic, t.signatures, NULL, NAN, &error), "noise");
    t.signatures[4] = NAN;
    assert_refused(mccdma_sic_set_channel(sic, t.signatures, NULL, 1, &error), "column 1");
    mccdma_sic_detect(sic, t.received, t.count, t.symbols, t.llrs, NULL);
    mccdma_sic_sinr(sic, t.sinr);
    for (size_t c = 0; c < t.columns; c++)
        assert_erased(c);
    mccdma_sic_destroy(sic);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_detector_matches_the_model),
        cmocka_unit_test(ordering_takes_the_best_column_at_each_stage),
        cmocka_unit_test(large_systems_are_solved),
        cmocka_unit_test(llrs_predict_their_own_errors),
        cmocka_unit_test(singular_channels_give_erasures),
        cmocka_unit_test(extreme_values_stay_finite),
        cmocka_unit_test(bad_input_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
