/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One transmitter whose bursts carry several users' packets, and a receiver for each user. */
#include "modem/air.h"

#include "frame/directory.h"
#include <mccdma/simulation.h>
#include <stdio.h>
#include <string.h>

enum { USERS = 4, PAUSE = 300 };

static struct {
    unsigned users;
    test_link *links[USERS]; /* the first one's transmitter sends */
    unsigned sent[USERS];
} cell;

static void open_cell(unsigned users, const char *keys)
{
    memset(&cell, 0, sizeof cell);
    cell.users = users;
    for (unsigned k = 0; k < users; k++) {
        char profile[256];
        (void)snprintf(profile, sizeof profile,
                       "scheme=mc-cdma\nmultiplex=on\nsps=1\nusers=%u\nuser=%u\n%s", users, k,
                       keys);
        cell.links[k] = link_open(profile, NULL, k);
    }
}

static void close_cell(void)
{
    for (unsigned k = 0; k < cell.users; k++)
        link_close(cell.links[k]);
}

/* Leaves the burst in every link's `sent`, after a pause. */
static size_t radiate(const size_t *lengths)
{
    static uint8_t bytes[USERS][MCCDMA_MAX_PAYLOAD];
    const uint8_t *payloads[USERS];
    for (unsigned k = 0; k < cell.users; k++) {
        for (size_t i = 0; i < lengths[k]; i++)
            bytes[k][i] = (uint8_t)random_word(cell.sent[k], i);
        payloads[k] = lengths[k] ? bytes[k] : NULL;
        cell.sent[k] += lengths[k] > 0;
    }
    mccdma_transmitter *transmitter = cell.links[0]->transmitter;
    const size_t count = mccdma_transmitter_begin_users(transmitter, payloads, lengths, NULL);
    assert_true(count > 0);
    for (unsigned k = 0; k < cell.users; k++)
        link_pause(cell.links[k], count + 2 * (size_t)PAUSE);
    mccdma_complex *burst = cell.links[0]->sent.samples[0] + PAUSE;
    assert_int_equal(mccdma_transmitter_read(transmitter, &burst, SIZE_MAX), count);
    for (unsigned k = 1; k < cell.users; k++)
        memcpy(cell.links[k]->sent.samples[0] + PAUSE, burst, count * sizeof *burst);
    return count;
}

static void hear(unsigned user, impairments channel)
{
    link_impair(cell.links[user], channel);
    link_listen(cell.links[user], 5000);
    mccdma_receiver_flush(cell.links[user]->receiver);
}

static void send_to_all(const size_t *lengths, impairments channel)
{
    radiate(lengths);
    for (unsigned k = 0; k < min_size(cell.users, USERS); k++) {
        const test_link *link = cell.links[k];
        hear(k, channel);
        assert_int_equal(link->heard, cell.sent[k]);
        const mccdma_receiver_stats *stats = mccdma_receiver_get_stats(link->receiver);
        assert_int_equal(stats->crc_failures + stats->header_failures, 0);
        if (lengths[k] == 0)
            continue;
        const mccdma_packet *last = &link->packets[link->heard - 1];
        assert_int_equal(last->length, lengths[k]);
        assert_int_equal(last->user, k);
        assert_int_equal(last->sequence, cell.sent[k] - 1);
        assert_int_equal(last->feedback_age, 0);
    }
}

static void each_user_gets_its_own_whoever_is_absent(void **state)
{
    (void)state;
    static const char *const keys[] = {
        "access=mfsl\nrates=1,2,4,4\nuser_backoff=0,6,3,0",
        "access=ufsl\nrates=1,2,4,4\nsubcarriers=64\nfec=conv",
        "access=cfsl\nrates=1,2,4,4\nsubcarriers=64\nfec=none\nuser_backoff=3,0,0,2",
        "access=cfsl\nrates=1,3,8,8\nsubcarriers=64\ninner_code=rcpc",
        "access=ufsl\nrates=1,2,4,4\nsubcarriers=64\nreceiver_mode=high-rate\nuser_backoff=0,6,3,0",
        "access=vsl\nrates=1,2,4,4\nsubcarriers=64\nbackoff=18\nmodulation=bpsk",
        "modulation=16qam\nordering=sinr"};
    static const size_t lengths[][USERS] = {
        {10, 21, 50, 1}, {0, 0, 0, 30}, {7, 0, 40, 0}, {0, 9, 8, 7}};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        open_cell(USERS, keys[i]);
        for (size_t burst = 0; burst < COUNT_OF(lengths); burst++)
            send_to_all(lengths[burst], (impairments){.paths = 4, .noise = 1e-3, .offset = 0.003});
        close_cell();
    }
}

