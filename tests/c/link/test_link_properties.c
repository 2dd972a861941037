/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Seeded properties of the whole protocol. Every message says which it is, so each delivery is
 * checked: none is lost, changed or reordered, and only a receiver that restarted gets one again.
 */
#include "check.h"

#include "packet_air.h"

#ifndef SEEDS
#define SEEDS 8
#endif

enum { INDEX = sizeof(uint32_t), SECOND = 1000 /* steps */ };
enum { DOWN, UP };

/* One flow in one direction, since its sender started. */
typedef struct {
    uint32_t sent, heard;
    uint32_t repeatable; /* after the receiver's restart, it may begin again at up to here */
    uint32_t next_ip[2]; /* small and large messages are each in order */
} tally;

typedef struct {
    packet_air air;
    size_t longest;
    unsigned flows;
    tally tallies[MCCDMA_LINK_STATIONS][2][3];
} network;

static mccdma_settings *settings;
static uint8_t pattern[2 * MCCDMA_LINK_MESSAGE];

static protocol *sender(const network *n, unsigned station, int way)
{
    return n->air.radios[way == DOWN ? AIR_BASE : station].protocol;
}

static const mccdma_link_stats *stats(const network *n, unsigned station, int way)
{
    return protocol_stats(sender(n, station, way), station);
}

static size_t make_message(const network *n, const tally *t, uint32_t index, uint8_t *message)
{
    const uint64_t word = random_word((uint64_t)(t - &n->tallies[0][0][0]), index);
    const size_t length = INDEX + word % (n->longest - INDEX + 1);
    memcpy(message, &index, INDEX);
    memcpy(message + INDEX, pattern + (word >> 32) % MCCDMA_LINK_MESSAGE, length - INDEX);
    return length;
}

static void deliver(packet_air *air, unsigned radio, unsigned station, mccdma_link_flow flow,
                    const uint8_t *message, size_t length)
{
    network *n = (network *)air;
    assert_true(radio == AIR_BASE || radio == station);
    tally *t = &n->tallies[station][radio == AIR_BASE ? UP : DOWN][flow];
    uint32_t index;
    uint8_t wanted[MCCDMA_LINK_MESSAGE];
    assert_true(length >= INDEX);
    memcpy(&index, message, INDEX);
    assert_true(index < t->sent);
    assert_int_equal(length, make_message(n, t, index, wanted));
    assert_true(memcmp(message, wanted, length) == 0);
    if (flow == MCCDMA_FLOW_IP) {
        assert_true(index >= t->next_ip[length > 200]);
        t->next_ip[length > 200] = index + 1;
        t->heard++;
        return;
    }
    if (t->repeatable)
        assert_true(index <= t->repeatable);
    else
        assert_int_equal(index, t->heard);
    t->repeatable = 0;
    t->heard = index + 1;
}

static void open_network(network *n, uint64_t seed, unsigned stations, double loss)
{
    *n = (network){.air = {.settings = settings,
                           .config = {.stations = stations,
                                      .untimed = seed % 4 == 3,
                                      .two_frequencies = seed % 5 == 0 || seed % 5 == 2},
                           .seed = seed,
                           .loss = loss,
                           .snr_db = 20,
                           .deliver = deliver},
                   .longest = seed % 3 ? 600 : MCCDMA_LINK_MESSAGE,
                   .flows = 3};
}

static void start(network *n, unsigned radio)
{
    assert_true(packet_air_start(&n->air, radio));
    const int way = radio == AIR_BASE ? DOWN : UP;
    for (unsigned station = 0; station < n->air.config.stations; station++)
        for (unsigned flow = 0; flow < 3 && (radio == AIR_BASE || radio == station); flow++) {
            n->tallies[station][way][flow] = (tally){0};
            tally *t = &n->tallies[station][!way][flow];
            t->repeatable = t->heard;
            t->next_ip[0] = t->next_ip[1] = 0;
        }
}

static void start_all(network *n)
{
    start(n, AIR_BASE);
    for (unsigned station = 0; station < n->air.config.stations; station++)
        start(n, station);
}

static void offer(network *n, unsigned station, int way, mccdma_link_flow flow)
{
    uint8_t message[MCCDMA_LINK_MESSAGE];
    tally *t = &n->tallies[station][way][flow];
    const size_t length = make_message(n, t, t->sent++, message);
    assert_true(protocol_send(sender(n, station, way), station, flow, message, length, NULL));
}

