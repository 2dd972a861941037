/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The code-select scheme's settings, and the scheme through the modem. */
#include "modem/air.h"

#include "profiles.h"
#include <stdio.h>
#include <string.h>

/* With NULL for the reason, the keys must be accepted. */
static void judge(const char *keys, const char *reason)
{
    char profile[200];
    (void)snprintf(profile, sizeof profile, "scheme=code-select\n%s", keys);
    if (reason)
        assert_profile_refused(profile, reason);
    else
        scheme_destroy(scheme_of(profile));
}

static void what_the_family_cannot_serve_is_refused(void **state)
{
    (void)state;
    judge("users=16\nuser=15", NULL);
    judge("users=17", "users must be at most 16");
    judge("user=16", "user");
    judge("tx_antennas=4\nusers=4", NULL);
    judge("tx_antennas=4\nusers=5", "each takes 8 codes");
    judge("tx_antennas=4\nusers=8\nassignment=conventional", NULL);
    judge("spreading_factor=16", "spreading_factor");
    judge("spreading_factor=16\nfamily=hadamard", NULL);
    judge("tx_antennas=1", "tx_antennas");
    judge("modulation=qpsk", "modulation");
}

/* The mean squared error of the symbols, over what a matched filter leaves of the noise. Each
 * antenna has one path to each of two, of a power that depends on the sender alone. */
static double symbol_error(scheme *air, float noise)
{
    enum { PERIODS = 400, CHIPS = 32 * (PERIODS + 1), MOST = 4 };
    static mccdma_complex sent[MOST][CHIPS], received[2][CHIPS], symbols[MOST * PERIODS];
    static uint8_t bits[MOST * PERIODS];
    static float llrs[MOST * PERIODS];
    const unsigned antennas = (unsigned)air->unit_symbols;
    test_random random = {3, 0};
    mccdma_complex gains[2 * MOST * 2] = {0};
    for (size_t i = 0; i < COUNT_OF(bits); i++)
        bits[i] = draw_word(&random) & 1;
    air->type->modulate(air, bits, 0, PERIODS,
                        (mccdma_complex *[]){sent[0], sent[1], sent[2], sent[3]});
    for (size_t r = 0; r < 2; r++) {
        for (size_t n = 0; n < CHIPS; n++)
            received[r][n] = sqrtf(noise) * draw_gaussian(&random);
        for (size_t m = 0; m < antennas; m++) {
            const mccdma_complex gain = (float)(m + 1) * phasor(2 * PI * draw_uniform(&random));
            gains[2 * (r * antennas + m) + r] = gain;
            for (size_t n = 0; n < PERIODS * air->unit_chips; n++)
                received[r][n + r] += gain * sent[m][n];
        }
    }
    air->type->prepare(air, &(mccdma_channel){2, antennas, 2, gains, noise});
    scheme_demodulate(air, (const mccdma_complex *[]){received[0], received[1]}, 0, PERIODS, llrs,
                      symbols);
    double sum = 0;
    for (size_t i = 0; i < (size_t)PERIODS * antennas; i++) {
        const double amplitude = (double)(i % antennas + 1);
        const double energy = 2 * amplitude * amplitude * (double)air->unit_chips / antennas;
        sum += power_of(symbols[i] - (bits[i] ? -1.0F : 1.0F)) * energy / noise;
    }
    return sum / PERIODS / antennas;
}

static void symbols_carry_only_the_noise_of_a_matched_filter(void **state)
{
    (void)state;
    const char *const profiles[] = {
        "scheme=code-select", "scheme=code-select\nassignment=parity\ntx_antennas=3",
        "scheme=code-select\nassignment=conventional\ntx_antennas=4\ndetector=paper"};
    for (size_t p = 0; p < COUNT_OF(profiles); p++) {
        scheme *air = scheme_of(profiles[p]);
        FOR_EACH_SIMD_LEVEL
        assert_in_range(lround(100 * symbol_error(air, 0.01F)), 90, 110);
        scheme_destroy(air);
    }
}

static void bursts_cross_multipath_with_offsets(void **state)
{
    (void)state;
    const char *const profiles[] = {
        "scheme=code-select\nfec=none",
        "scheme=code-select\nassignment=parity\nfamily=hadamard\nrx_antennas=1",
        "scheme=code-select\nassignment=conventional\ndetector=paper\nuser=5\nsps=1",
        "scheme=code-select\ntx_antennas=3\nrx_antennas=3\nfamily=scrambled\nspreading_factor=16",
        "scheme=code-select\ntx_antennas=4\nrx_antennas=4\nfec=none\ndetector=paper"};
    for (size_t p = 0; p < COUNT_OF(profiles); p++) {
        test_link *link = link_open(profiles[p], NULL, 6);
        link_pause(link, 300);
        link_send(link, 30);
        link_send(link, 1);
        link_impair(link, (impairments){.paths = 3, .spacing = 2.5, .offset = 0.003, .noise = 0.5});
        link_listen(link, 5000);
        mccdma_receiver_flush(link->receiver);
        assert_int_equal(link->heard, 2);
        link_close(link);
    }
}

/* At -16 dB a chip, about a third of the payloads fail. */
static void the_payload_fails_before_the_preamble(void **state)
{
    (void)state;
    enum { BURSTS = 16 };
    test_link *link = link_open("scheme=code-select\nsps=1", NULL, 1);
    for (size_t burst = 0; burst < BURSTS; burst++) {
        link_pause(link, 517 * burst);
        link_send(link, 100);
        link_impair(link, (impairments){.paths = 3, .offset = 0.003, .noise = 40});
        link_listen(link, 50000);
        mccdma_receiver_flush(link->receiver);
    }
    const mccdma_receiver_stats *stats = mccdma_receiver_get_stats(link->receiver);
    assert_in_range(stats->crc_failures, 1, BURSTS - 4);
    assert_int_equal(stats->packets_ok + stats->crc_failures, BURSTS);
    link_close(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_the_family_cannot_serve_is_refused),
        cmocka_unit_test(symbols_carry_only_the_noise_of_a_matched_filter),
        cmocka_unit_test(bursts_cross_multipath_with_offsets),
        cmocka_unit_test(the_payload_fails_before_the_preamble),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