/* The burst comes in parts, and the fast user's codeword is sent more than once. */
static void a_slow_users_long_packet_leaves_a_fast_users_whole(void **state)
{
    (void)state;
    open_cell(2, "rates=1,15\nfec=none");
    send_to_all((size_t[USERS]){2400, 100}, (impairments){.noise = 0.01});
    close_cell();
}

/* Alone, a user has all the power: 12 dB more than its share, in which the preamble follows it. */
static void a_lone_user_is_heard_under_the_noise(void **state)
{
    (void)state;
    open_cell(2, "rates=1,15");
    radiate((size_t[USERS]){20, 0});
    hear(0, (impairments){.noise = 4});
    assert_int_equal(cell.links[0]->heard, 1);
    close_cell();
}

/* In a flat channel the error vector is the noise over a symbol's energy. */
static void powers_are_those_that_were_asked_for(void **state)
{
    (void)state;
    open_cell(2, "rates=4,8\nuser_backoff=0,10");
    send_to_all((size_t[USERS]){100, 200}, (impairments){.noise = 0.003});
    const double energy = 16 / (4 + 8 * 0.1); /* of user 0's symbols */
    for (unsigned k = 0; k < 2; k++) {
        const double expected = sqrt(0.003 / (k ? energy / 10 : energy));
        assert_true(fabs(20 * log10(cell.links[k]->packets[0].evm / expected)) < 1);
    }
    close_cell();
}

static void a_lost_directory_is_a_header_failure(void **state)
{
    (void)state;
    open_cell(2, "");
    radiate((size_t[USERS]){100, 100});
    memset(cell.links[1]->sent.samples[0] + PAUSE + SLOT_CHIPS, 0, 440 * sizeof(mccdma_complex));
    hear(1, (impairments){.noise = 0.01});
    assert_int_equal(cell.links[1]->heard, 0);
    assert_int_equal(mccdma_receiver_get_stats(cell.links[1]->receiver)->header_failures, 1);
    close_cell();
}

static void bad_packets_and_directories_are_refused(void **state)
{
    (void)state;
    open_cell(2, "");
    mccdma_error error;
    const uint8_t *payloads[] = {(const uint8_t *)"a", (const uint8_t *)"b"};
    mccdma_transmitter *sender = cell.links[0]->transmitter;
    assert_false(mccdma_transmitter_begin_users(sender, payloads, (size_t[]){0, 0}, &error));
    assert_non_null(strstr(error.message, "at least one user"));
    assert_false(mccdma_transmitter_begin_users(sender, payloads, (size_t[]){1, 8193}, &error));
    assert_non_null(strstr(error.message, "user 1's has 8193"));

    pool *memory = pool_object(sizeof *memory, NULL);
    frame_format format;
    frame_format_init(&format, cell.links[0]->settings, memory);
    header shared = frame_header(&format, cell.links[0]->settings);
    directory list = {.users = {{100, 1, 0}, {100, 2, 3}}}, read;
    directory_announce(&format, &list, 0, &shared);
    assert_true(frame_allows(&format, &shared));
    const directory cases[] = {
        list, {.users = {{100, 1, 0}, {101, 2, 3}}}, {.users = {{100, 1, 0}, {0}, {100, 2, 3}}}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint8_t bytes[2 * DIRECTORY_ENTRY_BYTES];
        directory_pack(&cases[i], bytes);
        assert_int_equal(directory_unpack(&format, &shared, bytes, &read), i == 0);
    }
    shared.feedback_age = 3;
    assert_false(frame_allows(&format, &shared));
    pool_release(memory);
    close_cell();
}