/* Keeps every queue at `backlog` bytes or more. */
static void run(network *n, uint64_t steps, uint64_t backlog)
{
    for (; steps > 0; steps--) {
        for (unsigned station = 0; station < n->air.config.stations; station++)
            for (int way = DOWN; way <= UP; way++)
                for (unsigned flow = 0; flow < n->flows && sender(n, station, way); flow++)
                    while (stats(n, station, way)->queued[flow] < backlog)
                        offer(n, station, way, flow);
        packet_air_step(&n->air);
    }
}

/* Closes every end, and checks that all was delivered by the time that they agree. */
static void finish(network *n)
{
    const unsigned stations = n->air.config.stations;
    for (unsigned i = 0; i < 2 * stations; i++)
        protocol_close(sender(n, i / 2, i % 2), i / 2);
    const int64_t limit = n->air.now + 600LL * AIR_RATE;
    for (unsigned i = 0; i < 2 * stations; i++) {
        const mccdma_link_stats *end = stats(n, i / 2, i % 2);
        for (; end->state != MCCDMA_PEER_CLOSED; run(n, 1, 0))
            if (n->air.now > limit)
                fail_msg("seed %d: end %u stays in state %d", (int)n->air.seed, i, end->state);
        assert_int_equal(end->malformed, 0);
        for (unsigned flow = 0; flow < 3; flow++) {
            const tally *t = &n->tallies[i / 2][i % 2][flow];
            assert_int_equal(end->queued[flow], 0);
            if (flow != MCCDMA_FLOW_IP)
                assert_int_equal(t->heard, t->sent);
            else if (!end->restarts)
                assert_int_equal(t->heard + end->dropped, t->sent);
        }
    }
    assert_int_equal(n->air.misplaced, 0);
    packet_air_close(&n->air);
}

static void either_end_may_start_first_and_lose_three_bursts_in_ten(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        network n;
        open_network(&n, seed, 1, 0.3);
        start(&n, seed % 2 ? AIR_BASE : 0);
        run(&n, packet_air_draw(&n.air) % (30 * SECOND), 5000);
        assert_int_equal(stats(&n, 0, seed % 2 ? DOWN : UP)->state, MCCDMA_PEER_ABSENT);
        start(&n, seed % 2 ? 0 : AIR_BASE);
        run(&n, 20 * SECOND, 5000);
        for (int way = DOWN; way <= UP; way++) {
            assert_int_equal(stats(&n, 0, way)->state, MCCDMA_PEER_UP);
            assert_int_equal(stats(&n, 0, way)->restarts, 0);
            assert_true(stats(&n, 0, way)->retries > 0);
        }
        assert_int_equal(n.air.collisions, 0);
        finish(&n);
    }
}

static void numbers_wrap_under_loss(void **state)
{
    (void)state;
    network n;
    open_network(&n, 1, 1, 0.3);
    n.air.config.fixed_mode = true;
    n.longest = 250;
    start_all(&n);
    for (int way = DOWN; way <= UP; way++)
        while (stats(&n, 0, way)->bursts - stats(&n, 0, way)->retries < 67000) {
            assert_true(n.air.now < 20000LL * AIR_RATE);
            run(&n, SECOND, 500);
        }
    finish(&n);
}

static void restarts_are_noticed_and_survived(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        network n;
        open_network(&n, seed, 1, seed % 2 ? 0.3 : 0);
        start_all(&n);
        /* At any moment, also in the middle of a turn or of the greeting. */
        for (int round = 0; round < 16; round++) {
            run(&n, packet_air_draw(&n.air) % (round % 2 ? 100 : 3 * SECOND), 5000);
            start(&n, packet_air_draw(&n.air) % 2 ? AIR_BASE : 0);
        }
        for (int way = DOWN; way <= UP; way++) {
            run(&n, 10 * SECOND, 5000);
            const uint64_t before = stats(&n, 0, way)->restarts;
            start(&n, way == DOWN ? 0 : AIR_BASE);
            run(&n, 10 * SECOND, 5000);
            assert_int_equal(stats(&n, 0, way)->restarts, before + 1);
        }
        finish(&n);
    }
}

