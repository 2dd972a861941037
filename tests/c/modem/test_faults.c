/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Every scheme on broken input. link_close fails on a packet that is wrong or not finite.
 * An argument sets the draws of each fault, for a wider search than the usual one. */
#include "modem/faults.h"

#include "scheme/registry.h"
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>

static size_t draws = 2;

/* Beyond the built-in profiles: other detectors, feedback, two antennas and the uplink. */
static const char *const variants[] = {
    "rx_antennas=2\nequalizer=joint",
    "equalizer=transmit\ncancellations=2\nfec=conv",
    "codes=32",
    "scheme=mdmc\ndetector=multistage\nrx_antennas=2",
    "scheme=mdmc\ndetector=sml\nfec=none",
    "scheme=mc-cdma\ndetector=zf",
    "scheme=mc-cdma\ndirection=uplink\nslot=128\nusers=2\nuser=1",
    "scheme=mc-cdma\ndirection=uplink\nslot=128\nusers=2\ndetector=zf-sic\npower=optimal",
    "scheme=mimo-sic\ndetector=group",
    "scheme=mimo-sic\npower=two-stage",
    "scheme=code-select\ndetector=paper",
};

static test_link *open_scheme(const scheme_type *type, unsigned sps, const char *keys)
{
    char profile[128];
    (void)snprintf(profile, sizeof profile, "scheme=%s\nsps=%u\n%s", type->name, sps, keys);
    return link_open(profile, NULL, sps);
}

static const mccdma_receiver_stats *stats(const test_link *link)
{
    return mccdma_receiver_get_stats(link->receiver);
}

/* Whether the last burst sent is the last one heard, once `received` has gone in. */
static bool hears_the_last(test_link *link)
{
    const size_t before = link->heard;
    const unsigned last = (uint16_t)(link->bursts - 1);
    link_listen(link, 5000);
    mccdma_receiver_flush(link->receiver);
    return link->heard > before && link->last_sequence == last;
}

static size_t receive_one(test_link *link, float level)
{
    signal_resize(&link->received, 0);
    const size_t end = fault_add_burst(link, 500, 100, level);
    fault_add_noise(link, 0, level);
    return end;
}

static void set_feedback_age(test_link *link, const char *bursts)
{
    assert_true(mccdma_settings_set(link->settings, "feedback_age", bursts, NULL));
    assert_true(mccdma_transmitter_update(link->transmitter, link->settings, NULL));
}

/* Whatever the receiver made of a broken burst, its feedback must shape a finite one. */
static void check_feedback(const uint8_t *message, size_t length, void *context)
{
    test_link *link = context;
    mccdma_transmitter_feedback(link->transmitter, message, length, NULL);
    mccdma_complex piece[MCCDMA_MAX_ANTENNAS][256];
    mccdma_complex *to[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < MCCDMA_MAX_ANTENNAS; a++)
        to[a] = piece[a];
    assert_true(mccdma_transmitter_begin(link->transmitter, message, 1, NULL) > 0);
    link->bursts++;
    for (size_t count; (count = mccdma_transmitter_read(link->transmitter, to, 256)) > 0;)
        for (unsigned a = 0; a < link->sent.antennas; a++)
            assert_true(all_finite(piece[a], count));
}

static void try_faults(test_link *link, const char *name)
{
    mccdma_receiver_on_feedback(link->receiver, check_feedback);
    for (fault_kind kind = 0; kind < FAULT_KINDS; kind++) {
        for (size_t draw = 0; draw < draws; draw++) {
            set_feedback_age(link, "0");
            fault_stream(link, kind, draw % 2 ? 128 : 0);
            set_feedback_age(link, "32");
            if (!hears_the_last(link))
                fail_msg("%s: lost the burst after '%s', draw %zu", name, fault_names[kind], draw);
        }
    }
    assert_true(isfinite(stats(link)->energy) && isfinite(stats(link)->peak));
    assert_true(stats(link)->invalid > 0 && stats(link)->crc_failures > 0);
    link_close(link);
}

static void the_burst_after_any_fault_arrives(void **state)
{
    (void)state;
    for (size_t i = 0; registry_scheme(i); i++)
        for (unsigned sps = 1; sps <= 2; sps++)
            try_faults(open_scheme(registry_scheme(i), sps, ""), registry_scheme(i)->name);
    for (size_t i = 0; i < COUNT_OF(variants); i++) {
        char profile[128];
        (void)snprintf(profile, sizeof profile, "%s\nsps=%zu", variants[i], 1 + i % 2);
        try_faults(link_open(profile, NULL, i), profile);
    }
}

/* The code repairs the first burst, and the second begins where its tail should have been. */
static void a_burst_is_found_in_the_missing_tail_of_a_good_one(void **state)
{
    (void)state;
    for (size_t i = 0; registry_scheme(i); i++) {
        test_link *link = open_scheme(registry_scheme(i), 1, "code_rate=1/3");
        const size_t end = fault_add_burst(link, 0, 400, 1);
        signal_resize(&link->received, end - 700);
        fault_add_burst(link, end - 700, 50, 1);
        fault_add_noise(link, 0, 1);
        assert_true(hears_the_last(link));
        assert_int_equal(link->heard, 2);
        link_close(link);
    }
}

