/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Power distribution control against direct models of the detectors, and closed forms. */
#include "check.h"

#include "dsp/matrix.h"
#include <mccdma/power.h>

enum { MOST = 20, DRAWS = 1000 };

static const unsigned THREE_USERS[] = {0, 1, 0, 2, 1, 2, 2, 0};

typedef struct {
    mccdma_power_config config;
    mccdma_power_control *control;
    mccdma_complex signatures[MOST * MOST];
    float powers[MOST], sinrs[MOST];
} bench;

static bench start(mccdma_power_config config)
{
    bench self = {.config = config, .control = mccdma_power_control_create(&config, NULL)};
    assert_non_null(self.control);
    return self;
}

/* Independent Rayleigh chips, with a mean energy of 1 for a signature. */
static const mccdma_complex *draw(void *context, size_t index)
{
    bench *self = context;
    test_random random = {.seed = random_word(5, index)};
    for (size_t i = 0; i < self->config.rows * self->config.columns; i++)
        self->signatures[i] = draw_gaussian(&random) / sqrtf((float)self->config.rows);
    return self->signatures;
}

/* Returns the mean power. */
static double update(bench *self, float noise)
{
    assert_true(mccdma_power_control_update(self->control, self->signatures, noise, self->powers,
                                            self->sinrs, NULL));
    double sum = 0;
    for (size_t l = 0; l < self->config.columns; l++) {
        assert_true(isfinite(self->powers[l]) && self->powers[l] >= 0);
        assert_true(isfinite(self->sinrs[l]) && self->sinrs[l] >= 0);
        sum += self->powers[l];
    }
    return sum / (double)self->config.columns;
}

static void calibrate(bench *self, size_t draws, float noise)
{
    const mccdma_power_ensemble ensemble = {draw, self, draws};
    assert_true(mccdma_power_control_calibrate(self->control, &ensemble, noise, NULL));
}

static double complex chip(const bench *self, size_t m, size_t l)
{
    return self->signatures[m * self->config.columns + l];
}

/* Builds the detector's filter over the chips, and measures what passes it. Zero forcing is MMSE
 * that expects next to no noise. With `real`, everything is BPSK and only the real axis counts. */
static double direct_sinr(const bench *self, size_t l, double noise, bool real)
{
    const size_t chips = self->config.rows;
    const mccdma_sic_method detector = self->config.detector;
    const double loading = detector == MCCDMA_DETECTOR_ZF_SIC ? 1e-9 : noise;
    double complex covariance[MOST * MOST] = {0}, filter[MOST];
    for (size_t m = 0; m < chips; m++) {
        filter[m] = chip(self, m, l);
        covariance[m * chips + m] = loading;
        for (size_t j = 0; j < l && detector != MCCDMA_DETECTOR_MF_SIC; j++)
            for (size_t n = 0; n < chips; n++)
                covariance[m * chips + n] +=
                    self->powers[j] * chip(self, m, j) * conj(chip(self, n, j));
    }
    matrix_cholesky(covariance, chips);
    matrix_solve(covariance, chips, filter);
    double harm = 0;
    for (size_t m = 0; m < chips; m++)
        harm += noise * pow(cabs(filter[m]), 2);
    for (size_t j = 0;; j++) {
        double complex gain = 0;
        for (size_t m = 0; m < chips; m++)
            gain += conj(filter[m]) * chip(self, m, j);
        if (j == l)
            return self->powers[j] * pow(cabs(gain), 2) / harm;
        harm += self->powers[j] * (real ? 2 * pow(creal(gain), 2) : pow(cabs(gain), 2));
    }
}

