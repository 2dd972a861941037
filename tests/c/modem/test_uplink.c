/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Several transmitters, each through its own channel, and one receiver for them all. */
#include "modem/air.h"

#include "modem/receiver.h"
#include <stdio.h>
#include <string.h>

enum { MOST = 4, EVERYONE = (1 << MOST) - 1, LEAD_IN = 300 };

static const double DOWN_15_DB = 0.1778;

/* Static, because the callback for feedback has the base station's link for its context. */
static struct {
    unsigned users;
    test_link *base;
    test_link *links[MOST];
    impairments channels[MOST];
    uint64_t paths; /* seeds them */
    double noise;   /* per chip, over the power that one user sends */
    unsigned heard[MOST];
    mccdma_packet last[MOST];
} cell;

static test_link *open_user(unsigned user, const char *keys)
{
    char profile[256];
    (void)snprintf(profile, sizeof profile,
                   "scheme=mc-cdma\ndirection=uplink\nslot=128\nusers=%u\nuser=%u\n%s", cell.users,
                   user, keys);
    return link_open(profile, NULL, user);
}

static void open_cell(unsigned users, const char *keys, double noise)
{
    memset(&cell, 0, sizeof cell);
    cell.users = users;
    cell.noise = noise;
    cell.base = open_user(0, keys);
    for (unsigned k = 0; k < users; k++)
        cell.links[k] = open_user(k, keys);
}

static void close_cell(void)
{
    link_close(cell.base);
    for (unsigned k = 0; k < cell.users; k++)
        link_close(cell.links[k]);
}

static size_t capacity(unsigned user)
{
    return mccdma_transmitter_capacity(cell.links[user]->transmitter);
}

/* Leaves what arrives of a user's full packet in its link's `received`, and returns its length. */
static size_t radiate(unsigned user)
{
    test_link *link = cell.links[user];
    link_pause(link, LEAD_IN);
    assert_true(link_send(link, capacity(user)) > 0);
    link->random = (test_random){cell.paths * MOST + user, 0};
    link_impair(link, cell.channels[user]);
    return link->received.count;
}

/* One slot, in which each user with a bit in `speakers` sends. Returns those who were heard. */
static unsigned send_slot(unsigned speakers)
{
    test_link *base = cell.base;
    size_t longest = 0;
    for (unsigned k = 0; k < cell.users; k++)
        longest = max_size(longest, speakers >> k & 1 ? radiate(k) : 0);
    link_pause(base, longest + LEAD_IN);
    link_impair(base, (impairments){.noise = cell.noise});
    for (unsigned k = 0; k < cell.users; k++) {
        const signal_buffer *one = &cell.links[k]->received;
        for (unsigned a = 0; speakers >> k & 1 && a < one->antennas; a++)
            for (size_t n = 0; n < one->count; n++)
                base->received.samples[a][n] += one->samples[a][n];
    }
    base->heard = 0;
    link_listen(base, 3000);

    unsigned heard = 0;
    for (size_t i = 0; i < base->heard; i++) {
        const mccdma_packet *packet = &base->packets[i];
        assert_true(packet->user < cell.users && !(heard >> packet->user & 1));
        assert_int_equal(packet->length, capacity(packet->user));
        assert_int_equal(packet->sequence, cell.links[packet->user]->bursts - 1);
        heard |= 1U << packet->user;
        cell.heard[packet->user]++;
        cell.last[packet->user] = *packet;
    }
    return heard;
}

static void each_user_is_measured_alone(void **state)
{
    (void)state;
    open_cell(2, "rates=8,2", 0.002);
    assert_true(capacity(0) > 4 * capacity(1));
    for (unsigned weak = 0; weak < 2; weak++) {
        cell.channels[weak] = (impairments){.level = DOWN_15_DB, .delay = 0.4, .offset = 0.0102};
        cell.channels[!weak] = (impairments){.delay = 3.7, .offset = 0.0098};
        assert_int_equal(send_slot(EVERYONE), 3);
        for (unsigned k = 0; k < 2; k++) {
            assert_float_equal(cell.last[k].carrier_offset, cell.channels[k].offset, 3e-5);
            assert_float_equal(cell.last[k].snr_db, k == weak ? 12 : 27, 2.5);
        }
    }
    close_cell();
}

