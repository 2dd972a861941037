/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver's front end, through whole packets. */
#include "modem/air.h"

#include <mccdma/deframer.h>
#include <stdlib.h>

static const mccdma_interference *met(const test_link *link)
{
    return &mccdma_receiver_get_stats(link->receiver)->interference;
}

static void a_clean_channel_is_left_alone(void **state)
{
    (void)state;
    static const char *const profiles[] = {
        "modulation=16qam",
        "sps=1",
        "codes=4\nsps=1",
        "sps=5\nrx_antennas=2",
        "scheme=mdmc",
        "scheme=mimo-sic",
        "scheme=code-select",
        "scheme=mc-cdma",
        "scheme=mc-cdma\naccess=vsl\nusers=2\nrates=4,2",
        "scheme=mc-cdma\nusers=2\nrates=1,1",
        "scheme=mc-cdma\naccess=ufsl\nusers=2\nrates=1,2",
        "scheme=mc-cdma\ndirection=uplink\nusers=2\naccess=vsl\nrates=4,2",
        "scheme=code-select\nfamily=hadamard",
        "scheme=code-select\nfamily=gold",
        "scheme=mc-cdma\nusers=2\naccess=cfsl\nrates=1,2",
        "scheme=mimo-sic\ncodes=1"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        test_link *link = link_open(profiles[i], NULL, i);
        for (unsigned draw = 0; draw < 12; draw++) {
            link_pause(link, 3000);
            link_send(link, 12);
            link_pause(link, 200);
            link_impair(link, (impairments){.paths = draw % 3 * 4,
                                            .offset = 0.001 * draw,
                                            .noise = pow(10, -0.4 * draw),
                                            .dc = 0.3});
            link_listen(link, 5000);
        }
        if (met(link)->excised + met(link)->blanked > 0)
            fail_msg("the front end acted on %s", profiles[i]);
        link_close(link);
    }
}

typedef enum { TONE, GATED_TONE, FSK, SWEEP, PULSES, SPIKES } interferer;

/* Frequencies are in cycles a chip, and levels against the default transmitter's power. */
static void jam(test_link *link, interferer kind, double frequency, double db)
{
    const double sps = strtod(mccdma_settings_get(link->settings, "sps"), NULL);
    const float size = (float)pow(10, (db - 12) / 20);
    for (unsigned a = 0; a < link->received.antennas; a++) {
        double phase = a;
        for (size_t n = 0; n < link->received.count; n++) {
            const double chip = (double)n / sps;
            const double shift = kind == FSK
                                     ? (random_word(1, (uint64_t)(chip / 60)) & 1 ? 0.008 : -0.008)
                                 : kind == SWEEP ? 0.2 * (fmod(chip / 2500, 1) - 0.5)
                                                 : 0;
            phase += 2 * PI * (frequency + shift) / sps;
            const bool on = kind == GATED_TONE ? random_word(2, (uint64_t)(chip / 3333)) & 1
                            : kind == PULSES   ? random_word(3, (uint64_t)(chip / 37)) % 30 == 0
                                               : kind != SPIKES || random_word(4, n) % 1500 == 0;
            if (on)
                link->received.samples[a][n] +=
                    size * (kind == PULSES ? draw_gaussian(&link->random) : phasor(phase));
        }
    }
}

enum { PACKETS = 20 };

typedef struct {
    const char *profile;
    double snr_db; /* 2 to 3 dB over what the profile needs alone */
    struct {
        interferer kind;
        double frequency, db;
    } jammers[2];
} scene;

static size_t heard_in(const scene *one, const char *listening, uint64_t seed)
{
    test_link *link = link_open(one->profile, listening, seed);
    link_pause(link, 9000);
    for (size_t i = 0; i < PACKETS; i++) {
        link_send(link, 150);
        link_pause(link, 300);
    }
    link_impair(link,
                (impairments){.offset = 0.003, .delay = 7, .noise = pow(10, -one->snr_db / 10)});
    for (size_t j = 0; j < 2 && one->jammers[j].db != 0; j++)
        jam(link, one->jammers[j].kind, one->jammers[j].frequency, one->jammers[j].db);
    link_listen(link, 5000);
    mccdma_receiver_flush(link->receiver);
    const size_t heard = link->heard;
    link_close(link);
    return heard;
}