static void check_short_term(mccdma_power_config config, mccdma_modulation modulation, float noise)
{
    const bool real = config.detector == MCCDMA_DETECTOR_MF_SIC && modulation == MCCDMA_BPSK;
    bench self = start(config);
    mccdma_power_control_set_modulation(self.control, 0, modulation);
    draw(&self, config.rows);
    assert_near(update(&self, noise), 1, 1e-6);
    double received[MOST] = {0};
    for (size_t l = 0; l < config.columns; l++) {
        for (size_t m = 0; m < config.rows; m++)
            received[l] += self.powers[l] * pow(cabs(chip(&self, m, l)), 2);
        assert_near(self.sinrs[l] / direct_sinr(&self, l, noise, real), 1, 1e-4);
        if (config.rule == MCCDMA_POWER_EQUAL)
            assert_near(self.powers[l], 1, 0);
        else if (config.rule == MCCDMA_POWER_EQUAL_RECEIVED)
            assert_near(received[l] / received[0], 1, 1e-5);
        else
            assert_near(self.sinrs[l] / self.sinrs[0], 1, 1e-3);
    }
    mccdma_power_control_destroy(self.control);
}

static void short_term_rules_match_the_detectors(void **state)
{
    (void)state;
    const size_t shapes[][2] = {{1, 1}, {16, 16}, {20, 17}, {9, 3}, {4, 7}};
    FOR_EACH_SIMD_LEVEL
    for (size_t shape = 0; shape < COUNT_OF(shapes); shape++)
        for (int detector = MCCDMA_DETECTOR_MF_SIC; detector <= MCCDMA_DETECTOR_MMSE_SIC;
             detector++)
            for (int rule = MCCDMA_POWER_EQUAL; rule <= MCCDMA_POWER_EQUAL_BER; rule++) {
                const mccdma_power_config config = {.rows = shapes[shape][0],
                                                    .columns = shapes[shape][1],
                                                    .detector = detector,
                                                    .rule = rule};
                if (detector == MCCDMA_DETECTOR_ZF_SIC && config.columns > config.rows)
                    continue;
                check_short_term(config, MCCDMA_BPSK, 0.01F);
                check_short_term(config, MCCDMA_QPSK, 2);
            }
}

static mccdma_power_config shared(mccdma_sic_method detector, mccdma_power_rule rule,
                                  mccdma_power_constraint constraint)
{
    return (mccdma_power_config){8, 8, detector, rule, constraint, 4, THREE_USERS};
}

static void denser_constellations_get_more(void **state)
{
    (void)state;
    bench self = start(shared(MCCDMA_DETECTOR_MMSE_SIC, MCCDMA_POWER_EQUAL_BER, 0));
    mccdma_power_control_set_modulation(self.control, 1, MCCDMA_QPSK);
    mccdma_power_control_set_modulation(self.control, 2, MCCDMA_16QAM);
    draw(&self, 0);
    update(&self, 0.01F);
    assert_near(self.sinrs[1] / self.sinrs[0], 2, 1e-2);
    assert_near(self.sinrs[3] / self.sinrs[0], 10, 1e-2);
    mccdma_power_control_destroy(self.control);
}

static double user_error_rate(const bench *self, unsigned user)
{
    double sum = 0, count = 0;
    for (size_t l = 0; l < self->config.columns; l++)
        if (THREE_USERS[l] == user) {
            sum += erfc(sqrt((double)self->sinrs[l])) / 2;
            count++;
        }
    return sum / count;
}

/* Karush, Kuhn and Tucker: more power gains a user as much on any symbol that has some, and no more
 * on one that has none. */
static void optimal_powers_cannot_be_bettered(void **state)
{
    (void)state;
    bench self = start(shared(MCCDMA_DETECTOR_ZF_SIC, MCCDMA_POWER_OPTIMAL, MCCDMA_POWER_SHORT));
    unsigned unpowered = 0;
    for (size_t index = 0; index < 60; index++) {
        const float noise = index % 2 ? 3 : 0.03F;
        draw(&self, index);
        assert_near(update(&self, noise), 1, 1e-6);
        bench even = self;
        double worth[8], best[3] = {0};
        for (size_t l = 0; l < 8; l++) {
            even.powers[l] = 1;
            worth[l] = direct_sinr(&even, l, noise, false) * exp(-(double)self.sinrs[l]);
            best[THREE_USERS[l]] = fmax(best[THREE_USERS[l]], worth[l]);
        }
        for (size_t l = 0; l < 8; l++) {
            unpowered += self.powers[l] == 0;
            if (self.powers[l] > 0)
                assert_near(worth[l] / best[THREE_USERS[l]], 1, 5e-3);
        }
        for (unsigned user = 1; user < 3; user++)
            assert_near(user_error_rate(&self, user) / user_error_rate(&self, 0), 1, 5e-3);
    }
    assert_true(unpowered > 10);
    mccdma_power_control_destroy(self.control);
}