/* The share of `packets` packets that the simulation loses. */
static double loss(const char *keys, unsigned users, double eb_n0, unsigned packets)
{
    char profile[256];
    const int length =
        snprintf(profile, sizeof profile, "scheme=mc-cdma\nsps=1\nusers=%u\n%s", users, keys);
    mccdma_settings *settings = mccdma_settings_parse(profile, (size_t)length, NULL);
    mccdma_simulation *simulation =
        mccdma_simulation_create(settings, MCCDMA_PACKET_ERRORS, 8 * (size_t)64, NULL);
    assert_non_null(simulation);
    mccdma_outcome outcome;
    assert_true(mccdma_simulation_run(simulation, eb_n0, 1, 0, packets / users, &outcome, NULL));
    mccdma_simulation_destroy(simulation);
    mccdma_settings_destroy(settings);
    assert_int_equal(outcome.tallies[0].trials, packets);
    return outcome.tallies[0].errors / packets;
}

static void a_simulated_downlinks_users_are_no_strangers(void **state)
{
    (void)state;
    assert_true(loss("", 2, 12, 40) == 0);
    assert_true(loss("access=vsl\nisr=10", 2, 22, 20) == 0);
}

static void a_full_load_is_within_half_a_db_of_one_user(void **state)
{
    (void)state;
    const double white = loss("", 1, 4.25, 120), fading = loss("paths=4", 1, 7, 200);
    assert_true(white > 0.05 && white < 0.9 && fading > 0.1 && fading < 0.9);
    assert_true(loss("", 4, 4.75, 120) < white);
    assert_true(loss("paths=4", 4, 7.5, 200) < fading);
}

/* The packets that arrive as the noise rises, with unequal lengths and an absent user. */
static size_t arrivals(const char *keys, unsigned retries)
{
    char all[160];
    (void)snprintf(all, sizeof all, "fec=conv\nretries=%u\n%s", retries, keys);
    open_cell(USERS, all);
    for (unsigned burst = 0; burst < 16; burst++) {
        radiate((size_t[USERS]){20, 0, 50, 70});
        for (unsigned k = 0; k < USERS; k++)
            hear(k, (impairments){.paths = 4, .noise = 0.25 * pow(1.15, burst)});
    }
    size_t heard = 0;
    for (unsigned k = 0; k < USERS; k++)
        heard += cell.links[k]->heard;
    close_cell();
    return heard;
}

/* A convolutional code gains nothing by longer decoding, so the gain is that of cancellation. */
static void retries_rescue_packets_under_every_access(void **state)
{
    (void)state;
    static const char *const keys[] = {
        "access=mfsl\nrates=2,2,5,7\nuser_backoff=0,0,3,0",
        "access=vsl\nrates=2,2,4,4\nmodulation=16qam",
        "access=cfsl\nrates=2,4,8,8\nsubcarriers=32\ninner_code=rcpc",
        "access=ufsl\nrates=2,2,4,4\nreceiver_mode=high-rate"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const size_t with = arrivals(keys[i], 3), without = arrivals(keys[i], 0);
        if (with <= without)
            fail_msg("%s: %zu packets with retries, and %zu without", keys[i], with, without);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_user_gets_its_own_whoever_is_absent),
        cmocka_unit_test(a_slow_users_long_packet_leaves_a_fast_users_whole),
        cmocka_unit_test(a_lone_user_is_heard_under_the_noise),
        cmocka_unit_test(powers_are_those_that_were_asked_for),
        cmocka_unit_test(a_lost_directory_is_a_header_failure),
        cmocka_unit_test(bad_packets_and_directories_are_refused),
        cmocka_unit_test(a_simulated_downlinks_users_are_no_strangers),
        cmocka_unit_test(a_full_load_is_within_half_a_db_of_one_user),
        cmocka_unit_test(retries_rescue_packets_under_every_access),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