static const scene SCENES[] = {
    {"sps=1", 2.5, {{TONE, 0.493, 55}}},
    {"sps=1", 3, {{TONE, 0.125, 20}, {TONE, -0.31, 33}}},
    {"sps=1", 3.5, {{GATED_TONE, -0.2, 30}}},
    {"sps=1", 3.5, {{FSK, 0.17, 18}}},
    {"sps=1", 4, {{SWEEP, -0.2, 15}}},
    {"sps=1", 3.5, {{PULSES, 0, 40}}},
    {"sps=1", 3, {{TONE, 0.29, 38}, {SPIKES, 0, 42}}},
    {"sps=1\nmodulation=16qam", 9.5, {{TONE, 0.07, 25}, {PULSES, 0, 20}}},
    {"sps=3", 2.5, {{TONE, 1.1, 65}}},
    {"sps=2\nrx_antennas=2", 0.7, {{FSK, -0.33, 22}}},
    {"scheme=mdmc\nsps=1", 0.5, {{TONE, -0.11, 30}}},
    {"scheme=mc-cdma\nsps=1", 4.5, {{PULSES, 0, 25}}},
    {"scheme=mimo-sic\ntx_antennas=1\nsps=1", 3, {{TONE, 0.21, 30}}},
    {"scheme=code-select\nfamily=gold\nsps=1", -6, {{TONE, 0.21, 35}}},
};

static void packets_get_through_each_kind_of_interference(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(SCENES); i++) {
        const size_t heard = heard_in(&SCENES[i], NULL, i);
        if (heard < PACKETS - 1)
            fail_msg("scene %zu: %zu packets of %d", i, heard, PACKETS);
    }
}

static void a_key_turns_it_off(void **state)
{
    (void)state;
    assert_int_equal(heard_in(&SCENES[0], "sps=1\nfront_end=off", 0), 0);
}

/* Keeps the channel's energy over the noise, for each unit. */
static void note_snr(const mccdma_chip_run *run, void *context)
{
    float energy = 0;
    for (size_t l = 0; l < run->channel.taps; l++)
        energy += power_of(run->channel.gains[l]);
    ((float *)context)[run->first / 288] = energy / run->channel.noise;
}

static void blanked_chips_count_as_erased(void **state)
{
    (void)state;
    test_link *link = link_open("sps=1", NULL, 3);
    link_pause(link, 1000);
    link_send(link, 256);
    link_pause(link, 2000);
    link_impair(link, (impairments){.noise = 0.01});
    for (size_t n = 0; n < 96; n++) /* a third of the third unit */
        link->received.samples[0][1000 + 640 + 2 * 288 + 100 + n] +=
            30 * draw_gaussian(&link->random);
    float snr[9];
    mccdma_synchronizer *synchronizer = mccdma_synchronizer_create(link->settings, NULL, NULL);
    mccdma_deframer *deframer = mccdma_deframer_create(link->settings, note_snr, snr, NULL);
    mccdma_synchronizer_push(synchronizer, (const mccdma_complex *const *)link->received.samples,
                             link->received.count);
    assert_true(mccdma_deframer_process(deframer, mccdma_synchronizer_next(synchronizer), NULL));
    assert_float_equal(snr[1], 100, 20);
    assert_float_equal(snr[2], 2, 0.4); /* what is left, over what is missing */
    assert_float_equal(snr[3], 100, 20);
    mccdma_deframer_destroy(deframer);
    mccdma_synchronizer_destroy(synchronizer);
    link_close(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clean_channel_is_left_alone),
        cmocka_unit_test(packets_get_through_each_kind_of_interference),
        cmocka_unit_test(a_key_turns_it_off),
        cmocka_unit_test(blanked_chips_count_as_erased),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