/* E[1 / gain] is n / (n - 1) for n branches. */
static void inversion_costs_what_theory_says(void **state)
{
    (void)state;
    bench self = start((mccdma_power_config){6, 1, MCCDMA_DETECTOR_MMSE_SIC, MCCDMA_POWER_EQUAL_BER,
                                             MCCDMA_POWER_LONG, 1e6, NULL});
    calibrate(&self, MCCDMA_POWER_MAX_DRAWS, 0.1F);
    draw(&self, 9999);
    update(&self, 0.1F);
    assert_near(self.sinrs[0], 10 * 5.0 / 6, 0.2);
    mccdma_power_control_destroy(self.control);
}

typedef struct {
    double power, rates[3], least_rate, most_rate; /* the last two of user 0, below the cap */
    unsigned capped;
} tally;

static tally run(bench *self, size_t first, size_t draws, float noise)
{
    tally sum = {.least_rate = 1};
    for (size_t index = first; index < first + draws; index++) {
        draw(self, index);
        const double power = update(self, noise);
        assert_true(power < self->config.cap + 1e-5);
        sum.power += power / (double)draws;
        for (unsigned user = 0; user < 3; user++)
            sum.rates[user] += user_error_rate(self, user) / (double)draws;
        if (power > self->config.cap - 1e-3) {
            sum.capped++;
            continue;
        }
        sum.least_rate = fmin(sum.least_rate, user_error_rate(self, 0));
        sum.most_rate = fmax(sum.most_rate, user_error_rate(self, 0));
    }
    return sum;
}

/* Returns the calibrated error rate. */
static double check_long_term(mccdma_power_config config, bool capped)
{
    const float noise = 0.1F;
    bench self = start(config);
    calibrate(&self, DRAWS, noise);
    const tally fixed = run(&self, 0, DRAWS, noise);
    assert_near(fixed.power, 1, 2e-3);
    assert_true(fixed.capped > 0 || !capped);
    if (config.rule != MCCDMA_POWER_OPTIMAL || config.constraint == MCCDMA_POWER_LONG_EACH)
        assert_near(fixed.most_rate / fixed.least_rate, 1, 1e-3);
    assert_near(run(&self, 0, DRAWS, noise).power, fixed.power, 0);

    mccdma_power_control_reset(self.control);
    assert_near(run(&self, DRAWS, 1, noise).power, 1, 1e-3);
    run(&self, DRAWS, DRAWS, noise);
    const tally learned = run(&self, 0, (size_t)3 * DRAWS, noise);
    assert_near(learned.power, 1, 0.02);
    for (unsigned user = 0; user < 3; user++) {
        assert_near(fixed.rates[user] / fixed.rates[0], 1, 0.01);
        assert_near(learned.rates[user] / fixed.rates[0], 1, 0.25);
    }
    run(&self, 0, DRAWS, noise * 10);
    assert_near(run(&self, DRAWS, DRAWS, noise * 10).power, 1, 0.05);
    mccdma_power_control_destroy(self.control);
    return fixed.rates[0];
}

static void long_term_levels_are_calibrated_and_learned(void **state)
{
    (void)state;
    const mccdma_sic_method zf = MCCDMA_DETECTOR_ZF_SIC;
    const mccdma_power_rule balanced = MCCDMA_POWER_EQUAL_BER, optimal = MCCDMA_POWER_OPTIMAL;
    check_long_term(shared(MCCDMA_DETECTOR_MF_SIC, balanced, MCCDMA_POWER_LONG), false);
    const double mmse =
        check_long_term(shared(MCCDMA_DETECTOR_MMSE_SIC, balanced, MCCDMA_POWER_LONG), false);
    const double inverted = check_long_term(shared(zf, balanced, MCCDMA_POWER_LONG), true);
    const double each = check_long_term(shared(zf, optimal, MCCDMA_POWER_LONG_EACH), true);
    const double all = check_long_term(shared(zf, optimal, MCCDMA_POWER_LONG), false);
    assert_true(mmse < inverted && all < each && each < inverted);
}

