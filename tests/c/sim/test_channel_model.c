/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support.h"

#include "scheme/profiles.h"
#include <mccdma/channel_model.h>
#include <string.h>

enum { LENGTH = 2500, STREAMS = 4, ANTENNAS = 2 };

static mccdma_channel_model *try_model(const char *keys, mccdma_error *error)
{
    mccdma_settings *settings = settings_of(keys);
    mccdma_channel_model *model = mccdma_channel_model_create(settings, error);
    mccdma_settings_destroy(settings);
    return model;
}

static mccdma_channel_model *model_of(const char *keys)
{
    mccdma_channel_model *model = try_model(keys, NULL);
    assert_non_null(model);
    return model;
}

static void expect_near(double _Complex value, double _Complex wanted, double tolerance)
{
    if (!(cabs(value - wanted) <= tolerance))
        fail_msg("%g%+gj, expected %g%+gj", creal(value), cimag(value), creal(wanted),
                 cimag(wanted));
}

#define MIMO "users=2\ntx_antennas=2\nrx_antennas=2\n"
static const char *const CASES[] = {
    MIMO "sps=1",
    MIMO "sps=1\npaths=16",
    MIMO "sps=1\npaths=3\nspacing=7\ndelays=fractional\ndoppler=0.01",
    MIMO "sps=2\npaths=4\ndelays=fractional\ndoppler=1e-4\ncorrelation=0.5",
    MIMO "sps=4\npaths=3\nspacing=150\ndoppler=1e-6",
    MIMO "sps=2\ntaps=0:0,1.5:-3:40,300:-6",
    MIMO "sps=2\ntaps=2:0,40.3:-3,90:-1\npaths=3\nk_factor=4\ndoppler=1e-3",
    /* From here on, the truth is not all. */
    MIMO "sps=2\npaths=2\nlinewidth=1e-3\ndrift=1e-6:300\nkey_up=0.01\nclock_ppm=-100",
    MIMO "sps=2\nclock_ppm=1000\niq_imbalance=1:3\ndc=-10\ninterference=tone:0:0.3:0.5:100,"
         "fsk:0:-0.2,fm:0:0.1,chirps:0:0.5,band:0:-0.7,pulses:0:0.3,spikes:10:0.1",
};
enum { IMPAIRED_CASES = 2 };
static mccdma_complex sent[STREAMS][LENGTH];

static int make_signal(void **state)
{
    (void)state;
    test_random random = {1, 0};
    for (size_t s = 0; s < STREAMS; s++)
        for (size_t n = 0; n < LENGTH; n++)
            sent[s][n] = draw_gaussian(&random);
    return 0;
}

static void pass(mccdma_channel_model *model, size_t at, size_t count, mccdma_complex out[][LENGTH])
{
    const mccdma_complex *inputs[] = {sent[0] + at, sent[1] + at, sent[2] + at, sent[3] + at};
    mccdma_complex *outputs[] = {out[0] + at, out[1] + at};
    mccdma_channel_model_process(model, inputs, count, outputs);
}

static void output_is_the_input_through_the_truth(void **state)
{
    (void)state;
    static mccdma_complex out[ANTENNAS][LENGTH];
    for (size_t c = 0; c < COUNT_OF(CASES) - IMPAIRED_CASES; c++) {
        mccdma_channel_model *model = model_of(CASES[c]);
        assert_true(mccdma_channel_model_set_carrier_offset(model, c % 2 ? 0 : 0.013, NULL));
        for (size_t n = 0; n < LENGTH; n++) {
            if (n == 1500)
                mccdma_channel_model_redraw(model, 1, 1);
            const mccdma_channel h = mccdma_channel_model_truth(model);
            pass(model, n, 1, out);
            for (size_t r = 0; r < ANTENNAS; r++) {
                double _Complex sum = 0;
                for (size_t s = 0; s < STREAMS; s++)
                    for (size_t l = 0; l < h.taps && l <= n; l++)
                        sum += h.gains[(r * STREAMS + s) * h.taps + l] * sent[s][n - l];
                expect_near(out[r][n], sum, 2e-5);
            }
        }
        mccdma_channel_model_destroy(model);
    }
}