static void users_15_db_apart_get_through_echoes(void **state)
{
    (void)state;
    static const char *const profiles[] = {"rates=8,4",
                                           "rates=8,8\nrx_antennas=2",
                                           "access=vsl\nrates=4,2",
                                           "access=ufsl\nrates=2,1",
                                           "access=cfsl\nrates=2,1",
                                           "access=cfsl\nrates=2,1\ninner_code=rcpc",
                                           "access=ufsl\nrates=2,1\nreceiver_mode=high-rate",
                                           "subcarriers=64\nrates=32,8"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        open_cell(2, profiles[i], 3e-4);
        for (cell.paths = 0; cell.paths < 4; cell.paths++) {
            const unsigned weak = cell.paths % 2, late = cell.paths / 2;
            for (unsigned k = 0; k < 2; k++)
                cell.channels[k] = (impairments){.paths = 4,
                                                 .delay = k == late ? 2.5 : 0,
                                                 .offset = k ? -0.0051 : -0.0049,
                                                 .level = k == weak ? DOWN_15_DB : 1};
            if (send_slot(EVERYONE) != 3)
                fail_msg("lost a packet in slot %u of %s", (unsigned)cell.paths, profiles[i]);
        }
        close_cell();
    }
}

/* Without scrambling, a delay of one chip would make the first case's signatures singular. */
static void any_delay_inside_the_prefix_will_do(void **state)
{
    (void)state;
    static const struct {
        const char *keys;
        int prefix, step;
    } cases[] = {{"sps=1\nrates=8,8\nprefix=8", 8, 1},
                 {"sps=1\nrates=32,16\nsubcarriers=64\nprefix=32", 32, 32}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        open_cell(2, cases[i].keys, 0.001);
        for (int late = -cases[i].prefix; late <= cases[i].prefix; late += cases[i].step) {
            cell.channels[0] = (impairments){.delay = fmax(-late, 0)};
            cell.channels[1] = (impairments){.delay = fmax(late, 0), .level = DOWN_15_DB};
            if (send_slot(EVERYONE) != 3)
                fail_msg("lost a packet at a delay of %d with %s", late, cases[i].keys);
        }
        close_cell();
    }
}

/* The second user is read at the first one's timing, whatever nulls that leaves in its channel. */
static void a_header_is_read_through_a_null_without_noise(void **state)
{
    (void)state;
    open_cell(2, "rates=8,8", 1e-7);
    cell.channels[1] = (impairments){.paths = 4, .delay = 1.5, .offset = 1e-4};
    for (cell.paths = 0; cell.paths < 16; cell.paths++)
        assert_int_equal(send_slot(EVERYONE), 3);
    close_cell();
}

static void hear_every_set_of_users(const char *keys)
{
    open_cell(4, keys, 0.003);
    for (unsigned k = 0; k < 4; k++)
        cell.channels[k] = (impairments){
            .paths = 4, .delay = 3 - k, .offset = 0.002 + 5e-5 * k, .level = k % 2 ? 1 : 0.4};
    for (unsigned speakers = 0; speakers <= EVERYONE; speakers++)
        assert_int_equal(send_slot(speakers), speakers);
    const mccdma_receiver_stats *stats = mccdma_receiver_get_stats(cell.base->receiver);
    assert_int_equal(stats->header_failures + stats->crc_failures + stats->other_profile, 0);
    close_cell();
}

static void any_users_may_be_silent(void **state)
{
    (void)state;
    hear_every_set_of_users("rates=1,2,4,4\nsps=1");
    hear_every_set_of_users("rates=1,2,4,4\nsps=1\ntraining=short");
}

/* Short training is louder than the units, and what is reported is of the units. */
static void training_changes_no_measurement(void **state)
{
    (void)state;
    static const char *const profiles[] = {"rates=8,2\nmodulation=16qam",
                                           "rates=8,2\nmodulation=16qam\ntraining=short"};
    float snr[2][2], gain[2][2] = {{0}};
    for (size_t i = 0; i < 2; i++) {
        open_cell(2, profiles[i], 0.002);
        cell.channels[1] = (impairments){.delay = 2, .offset = 1e-4, .level = 0.5};
        assert_int_equal(send_slot(EVERYONE), 3);
        for (unsigned k = 0; k < 2; k++) {
            const mccdma_channel *channel = &cell.last[k].channel;
            for (unsigned tap = 0; tap < channel->taps; tap++)
                gain[i][k] += power_of(channel->gains[tap]);
            snr[i][k] = cell.last[k].snr_db;
            assert_true(cell.last[k].evm < 0.1F);
            assert_int_equal(mccdma_transmitter_get_stats(cell.links[k]->transmitter)->limited, 0);
        }
        close_cell();
    }
    for (unsigned k = 0; k < 2; k++) {
        assert_float_equal(snr[1][k], snr[0][k], 1);
        assert_float_equal(gain[1][k] / gain[0][k], 1, 0.1);
    }
}

