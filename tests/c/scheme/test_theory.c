/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The analysis of MC-CDMA against closed forms and simulation. */
#include "check.h"

#include "dsp/matrix.h"
#include <mccdma/mc_cdma_theory.h>

/* Proakis's BPSK error rate for n equal branches, with `snr` on each. */
static double equal_branches(unsigned n, double snr)
{
    const double mu = sqrt(snr / (1 + snr));
    double sum = 0, term = 1;
    for (unsigned k = 0; k < n; k++) {
        sum += term;
        term *= (1 + mu) / 2 * (n + k) / (k + 1);
    }
    return pow((1 - mu) / 2, n) * sum;
}

static void single_user_bounds_match_closed_forms(void **state)
{
    (void)state;
    const double branches[] = {0.3, 0.3, 0.3, 0.3, 0.3, 0.3}, snrs[] = {0, 1e-3, 1, 40, 1e3};
    for (unsigned n = 1; n <= COUNT_OF(branches); n++)
        for (size_t i = 0; i < COUNT_OF(snrs); i++) {
            const double snr = snrs[i], inverted = erfc(sqrt(snr * 0.3 * (n - 1))) / 2;
            assert_near(mccdma_single_user_bound(MCCDMA_BPSK, branches, n, snr, false) /
                            equal_branches(n, snr * 0.3),
                        1, 1e-9);
            assert_near(mccdma_single_user_bound(MCCDMA_BPSK, branches, n, snr, true), inverted,
                        inverted * 1e-9);
        }
    assert_near(mccdma_single_user_bound(MCCDMA_QPSK, branches, 2, INFINITY, false), 0, 0);
}

static void single_user_bounds_match_drawn_channels(void **state)
{
    (void)state;
    enum { DRAWS = 40000 };
    const double branches[] = {0.4, 0.3, 0.2, 0.1}, snr = 5;
    test_random random = {.seed = 1};
    static float snrs[DRAWS];
    float inverse = 0;
    for (size_t draw = 0; draw < DRAWS; draw++) {
        for (size_t branch = 0; branch < 4; branch++)
            snrs[draw] += power_of(draw_gaussian(&random)) * (float)(snr * branches[branch]);
        inverse += 1 / snrs[draw] / DRAWS;
    }
    for (int modulation = MCCDMA_BPSK; modulation <= MCCDMA_64QAM; modulation++) {
        assert_near(mccdma_sic_lower_bound(modulation, snrs, DRAWS) /
                        mccdma_single_user_bound(modulation, branches, 4, snr, false),
                    1, 0.03);
        assert_near(mccdma_sic_lower_bound(modulation, &(float){1 / inverse}, 1) /
                        mccdma_single_user_bound(modulation, branches, 4, snr, true),
                    1, 0.05);
    }
    assert_near(mccdma_sic_lower_bound(MCCDMA_BPSK, (float[]){0, 1e9F}, 2), 0.25, 0);
}

enum { MOST = 6 };

typedef struct {
    size_t chips, symbols;
    double noise;
    mccdma_complex truth[MOST * MOST];
} link;

/* The exact MSE of symbol l when filter and feedback come from a channel that is wrong by `error`
 * in one entry. */
static double mismatched_mse(const link *self, size_t l, size_t entry, double complex error)
{
    const size_t chips = self->chips, symbols = self->symbols;
    double complex guess[MOST * MOST], covariance[MOST * MOST] = {0}, filter[MOST];
    for (size_t i = 0; i < COUNT_OF(guess); i++)
        guess[i] = self->truth[i] + (i == entry ? error : 0);
    for (size_t m = 0; m < chips; m++) {
        filter[m] = guess[m * symbols + l];
        covariance[m * chips + m] = self->noise;
        for (size_t n = 0; n < chips; n++)
            for (size_t j = 0; j <= l; j++)
                covariance[m * chips + n] += guess[m * symbols + j] * conj(guess[n * symbols + j]);
    }
    matrix_cholesky(covariance, chips);
    matrix_solve(covariance, chips, filter);
    double mse = 0;
    for (size_t m = 0; m < chips; m++)
        mse += self->noise * pow(cabs(filter[m]), 2);
    for (size_t j = 0; j < symbols; j++) {
        double complex miss = j == l ? -1 : 0;
        for (size_t m = 0, i = j; m < chips; m++, i += symbols)
            miss += conj(filter[m]) * (self->truth[i] - (j > l ? guess[i] : 0));
        mse += pow(cabs(miss), 2);
    }
    return mse;
}

/* To second order, independent circular errors add up entry by entry and axis by axis. */
static void check_excess(size_t chips, size_t symbols, double noise)
{
    const double variances[MOST] = {1e-8, 3e-8, 0, 2e-8, 5e-8, 1e-8};
    link self = {.chips = chips, .symbols = symbols, .noise = noise};
    fill_gaussian(&(test_random){.seed = chips}, self.truth, chips * symbols);
    double mse[MOST], excess[MOST];
    assert_true(
        mccdma_sic_excess_mse(self.truth, chips, symbols, noise, variances, mse, excess, NULL));
    for (size_t l = 0; l < symbols; l++) {
        const double least = mismatched_mse(&self, l, 0, 0);
        double added = 0;
        for (size_t entry = 0; entry < chips * symbols; entry++)
            for (int turn = 0; turn < 4; turn++) {
                const double complex error =
                    sqrt(variances[entry % symbols]) * phasor(turn * PI / 2);
                added += (mismatched_mse(&self, l, entry, error) - least) / 4;
            }
        assert_near(mse[l] / least, 1, 1e-9);
        assert_near(excess[l] / added, 1, 1e-4);
    }
}

static void excess_mse_is_the_curvature_of_the_exact_one(void **state)
{
    (void)state;
    check_excess(6, 6, 0.1);
    check_excess(5, 2, 2);
    check_excess(3, 5, 0.03);

    const mccdma_complex one = 1, bad = NAN;
    double out;
    assert_refused(mccdma_sic_excess_mse(&one, 1, 1, 0, &(double){1}, &out, &out, &error), "noise");
    assert_refused(mccdma_sic_excess_mse(&one, 1, 1, 1, &(double){-1}, &out, &out, &error),
                   "variances");
    assert_refused(mccdma_sic_excess_mse(&bad, 1, 1, 1, &(double){1}, &out, &out, &error),
                   "signatures");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(single_user_bounds_match_closed_forms),
        cmocka_unit_test(single_user_bounds_match_drawn_channels),
        cmocka_unit_test(excess_mse_is_the_curvature_of_the_exact_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