static void cuts_and_levels_change_nothing(void **state)
{
    (void)state;
    static mccdma_complex first[ANTENNAS][LENGTH], whole[ANTENNAS][LENGTH], cut[ANTENNAS][LENGTH];
    for (size_t c = 0; c < COUNT_OF(CASES); c++) {
        mccdma_channel_model *model = model_of(CASES[c]);
        assert_true(mccdma_channel_model_set_noise(model, 0.1, NULL));
        assert_true(mccdma_channel_model_set_carrier_offset(model, -0.02, NULL));
        pass(model, 0, LENGTH, first);
        FOR_EACH_SIMD_LEVEL
        {
            mccdma_channel_model_draw(model, 0, 0);
            pass(model, 0, LENGTH, whole);
            mccdma_channel_model_draw(model, 0, 0);
            for (size_t n = 0, piece = 0; n < LENGTH; n += piece) {
                piece = min_size(LENGTH - n, piece + 1);
                mccdma_channel_model_estimate(model);
                pass(model, n, piece, cut);
            }
            assert_memory_equal(whole, cut, sizeof whole);
            for (size_t n = 0; n < LENGTH; n++)
                expect_near(whole[1][n], first[1][n], 1e-5);
        }
        mccdma_channel_model_destroy(model);
    }
}

/* Every covariance of gains and errors, against the profile and the correlation. */
static void covariances_are_as_set(void **state)
{
    (void)state;
    enum { PATHS = 3, GAINS = ANTENNAS * STREAMS * PATHS, DRAWS = 8000 };
    static double _Complex sums[2 * GAINS][2 * GAINS];
    mccdma_channel_model *model =
        model_of(MIMO "sps=1\npaths=3\ndecay=0.5\ncorrelation=0.6\nnmse=0.04");
    const double total = 1 + exp(-0.5) + exp(-1);
    for (size_t draw = 0; draw < DRAWS; draw++) {
        mccdma_channel_model_draw(model, 3, draw);
        const mccdma_complex *truth = mccdma_channel_model_truth(model).gains;
        const mccdma_complex *estimate = mccdma_channel_model_estimate(model).gains;
        double _Complex unit[2 * GAINS];
        for (size_t i = 0; i < GAINS; i++) {
            const double deviation = sqrt(exp(-0.5 * (double)(i % PATHS)) / total);
            unit[i] = truth[i] / deviation;
            unit[GAINS + i] = (estimate[i] - truth[i]) / (0.2 * deviation);
        }
        for (size_t i = 0; i < COUNT_OF(unit); i++)
            for (size_t k = 0; k <= i; k++)
                sums[i][k] += unit[i] * conj(unit[k]);
    }
    for (size_t i = 0; i < COUNT_OF(sums); i++) {
        for (size_t k = 0; k <= i; k++) {
            const bool same_user = i / PATHS / 2 % 2 == k / PATHS / 2 % 2;
            const bool joined = i < GAINS && same_user && i % PATHS == k % PATHS;
            expect_near(sums[i][k] / DRAWS, i == k ? 1 : 0.6 * joined, 4 / sqrt(DRAWS));
        }
    }
    mccdma_channel_model_destroy(model);
}

static double bessel_j0(double x)
{
    double sum = 0;
    for (int i = 0; i < 256; i++)
        sum += cos(x * cos(PI * (i + 0.5) / 256));
    return sum / 256;
}

static void one_long_run_has_jakes_statistics(void **state)
{
    (void)state;
    enum { COUNT = 1 << 21 };
    const double doppler = 0.005; /* a sample */
    static mccdma_complex h[COUNT];
    for (size_t n = 0; n < COUNT; n++)
        h[n] = 1;
    mccdma_channel_model *model = model_of("sps=2\npaths=1\ndoppler=0.01");
    mccdma_channel_model_process(model, (const mccdma_complex *[]){h}, COUNT,
                                 (mccdma_complex *[]){h});
    mccdma_channel_model_destroy(model);
    for (size_t lag = 0; lag < 1000; lag += 25) {
        double _Complex sum = 0;
        for (size_t n = 0; n + lag < COUNT; n += 16)
            sum += h[n + lag] * conjf(h[n]);
        expect_near(sum * 16 / COUNT, bessel_j0(2 * PI * doppler * (double)lag), 0.04);
    }
    double faded = 0;
    double crossings = 0;
    for (size_t n = 1; n < COUNT; n++) {
        faded += power_of(h[n]) < 0.1;
        crossings += power_of(h[n]) < 0.1 && power_of(h[n - 1]) >= 0.1;
    }
    expect_near(faded / COUNT / (1 - exp(-0.1)), 1, 0.05);
    expect_near(crossings / COUNT / (sqrt(2 * PI * 0.1) * doppler * exp(-0.1)), 1, 0.05);
}