/* The preamble is sized for this user, whose payload gives out at about -10.5 dB a chip. */
static void short_training_finds_the_slowest_user(void **state)
{
    (void)state;
    open_cell(2, "rates=4,1\nsps=1\ntraining=short", pow(10, 0.8));
    for (unsigned slot = 0; slot < 12; slot++)
        assert_int_equal(send_slot(2), 2);
    close_cell();
}

/* The slow user's code makes units of 2048 chips, and its rate the preambles 32 times longer. */
static void long_units_and_preambles_at_any_offset(void **state)
{
    (void)state;
    open_cell(2, "sps=1\naccess=cfsl\nrates=2,1", 0.001);
    for (int apart = 0; apart < 2; apart++) {
        cell.channels[1] = (impairments){.offset = 4e-4 * apart};
        assert_int_equal(send_slot(EVERYONE), 3);
        assert_true(cell.last[0].evm < 0.1F && cell.last[1].evm < 0.1F);
    }
    close_cell();
}

/* Four users fill a slot's four subcarriers, so the fast ones need the slow ones decoded first. */
static void uncoded_users_outlive_a_full_load_of_cfsl(void **state)
{
    (void)state;
    open_cell(4, "sps=1\naccess=cfsl\nrates=1,2,4,4\nfec=none\ntraining=short", 0.01);
    for (cell.paths = 0; cell.paths < 6; cell.paths++) {
        for (unsigned k = 0; k < 4; k++)
            cell.channels[k] =
                (impairments){.delay = (double)(cell.paths * k % 5), .offset = 6e-5 * k};
        send_slot(EVERYONE);
    }
    assert_in_range(cell.heard[2] + cell.heard[3], 11, 12);
    close_cell();
}

/* Only the stronger decoder can rescue a packet here, and it rests after eight failures in a row.
 * Returns what it rescues for a marginal user, who sends after every nine of the bad one's. */
static uint64_t rescued_beside(unsigned bad)
{
    open_cell(2, "sps=1\nrates=8,8\nprefix=0\nscrambling=none\ntraining=short", 1.66);
    cell.channels[bad] = (impairments){.level = 0.75};
    for (unsigned slot = 0; slot < 9; slot++)
        assert_int_equal(send_slot(1U << bad), 0);
    const mccdma_receiver_stats *stats = mccdma_receiver_get_stats(cell.base->receiver);
    assert_int_equal(stats->crc_failures, 9);
    uint64_t rescued = 0;
    for (unsigned round = 0; round < 16; round++) {
        cell.paths++;
        const uint64_t before = stats->rescued;
        send_slot(1U << !bad);
        rescued += stats->rescued - before;
        for (unsigned slot = 0; slot < 9; slot++)
            assert_int_equal(send_slot(1U << bad), 0);
    }
    close_cell();
    return rescued;
}

static void a_bad_user_leaves_the_others_their_stronger_decoder(void **state)
{
    (void)state;
    for (unsigned bad = 0; bad < 2; bad++)
        assert_in_range(rescued_beside(bad), 2, 16);
}

static void a_packet_must_fit_the_slot(void **state)
{
    (void)state;
    static const uint8_t payload[MCCDMA_MAX_PAYLOAD];
    open_cell(2, "rates=8,2", 0);
    mccdma_error error;
    assert_int_equal(
        mccdma_transmitter_begin(cell.links[1]->transmitter, payload, capacity(1) + 1, &error), 0);
    assert_non_null(strstr(error.message, "slot"));
    assert_int_equal(link_send(cell.links[0], 1), link_send(cell.links[1], capacity(1)));
    close_cell();
}

static void broadcast(const uint8_t *message, size_t length, void *context)
{
    (void)context;
    for (unsigned k = 0; k < cell.users; k++)
        assert_true(mccdma_transmitter_feedback(cell.links[k]->transmitter, message, length, NULL));
}

