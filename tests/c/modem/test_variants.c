/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Receivers that share one synchroniser, against receivers that have their own. */
#include "modem/air.h"

#include <mccdma/diagnosis.h>
#include <string.h>

typedef struct {
    size_t packets;
    double evm;
} haul;

static void hear(const mccdma_packet *packet, void *context)
{
    haul *sum = context;
    sum->packets++;
    sum->evm += packet->evm;
}

static mccdma_settings *changed(const test_link *link, const char *key, const char *value)
{
    mccdma_settings *settings = mccdma_settings_copy(link->settings, NULL);
    assert_true(mccdma_settings_set(settings, key, value, NULL));
    return settings;
}

static void a_variant_does_what_it_would_alone(void **state)
{
    (void)state;
    test_link *link = link_open("scheme=mc-cdma\nfec=none\nretries=0", NULL, 1);
    mccdma_settings *settings = changed(link, "detector", "zf");
    haul varied = {0}, alone = {0};
    mccdma_receiver *variant =
        mccdma_receiver_add_variant(link->receiver, settings, hear, &varied, NULL);
    mccdma_receiver *plain = mccdma_receiver_create(settings, hear, &alone, NULL);
    assert_true(variant && plain);
    for (int burst = 0; burst < 30; burst++) {
        link_send(link, 40);
        link_pause(link, 500);
        link_impair(link, (impairments){.paths = 6, .offset = 0.003, .noise = 0.03});
        mccdma_receiver_process(plain, (const mccdma_complex *const *)link->received.samples,
                                link->received.count);
        link_listen(link, 3000);
    }
    mccdma_receiver_flush(plain);
    mccdma_receiver_flush(variant);

    const mccdma_receiver_stats *got = mccdma_receiver_get_stats(variant),
                                *wanted = mccdma_receiver_get_stats(plain);
    assert_in_range(alone.packets, 1, link->heard - 1);
    assert_true(varied.packets == alone.packets && varied.evm == alone.evm);
    assert_true(got->samples == wanted->samples && got->packets_ok == alone.packets);
    assert_int_equal(got->crc_failures, wanted->crc_failures);
    assert_int_equal(mccdma_receiver_cause(variant, NULL), mccdma_receiver_cause(plain, NULL));
    assert_int_equal(mccdma_receiver_get_stats(link->receiver)->packets_ok, link->heard);

    mccdma_error error;
    assert_null(mccdma_receiver_add_variant(link->receiver, settings, NULL, NULL, &error));
    assert_non_null(strstr(error.message, "before the first sample"));
    mccdma_receiver_destroy(variant);
    mccdma_receiver_destroy(plain);
    mccdma_settings_destroy(settings);
    link_close(link);
}

static void other_keys_and_too_many_are_refused(void **state)
{
    (void)state;
    static const char *const KEYS[][2] = {{"sps", "4"},  {"front_end", "off"}, {"rx_antennas", "2"},
                                          {"user", "1"}, {"fec", "none"},      {"paths", "3"}};
    test_link *link = link_open("scheme=mc-cdma", NULL, 1);
    mccdma_error error;
    for (size_t i = 0; i < sizeof KEYS / sizeof *KEYS; i++) {
        mccdma_settings *settings = changed(link, KEYS[i][0], KEYS[i][1]);
        assert_null(mccdma_receiver_add_variant(link->receiver, settings, NULL, NULL, &error));
        assert_non_null(strstr(error.message, KEYS[i][0]));
        mccdma_settings_destroy(settings);
    }
    for (int i = 0; i < MCCDMA_MAX_VARIANTS; i++)
        assert_non_null(
            mccdma_receiver_add_variant(link->receiver, link->settings, NULL, NULL, NULL));
    assert_null(mccdma_receiver_add_variant(link->receiver, link->settings, NULL, NULL, NULL));
    link_close(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_variant_does_what_it_would_alone),
        cmocka_unit_test(other_keys_and_too_many_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