static void rectangular_chips_share_two_taps(void **state)
{
    (void)state;
    enum { DRAWS = 4000 };
    mccdma_channel_model *model =
        model_of("sps=1\nusers=2\nrx_antennas=2\npaths=3\nspacing=2\ndelays=fractional");
    double power = 0;
    double apart = 0;
    for (size_t draw = 0; draw < DRAWS; draw++) {
        mccdma_channel_model_draw(model, 4, draw);
        const mccdma_channel h = mccdma_channel_model_truth(model);
        assert_int_equal(h.taps, 6);
        double _Complex late[12]; /* [antenna][user][path] */
        for (size_t i = 0; i < 12; i++) {
            late[i] = h.gains[2 * i + 1] / (h.gains[2 * i] + h.gains[2 * i + 1]);
            power += power_of(h.gains[2 * i]) + power_of(h.gains[2 * i + 1]);
        }
        for (size_t i = 0; i < 6; i++)
            expect_near(late[i], late[i + 6], 1e-5);
        apart += cabs(late[0] - late[1]) + cabs(late[0] - late[3]);
    }
    expect_near(power / (4 * DRAWS), 2.0 / 3, 0.015);
    expect_near(apart / (2 * DRAWS), 1.0 / 3, 0.015);
    mccdma_channel_model_destroy(model);
}

static double _Complex response_at(mccdma_channel h, double frequency)
{
    double _Complex sum = 0;
    for (size_t l = 0; l < h.taps; l++)
        sum += h.gains[l] * cexp(-2 * PI * I * frequency * (double)l);
    return sum;
}

static void a_band_limited_path_is_a_pure_delay(void **state)
{
    (void)state;
    mccdma_channel_model *model = model_of("sps=2\npaths=1\ndelays=fractional");
    double mean = 0;
    for (size_t draw = 0; draw < 400; draw++) {
        mccdma_channel_model_draw(model, 5, draw);
        const mccdma_channel h = mccdma_channel_model_truth(model);
        const double _Complex gain = response_at(h, 0);
        const double delay = -carg(response_at(h, 0.05) / gain) / (2 * PI * 0.05);
        expect_near(delay, 8, 1.001);
        mean += delay / 400;
        for (int step = -5; step <= 5; step++)
            expect_near(response_at(h, step / 16.0) / gain, cexp(-2 * PI * I * step / 16 * delay),
                        2e-3);
    }
    expect_near(mean, 8, 0.1);
    mccdma_channel_model_destroy(model);
}

static void without_fading_antennas_are_orthogonal(void **state)
{
    (void)state;
    mccdma_channel_model *model = model_of("tx_antennas=3\nrx_antennas=4");
    const mccdma_channel h = mccdma_channel_model_truth(model);
    assert_int_equal(h.taps, 1);
    for (size_t i = 0; i < 9; i++) {
        double _Complex sum = 0;
        for (size_t r = 0; r < 4; r++)
            sum += h.gains[3 * r + i / 3] * conjf(h.gains[3 * r + i % 3]);
        expect_near(sum, i / 3 == i % 3 ? 4 : 0, 1e-5);
    }
    mccdma_channel_model_destroy(model);
}

static void the_carrier_turns_without_jumps(void **state)
{
    (void)state;
    static mccdma_complex out[ANTENNAS][LENGTH];
    mccdma_channel_model *model = model_of("sps=2");
    const double offsets[] = {0.03, 0, -0.2};
    double cycles = 0;
    for (size_t n = 0; n < LENGTH; n++) {
        assert_true(mccdma_channel_model_set_carrier_offset(model, offsets[n / 900], NULL));
        pass(model, n, 1, out);
        expect_near(out[0][n], sent[0][n] * cexp(2 * PI * I * cycles), 1e-5);
        cycles += offsets[n / 900] / 2;
    }
    mccdma_channel_model_destroy(model);
}