/* The data of the second burst can pass for the pilots of the first, which claims to go on for
 * longer than the receiver keeps its input. */
static void a_burst_is_found_long_before_the_claimed_end_of_a_broken_one(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 2 * draws; seed++) {
        test_link *link = link_open("scheme=code-select\nsps=1", NULL, seed);
        const size_t claimed = link_send(link, 1400), cut = claimed / 4 + 333 * seed;
        signal_resize(&link->sent, cut);
        link_pause(link, 77);
        link_send(link, 1400);
        link_impair(link, (impairments){.paths = 3, .noise = 0.01});
        for (unsigned a = 0; a < link->received.antennas; a++)
            for (size_t n = 0; n < 77; n++)
                link->received.samples[a][cut + n] = NAN;
        assert_true(hears_the_last(link));
        assert_int_equal(stats(link)->crc_failures, 1);
        link_close(link);
    }
}

static void any_level_decodes_or_gives_nothing(void **state)
{
    (void)state;
    for (size_t i = 0; registry_scheme(i); i++) {
        test_link *link = open_scheme(registry_scheme(i), 1 + i % 2, "");
        for (int decade = -20; decade <= 14; decade++) {
            receive_one(link, (float)pow(10, decade));
            assert_true(hears_the_last(link) || decade < -14 || decade > 11);
        }
        link_close(link);
    }
}

static void a_burst_outlives_dc_clipping_and_a_few_bad_samples(void **state)
{
    (void)state;
    for (size_t i = 0; registry_scheme(i); i++) {
        test_link *link = open_scheme(registry_scheme(i), 2 - i % 2, "");
        const size_t count = receive_one(link, 1);
        fault_clip(link, 0.25F);
        for (unsigned a = 0; a < link->received.antennas; a++)
            for (size_t n = 0; n < count; n++)
                link->received.samples[a][n] += 200 - 150 * I; /* 60 dB over the burst */
        assert_true(hears_the_last(link));

        receive_one(link, 1);
        for (size_t n = 0; n < count; n += 100)
            link->received.samples[0][n] = n % 200 ? NAN : -INFINITY;
        assert_true(hears_the_last(link));
        assert_int_equal(stats(link)->invalid, divide_up(count, 100));
        link_close(link);
    }
}

static void a_spare_antenna_may_be_dead(void **state)
{
    (void)state;
    const float dead[] = {0, NAN, 1e-40F, 3e38F, 1000};
    for (size_t i = 0; registry_scheme(i); i++) {
        test_link *link = open_scheme(registry_scheme(i), 1 + i % 2, "rx_antennas=4");
        for (size_t k = 0; k < COUNT_OF(dead); k++) {
            const size_t count = receive_one(link, 1);
            for (size_t n = 0; n < count; n++)
                link->received.samples[k % 4][n] = dead[k];
            assert_true(hears_the_last(link));
        }
        link_close(link);
    }
}

/* Arithmetic on denormals is what would be slow, and it would raise this flag. */
static void tiny_samples_cause_no_underflow(void **state)
{
    (void)state;
    FOR_EACH_SIMD_LEVEL
    {
        test_link *link = link_open("", NULL, 1);
        signal_resize(&link->received, 9001);
        for (size_t n = 0; n < link->received.count; n++)
            link->received.samples[0][n] = (n < 4000 ? 1e-20F : 1e-40F) * phasor((double)(n * n));
        feclearexcept(FE_UNDERFLOW);
        link_listen(link, 1000);
        assert_false(fetestexcept(FE_UNDERFLOW));
        link_close(link);
    }
}

/* Each would otherwise be read to its claimed end, and decoded with every retry. */
static void a_burst_that_is_beyond_repair_is_given_up_early(void **state)
{
    (void)state;
    test_link *link = link_open("sps=1", NULL, 1);
    const size_t claimed = fault_add_burst(link, 0, 4000, 1);
    signal_resize(&link->received, 1000);
    fault_add_burst(link, 1000, 100, 1);
    signal_resize(&link->received, claimed * 9 / 10);
    fault_add_noise(link, 0, 1);
    link_listen(link, 5000);
    assert_int_equal(stats(link)->crc_failures, 1);
    assert_int_equal(link->heard, 1);
    link_close(link);
}

int main(int count, char **arguments)
{
    if (count > 1)
        draws = strtoul(arguments[1], NULL, 10);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_burst_after_any_fault_arrives),
        cmocka_unit_test(a_burst_is_found_in_the_missing_tail_of_a_good_one),
        cmocka_unit_test(a_burst_is_found_long_before_the_claimed_end_of_a_broken_one),
        cmocka_unit_test(any_level_decodes_or_gives_nothing),
        cmocka_unit_test(a_burst_outlives_dc_clipping_and_a_few_bad_samples),
        cmocka_unit_test(a_spare_antenna_may_be_dead),
        cmocka_unit_test(tiny_samples_cause_no_underflow),
        cmocka_unit_test(a_burst_that_is_beyond_repair_is_given_up_early),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