/* Symbol 1 is silent, and symbol 5 repeats symbol 2. */
static void check_singular(mccdma_power_config config, float scale, float noise)
{
    bench self = start(config);
    assert_near(update(&self, noise), 1, 0);
    draw(&self, 3);
    for (size_t m = 0; m < 8; m++) {
        mccdma_complex *row = self.signatures + m * 8;
        row[1] = 0;
        row[5] = row[2] * make_complex(0.3F, 0.7F);
        for (size_t l = 0; l < 8; l++)
            row[l] *= scale;
    }
    const double power = update(&self, noise);
    assert_true(power < config.cap);
    if (config.constraint == MCCDMA_POWER_SHORT)
        assert_near(power, 1, 1e-6);
    assert_true(self.powers[1] == 1 && self.sinrs[1] == 0);
    if (config.detector == MCCDMA_DETECTOR_ZF_SIC && scale == 1)
        assert_true(self.powers[5] == 0 && self.sinrs[5] == 0 && self.sinrs[0] > 0);
    calibrate(&self, 10, noise);
    assert_true(update(&self, noise) < config.cap + 1e-5);
    mccdma_power_control_destroy(self.control);
}

static void singular_and_extreme_channels_give_finite_powers(void **state)
{
    (void)state;
    const float cases[][2] = {{1, 0.1F}, {1, 0}, {1e-20F, 1}, {1e18F, 1e-30F}, {1e-30F, 1e30F}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        for (int limit = MCCDMA_POWER_SHORT; limit <= MCCDMA_POWER_LONG_EACH; limit++) {
            for (int kind = MCCDMA_DETECTOR_MF_SIC; kind <= MCCDMA_DETECTOR_MMSE_SIC; kind++)
                check_singular(shared(kind, MCCDMA_POWER_EQUAL_BER, limit), cases[i][0],
                               cases[i][1]);
            check_singular(shared(MCCDMA_DETECTOR_ZF_SIC, MCCDMA_POWER_OPTIMAL, limit), cases[i][0],
                           cases[i][1]);
        }
}

static void bad_input_is_refused(void **state)
{
    (void)state;
    mccdma_power_config config = shared(MCCDMA_DETECTOR_MMSE, MCCDMA_POWER_OPTIMAL, 1);
    assert_refused(mccdma_power_control_create(&config, &error), "mf-sic, zf-sic or mmse-sic");
    config.detector = MCCDMA_DETECTOR_MMSE_SIC;
    assert_refused(mccdma_power_control_create(&config, &error), "optimal needs detector zf-sic");
    config.detector = MCCDMA_DETECTOR_ZF_SIC;
    config.cap = 0.5;
    assert_refused(mccdma_power_control_create(&config, &error), "cap must be");
    config.cap = 2;
    config.columns = 0;
    assert_refused(mccdma_power_control_create(&config, &error), "columns must be from 1 to");
    config.columns = 2;
    config.owners = THREE_USERS + 2;
    assert_refused(mccdma_power_control_create(&config, &error), "owners must be 0 to 1");
    config.owners = NULL;

    bench self = start(config);
    const mccdma_power_ensemble none = {draw, &self, 0}, some = {draw, &self, 5};
    assert_refused(mccdma_power_control_calibrate(self.control, &none, 1, &error), "draws must");
    assert_refused(mccdma_power_control_calibrate(self.control, &some, NAN, &error), "noise must");
    self.signatures[3] = NAN;
    assert_refused(
        mccdma_power_control_update(self.control, self.signatures, 1, self.powers, NULL, &error),
        "symbol 1 must be finite");
    mccdma_power_control_destroy(self.control);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(short_term_rules_match_the_detectors),
        cmocka_unit_test(denser_constellations_get_more),
        cmocka_unit_test(optimal_powers_cannot_be_bettered),
        cmocka_unit_test(inversion_costs_what_theory_says),
        cmocka_unit_test(long_term_levels_are_calibrated_and_learned),
        cmocka_unit_test(singular_and_extreme_channels_give_finite_powers),
        cmocka_unit_test(bad_input_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