/* Runs for a second, after which nobody may be given up. Returns how many ends have sent data. */
static unsigned run_and_count_active(network *n)
{
    assert_true(n->air.now < 600LL * AIR_RATE);
    run(n, SECOND, 2000);
    unsigned active = 0;
    for (unsigned i = 0; i < 2 * n->air.config.stations; i++) {
        assert_int_not_equal(stats(n, i / 2, i % 2)->state, MCCDMA_PEER_GONE);
        active += stats(n, i / 2, i % 2)->bursts > 0;
    }
    return active;
}

static void stations_share_the_air_without_colliding(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 1 + SEEDS / 4; seed++) {
        network n;
        const unsigned stations = seed == 1 ? MCCDMA_LINK_STATIONS : 3;
        open_network(&n, seed, stations, 0.3);
        start_all(&n);
        for (int seconds = 0; seconds < 20;)
            seconds += run_and_count_active(&n) == 2 * stations;
        assert_int_equal(n.air.collisions, 0);
        start(&n, 1);
        while (run_and_count_active(&n) < 2 * stations)
            continue;
        for (unsigned station = 0; station < stations; station++)
            assert_int_equal(stats(&n, station, DOWN)->restarts, station == 1);
        finish(&n);
    }
}

static void a_silent_peer_is_reported_and_may_return(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        network n;
        open_network(&n, seed, 1, 0);
        n.air.config.timeout = 4;
        start_all(&n);
        run(&n, SECOND + packet_air_draw(&n.air) % SECOND, 5000);
        const int left = seed % 2 ? DOWN : UP;
        const unsigned other = left == DOWN ? 0 : AIR_BASE;
        const bool switched_off = seed % 4 < 2;
        if (switched_off)
            packet_air_stop(&n.air, other);
        else
            n.air.loss = 1;
        run(&n, 3 * SECOND, 5000);
        assert_int_equal(stats(&n, 0, left)->state, MCCDMA_PEER_UP);
        run(&n, 2 * SECOND, 5000);
        assert_int_equal(stats(&n, 0, left)->state, MCCDMA_PEER_GONE);
        assert_true(stats(&n, 0, left)->queued[MCCDMA_FLOW_FILE] >= 5000);
        if (switched_off)
            start(&n, other);
        n.air.loss = 0;
        run(&n, 3 * SECOND, 5000);
        assert_int_equal(stats(&n, 0, left)->state, MCCDMA_PEER_UP);
        assert_int_equal(stats(&n, 0, left)->restarts, switched_off);
        finish(&n);
    }
}

static void delivery_resumes_within_a_second_of_a_20_db_drop(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        network n;
        open_network(&n, seed, 1, 0);
        n.longest = 50;
        n.flows = 1;
        n.air.config.untimed = false;
        n.air.snr_db = 15 + 5 * (float)(seed % 3);
        start_all(&n);
        run(&n, SECOND + packet_air_draw(&n.air) % SECOND, 20000);
        n.air.snr_db -= 20;
        const uint32_t before[] = {n.tallies[0][DOWN][0].heard, n.tallies[0][UP][0].heard};
        run(&n, SECOND, 20000);
        assert_true(n.tallies[0][DOWN][0].heard > before[DOWN] ||
                    n.tallies[0][UP][0].heard > before[UP]);
        /* The other direction waits for that turn to end. */
        run(&n, SECOND / 2, 20000);
        for (int way = DOWN; way <= UP; way++)
            assert_true(n.tallies[0][way][0].heard > before[way]);
        finish(&n);
    }
}

int main(void)
{
    static const char profile[] = "scheme = fde\n";
    settings = mccdma_settings_parse(profile, strlen(profile), NULL);
    if (!settings || !mccdma_settings_check(settings, NULL))
        return 1;
    for (size_t i = 0; i < sizeof pattern; i++)
        pattern[i] = (uint8_t)random_word(0, i);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(either_end_may_start_first_and_lose_three_bursts_in_ten),
        cmocka_unit_test(numbers_wrap_under_loss),
        cmocka_unit_test(restarts_are_noticed_and_survived),
        cmocka_unit_test(stations_share_the_air_without_colliding),
        cmocka_unit_test(a_silent_peer_is_reported_and_may_return),
        cmocka_unit_test(delivery_resumes_within_a_second_of_a_20_db_drop),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    mccdma_settings_destroy(settings);
    return failures;
}