static void refuses_what_it_cannot_do(void **state)
{
    (void)state;
    mccdma_error error;
    assert_null(try_model("users=64\ntx_antennas=8\nrx_antennas=8\npaths=17", &error));
    assert_non_null(strstr(error.message, "at most 65536"));
    assert_null(try_model("users=64\npaths=256\nspacing=256", &error));
    assert_non_null(strstr(error.message, "spacing"));
    mccdma_channel_model *model = model_of("paths=2\ndoppler=1e-300");
    assert_false(mccdma_channel_model_set_noise(model, -1, NULL));
    assert_false(mccdma_channel_model_set_noise(model, INFINITY, NULL));
    assert_false(mccdma_channel_model_set_carrier_offset(model, NAN, NULL));
    mccdma_channel_model_destroy(model);
}

static double _Complex subcarrier(const mccdma_complex *taps, size_t m)
{
    double _Complex sum = 0;
    for (size_t l = 0; l < 8; l++)
        sum += taps[l] * cexp(-2 * PI * I * (double)(m * l) / 8);
    return sum;
}

static void subcarriers_are_correlated_as_set(void **state)
{
    (void)state;
    enum { DRAWS = 4000 };
    mccdma_channel_model *model = model_of("sps=1\npaths=8\nrms_delay=0.8\nbands=4\nnmse=0.5");
    double _Complex gains[8] = {0}, errors[8] = {0};
    for (uint64_t draw = 0; draw < DRAWS; draw++) {
        mccdma_channel_model_draw(model, 1, draw);
        const mccdma_complex *truth = mccdma_channel_model_truth(model).gains;
        const mccdma_complex *estimate = mccdma_channel_model_estimate(model).gains;
        for (size_t m = 0; m < 8; m++) {
            gains[m] += subcarrier(truth, m) * conj(subcarrier(truth, 0)) / DRAWS;
            errors[m] += (subcarrier(estimate, m) - subcarrier(truth, m)) *
                         conj(subcarrier(estimate, 0) - subcarrier(truth, 0)) / DRAWS;
        }
    }
    for (size_t m = 0; m < 8; m++) {
        expect_near(gains[m], 1 / (1 + 2 * PI * I * 0.8 * floor((double)m / 2) / 4), 0.06);
        expect_near(errors[m], m == 0 ? 0.5 : 0, 0.03);
    }
    mccdma_channel_model_destroy(model);
    assert_null(try_model("paths=8\nrms_delay=1\nbands=3", NULL));
    assert_null(try_model("paths=8\nrms_delay=1\ndecay=1", NULL));
    assert_null(try_model("paths=8\nbands=2", NULL));
}

static void users_can_share_their_fading_at_other_levels(void **state)
{
    (void)state;
    mccdma_channel_model *model = model_of("sps=1\npaths=3\ndelays=fractional\nnmse=0.1\nusers=3\n"
                                           "user_fading=shared\ndesired=1\nisr=20");
    const mccdma_channel channel = mccdma_channel_model_estimate(model);
    const mccdma_complex *desired = channel.gains + channel.taps;
    for (size_t l = 0; l < channel.taps; l++) {
        assert_true(cabsf(desired[l]) > 0);
        expect_near(channel.gains[l], 10 * desired[l], 1e-4);
        expect_near(desired[channel.taps + l], 10 * desired[l], 1e-4);
    }
    mccdma_channel_model_destroy(model);
    assert_null(try_model("users=2\ndesired=2", NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(output_is_the_input_through_the_truth),
        cmocka_unit_test(cuts_and_levels_change_nothing),
        cmocka_unit_test(covariances_are_as_set),
        cmocka_unit_test(one_long_run_has_jakes_statistics),
        cmocka_unit_test(rectangular_chips_share_two_taps),
        cmocka_unit_test(a_band_limited_path_is_a_pure_delay),
        cmocka_unit_test(without_fading_antennas_are_orthogonal),
        cmocka_unit_test(the_carrier_turns_without_jumps),
        cmocka_unit_test(subcarriers_are_correlated_as_set),
        cmocka_unit_test(users_can_share_their_fading_at_other_levels),
        cmocka_unit_test(refuses_what_it_cannot_do),
    };
    return cmocka_run_group_tests(tests, make_signal, NULL);
}