static void each_user_follows_its_own_feedback(void **state)
{
    (void)state;
    open_cell(2, "rates=8,4\nsps=1\npower=equal-ber", 0.003);
    mccdma_receiver_on_feedback(cell.base->receiver, broadcast);
    cell.channels[0] = (impairments){.paths = 6};
    cell.channels[1] = (impairments){.paths = 6, .delay = 2, .offset = 1e-4, .level = 0.3};
    assert_int_equal(send_slot(EVERYONE), 3);
    assert_int_equal(cell.last[0].feedback_age + cell.last[1].feedback_age, 0);
    const float open_gap = fabsf(logf(cell.last[1].evm / cell.last[0].evm));

    assert_int_equal(send_slot(EVERYONE), 3);
    assert_true(cell.last[0].feedback_age == 1 && cell.last[1].feedback_age == 1);
    assert_true(fabsf(logf(cell.last[1].evm / cell.last[0].evm)) < open_gap / 2);

    assert_int_equal(send_slot(2), 2);
    assert_int_equal(send_slot(EVERYONE), 3);
    for (unsigned k = 0; k < 2; k++) {
        const mccdma_transmitter_stats *sent =
            mccdma_transmitter_get_stats(cell.links[k]->transmitter);
        assert_int_equal(sent->feedback_taken, cell.heard[k]);
        assert_int_equal(sent->precoded, cell.heard[k] - 1);
    }
    assert_int_equal(mccdma_receiver_get_stats(cell.base->receiver)->unknown_feedback, 0);
    close_cell();
}

/* Its turn seems empty, so the search goes back over it, finds it, and looks for the user before.
 * send_slot fails on a packet that comes twice. */
static void a_late_user_does_not_start_the_slot_again(void **state)
{
    (void)state;
    open_cell(2, "rates=2,2", 1e-3);
    for (unsigned step = 0; step < 24; step++) {
        const unsigned chips = 2 + step / 2;
        cell.channels[1] = (impairments){.delay = chips, .level = step % 2 ? 0.3 : 3};
        send_slot(EVERYONE);
    }
    assert_int_equal(send_slot(1), 1);
    close_cell();
}

static unsigned heard_in_fading(const char *keys)
{
    open_cell(MOST, keys, 0.04);
    for (unsigned k = 0; k < MOST; k++)
        cell.channels[k] = (impairments){.paths = 4};
    unsigned heard = 0;
    for (cell.paths = 0; cell.paths < 12; cell.paths++)
        heard += (unsigned)__builtin_popcount(send_slot(EVERYONE));
    close_cell();
    return heard;
}

static void a_retry_cancels_the_users_who_decode(void **state)
{
    (void)state;
    const unsigned lost = 12 * MOST - heard_in_fading("sps=1\nfec=none\nretries=0");
    assert_in_range(lost, 8, 12 * MOST);
    assert_in_range(12 * MOST - heard_in_fading("sps=1\nfec=none"), 0, lost / 2);
}

static void a_weak_user_draws_only_on_its_own_budget(void **state)
{
    (void)state;
    open_cell(2, "sps=1\nmodulation=16qam\ncode_rate=3/4", 0.02);
    cell.channels[1].level = DOWN_15_DB;
    for (int slot = 0; slot < 3 * EFFORT_LAG; slot++)
        assert_int_equal(send_slot(EVERYONE), 1);
    const decoder_user *users = cell.base->receiver->decoder->users;
    assert_true(users[0].budget.drawn == 0 && users[1].budget.drawn > 0);
    close_cell();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_user_is_measured_alone),
        cmocka_unit_test(a_retry_cancels_the_users_who_decode),
        cmocka_unit_test(a_weak_user_draws_only_on_its_own_budget),
        cmocka_unit_test(users_15_db_apart_get_through_echoes),
        cmocka_unit_test(any_delay_inside_the_prefix_will_do),
        cmocka_unit_test(a_header_is_read_through_a_null_without_noise),
        cmocka_unit_test(any_users_may_be_silent),
        cmocka_unit_test(training_changes_no_measurement),
        cmocka_unit_test(short_training_finds_the_slowest_user),
        cmocka_unit_test(a_late_user_does_not_start_the_slot_again),
        cmocka_unit_test(long_units_and_preambles_at_any_offset),
        cmocka_unit_test(uncoded_users_outlive_a_full_load_of_cfsl),
        cmocka_unit_test(a_bad_user_leaves_the_others_their_stronger_decoder),
        cmocka_unit_test(a_packet_must_fit_the_slot),
        cmocka_unit_test(each_user_follows_its_own_feedback),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
