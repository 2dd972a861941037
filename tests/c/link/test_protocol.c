/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The timing of turns, which are handed from one end to the other a burst at a time. */
#include "check.h"

#include "link/protocol/protocol.h"

enum { RATE = 1000000, TURNAROUND = 5000, GAP = 40, STEP = 100, FIRST_SEQUENCE = 65535 };

static mccdma_settings *settings;
static float snr_db; /* of every burst */

typedef struct {
    protocol *base, *station;
    int64_t now;
    unsigned feedback_taken, restarts;
} pair;

static size_t give_feedback(void *context, unsigned station, const uint8_t **message)
{
    (void)context, (void)station;
    *message = (const uint8_t *)"weights";
    return sizeof "weights";
}

static void take_feedback(void *context, unsigned station, const uint8_t *message, size_t length)
{
    assert_true(station == 0 && length == sizeof "weights");
    assert_string_equal((const char *)message, "weights");
    ((pair *)context)->feedback_taken++;
}

static void restart(void *context, unsigned station)
{
    (void)station;
    ((pair *)context)->restarts++;
}

static void advance(pair *ends, int64_t now)
{
    ends->now = max_place(ends->now, now);
    protocol_advance(ends->base, ends->now);
    protocol_advance(ends->station, ends->now);
}

static const protocol_turn *await_turn(pair *ends, protocol *from)
{
    const protocol_turn *turn;
    for (const int64_t limit = ends->now + 2 * RATE; !(turn = protocol_next_turn(from));) {
        assert_true(ends->now < limit);
        advance(ends, ends->now + STEP);
    }
    assert_true(turn->start > ends->now);
    return turn;
}

static int64_t end_of(const protocol_turn *turn)
{
    return turn->start + (int64_t)turn->samples;
}

static int64_t start_of(const protocol_turn *turn, size_t index)
{
    int64_t start = turn->start;
    while (index-- > 0)
        start += (int64_t)turn->bursts[index].samples + GAP;
    return start;
}

static int hear(protocol *to, const protocol_turn *turn, size_t index)
{
    const protocol_burst *burst = &turn->bursts[index];
    const mccdma_packet packet = {.payload = burst->payload,
                                  .length = burst->length,
                                  .sequence = (uint16_t)(FIRST_SEQUENCE + index),
                                  .start = start_of(turn, index),
                                  .samples = burst->samples,
                                  .snr_db = snr_db};
    return protocol_hear(to, &(mccdma_report){.packet = &packet, .has_header = true});
}

/* Carries one end's next turn to the other. */
static const protocol_turn *pass(pair *ends, protocol *from)
{
    const protocol_turn *turn = await_turn(ends, from);
    for (size_t i = 0; i < turn->count; i++) {
        assert_int_equal(hear(from, turn, i), -1);
        hear(from == ends->base ? ends->station : ends->base, turn, i);
    }
    advance(ends, end_of(turn));
    return turn;
}

static void exchange(pair *ends, unsigned times)
{
    while (times-- > 0) {
        pass(ends, ends->base);
        pass(ends, ends->station);
    }
}

static void create(pair *ends, mccdma_link_config config)
{
    const protocol_hooks hooks = {NULL, give_feedback, take_feedback, restart, ends, GAP};
    snr_db = 15;
    config.sample_rate = RATE;
    config.turnaround = (double)TURNAROUND / RATE;
    *ends = (pair){.base = protocol_create(settings, settings, &config, &hooks, NULL)};
    /* The base's turnaround is the one that counts. */
    config = (mccdma_link_config){.role = MCCDMA_LINK_STATION,
                                  .sample_rate = RATE,
                                  .turn = config.turn,
                                  .untimed = config.untimed};
    ends->station = protocol_create(settings, settings, &config, &hooks, NULL);
    assert_true(ends->base && ends->station);
}

static void destroy(pair *ends)
{
    protocol_destroy(ends->base);
    protocol_destroy(ends->station);
}

static void fill(protocol *end, mccdma_link_flow flow)
{
    static const uint8_t message[1000];
    for (unsigned i = 0; i < 100 && protocol_room(end, 0, flow) >= sizeof message; i++)
        assert_true(protocol_send(end, 0, flow, message, sizeof message, NULL));
}

static bool takes(mccdma_link_config config, mccdma_error *error)
{
    protocol *p = protocol_create(settings, settings, &config, &(protocol_hooks){0}, error);
    protocol_destroy(p);
    return p != NULL;
}

static void a_config_is_checked(void **state)
{
    (void)state;
#define CONFIG(...) ((mccdma_link_config){.sample_rate = RATE, __VA_ARGS__})
    assert_true(takes(CONFIG(.stations = MCCDMA_LINK_STATIONS), NULL));
    assert_refused(takes((mccdma_link_config){0}, &error), "sample_rate");
    assert_refused(takes(CONFIG(.role = 2), &error), "role");
    assert_refused(takes(CONFIG(.station = MCCDMA_LINK_STATIONS), &error), "station");
    assert_refused(takes(CONFIG(.stations = MCCDMA_LINK_STATIONS + 1), &error), "stations");
    assert_refused(takes(CONFIG(.turnaround = -1), &error), "turnaround");
    assert_refused(takes(CONFIG(.turn = 2), &error), "turn must be 0 to 1 seconds");
    assert_refused(takes(CONFIG(.queue_time = NAN), &error), "queue_time");
    assert_refused(takes(CONFIG(.timeout = INFINITY), &error), "timeout");
}

static void each_turn_follows_the_last_by_the_turnaround_and_keeps_its_limit(void **state)
{
    (void)state;
    pair ends;
    create(&ends, (mccdma_link_config){.turn = 0.1});
    exchange(&ends, 2);
    int64_t last = ends.now;
    for (unsigned i = 0; i < 12; i++) {
        protocol *from = i % 2 ? ends.station : ends.base;
        fill(from, MCCDMA_FLOW_FILE);
        const protocol_turn *turn = pass(&ends, from);
        assert_int_equal(turn->start, last + TURNAROUND);
        assert_in_range(turn->samples, 85000, 100000);
        assert_true(turn->count > 2);
        last = end_of(turn);
    }
    assert_true(ends.feedback_taken >= 12 && ends.restarts == 2);
    destroy(&ends);
}

static void ip_messages_shorten_the_turns_of_both_ends(void **state)
{
    (void)state;
    pair ends;
    create(&ends, (mccdma_link_config){0});
    fill(ends.station, MCCDMA_FLOW_FILE);
    exchange(&ends, 2);
    pass(&ends, ends.base);
    fill(ends.station, MCCDMA_FLOW_FILE);
    assert_true(pass(&ends, ends.station)->samples > 80000);
    assert_true(protocol_send(ends.base, 0, MCCDMA_FLOW_IP, (const uint8_t *)"ping", 4, NULL));
    pass(&ends, ends.base);
    fill(ends.station, MCCDMA_FLOW_FILE);
    assert_in_range(pass(&ends, ends.station)->samples, 10000, 40000);
    destroy(&ends);
}

static void a_ping_goes_in_a_sturdier_mode_than_the_bulk(void **state)
{
    (void)state;
    static const uint8_t ping[84];
    pair ends;
    create(&ends, (mccdma_link_config){0});
    exchange(&ends, 2);
    fill(ends.base, MCCDMA_FLOW_FILE);
    assert_true(protocol_send(ends.base, 0, MCCDMA_FLOW_IP, ping, sizeof ping, NULL));
    const protocol_burst *bursts = pass(&ends, ends.base)->bursts;
    assert_int_equal(protocol_stats(ends.station, 0)->delivered[MCCDMA_FLOW_IP], sizeof ping);
    assert_true(bursts[1].mode->need_db < bursts[2].mode->need_db - 3);
    destroy(&ends);
}

/* The last of the base's turns, while the SNR swings by so much from each to the next. */
static size_t turn_after(pair *ends, unsigned turns, float swing_db)
{
    size_t samples = 0;
    while (turns-- > 0) {
        snr_db = 8 - swing_db * (float)(turns % 2);
        fill(ends->base, MCCDMA_FLOW_FILE);
        samples = pass(ends, ends->base)->samples;
        pass(ends, ends->station);
    }
    return samples;
}

static void turns_are_short_only_while_the_channel_moves(void **state)
{
    (void)state;
    pair ends;
    create(&ends, (mccdma_link_config){0});
    const size_t still = turn_after(&ends, 10, 0);
    assert_true(turn_after(&ends, 20, 4) < still / 2);
    assert_true(turn_after(&ends, 40, 0) > still * 9 / 10);
    destroy(&ends);
}

static void a_lost_burst_is_announced_by_number_and_repeated_as_it_was(void **state)
{
    (void)state;
    pair ends;
    create(&ends, (mccdma_link_config){.turn = 0.1});
    exchange(&ends, 2);
    fill(ends.base, MCCDMA_FLOW_FILE);
    const protocol_turn *turn = await_turn(&ends, ends.base);
    for (size_t i = 0; i < turn->count; i++)
        assert_true(i == 2 || hear(ends.station, turn, i) == 0);
    unsigned station;
    uint16_t lost, repeated;
    assert_true(protocol_expects(ends.station, 1, 0, start_of(turn, 2), &station, &lost));
    assert_false(protocol_has(ends.station, station, lost));
    assert_true(protocol_has(ends.station, station, lost - 1));
    assert_false(protocol_expects(ends.station, 1, 0, end_of(turn), &station, &repeated));
    assert_false(protocol_expects(ends.station, 900, 0, start_of(turn, 2), &station, &repeated));
    uint8_t copy[MCCDMA_MAX_PAYLOAD];
    const size_t length = turn->bursts[2].length;
    memcpy(copy, turn->bursts[2].payload, length);

    pass(&ends, ends.station);
    turn = pass(&ends, ends.base);
    assert_true(turn->bursts[1].tries == 1 && turn->bursts[1].length == length);
    assert_memory_equal(turn->bursts[1].payload, copy, length);
    assert_true(protocol_expects(ends.station, 0, 0, start_of(turn, 1), &station, &repeated));
    assert_int_equal(repeated, lost);
    destroy(&ends);
}

static void the_base_waits_out_an_answer_whose_control_burst_was_lost(void **state)
{
    (void)state;
    for (int untimed = 0; untimed < 2; untimed++) {
        pair ends;
        create(&ends, (mccdma_link_config){.untimed = untimed});
        exchange(&ends, 3);
        const float need_db = pass(&ends, ends.base)->bursts[0].mode->need_db;
        fill(ends.station, MCCDMA_FLOW_FILE);
        const protocol_turn *answer = await_turn(&ends, ends.station);
        assert_int_equal(hear(ends.base, answer, 1), 0);
        assert_true(protocol_stats(ends.base, 0)->delivered[MCCDMA_FLOW_FILE] > 0);
        const protocol_turn *poll = await_turn(&ends, ends.base);
        assert_true(ends.now > end_of(answer) + untimed * RATE / 5);
        assert_true(poll->bursts[0].mode->need_db < need_db);
        destroy(&ends);
    }
}

static void two_frequencies_carry_data_both_ways_at_once(void **state)
{
    (void)state;
    pair ends;
    create(&ends, (mccdma_link_config){.two_frequencies = true, .turn = 0.1});
    fill(ends.station, MCCDMA_FLOW_FILE);
    exchange(&ends, 2);
    for (unsigned i = 0; i < 4; i++) {
        fill(ends.base, MCCDMA_FLOW_FILE);
        fill(ends.station, MCCDMA_FLOW_FILE);
        assert_int_equal(pass(&ends, ends.base)->count, 1);
        const protocol_turn *up = await_turn(&ends, ends.station);
        hear(ends.base, up, 0);
        const protocol_turn *down = pass(&ends, ends.base);
        for (size_t burst = 1; burst < up->count; burst++)
            hear(ends.base, up, burst);
        assert_true(min_place(end_of(up), end_of(down)) - down->start > 70000);
        assert_null(protocol_next_turn(ends.station));
    }
    for (unsigned i = 0; i < 2; i++) {
        const mccdma_link_stats *stats = protocol_stats(i ? ends.base : ends.station, 0);
        assert_true(stats->first_tries > 4 && stats->retries == 0);
    }
    destroy(&ends);
}

static void absent_stations_take_little_air_and_are_all_polled(void **state)
{
    (void)state;
    pair ends;
    create(&ends, (mccdma_link_config){.stations = MCCDMA_LINK_STATIONS});
    int64_t searching = 0;
    unsigned polled = 0;
    while (ends.now < 60LL * RATE) {
        const int64_t before = ends.now;
        const protocol_turn *poll = pass(&ends, ends.base);
        polled |= 1U << poll->station;
        if (poll->station == 0)
            pass(&ends, ends.station);
        else
            searching += 2 * (ends.now - before); /* the poll, and as long for an answer */
    }
    assert_int_equal(polled, (1U << MCCDMA_LINK_STATIONS) - 1);
    assert_true(searching < ends.now / 10);
    destroy(&ends);
}

static void the_default_turnaround_outlasts_the_front_end_at_slow_rates(void **state)
{
    (void)state;
    const double rates[] = {1e7, 2e5, 1e3}, seconds[] = {0.006, 0.026, 1};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        protocol *p =
            protocol_create(settings, settings, &(mccdma_link_config){.sample_rate = rates[i]},
                            &(protocol_hooks){0}, NULL);
        assert_true(fabs(protocol_config(p)->turnaround - seconds[i]) < 1e-9);
        protocol_destroy(p);
    }
}

static void a_station_that_closes_last_is_told_that_all_is_done(void **state)
{
    (void)state;
    pair ends;
    create(&ends, (mccdma_link_config){0});
    protocol_close(ends.base, 0);
    exchange(&ends, 4);
    protocol_close(ends.station, 0);
    exchange(&ends, 2);
    advance(&ends, ends.now + STEP);
    assert_int_equal(protocol_stats(ends.base, 0)->state, MCCDMA_PEER_CLOSED);
    assert_int_equal(protocol_stats(ends.station, 0)->state, MCCDMA_PEER_CLOSED);
    destroy(&ends);
}

static void both_ends_close_even_if_the_last_answer_is_lost(void **state)
{
    (void)state;
    for (int lost = 0; lost < 2; lost++) {
        pair ends;
        create(&ends, (mccdma_link_config){0});
        const mccdma_link_stats *base = protocol_stats(ends.base, 0);
        const mccdma_link_stats *station = protocol_stats(ends.station, 0);
        protocol_close(ends.station, 0);
        exchange(&ends, 4);
        assert_true(base->closing && !station->closing && station->state == MCCDMA_PEER_UP);
        protocol_close(ends.base, 0);
        pass(&ends, ends.base);
        const protocol_turn *last = await_turn(&ends, ends.station);
        advance(&ends, end_of(last) - 1);
        assert_int_equal(station->state, MCCDMA_PEER_UP);
        if (!lost)
            hear(ends.base, last, 0);
        for (const int64_t limit = ends.now + 3 * RATE; ends.now < limit;) {
            advance(&ends, ends.now + STEP);
            assert_true(!protocol_next_turn(ends.base) || lost);
        }
        assert_true(base->state == MCCDMA_PEER_CLOSED && station->state == MCCDMA_PEER_CLOSED);
        assert_refused(
            protocol_send(ends.base, 0, MCCDMA_FLOW_FILE, (const uint8_t *)"x", 1, &error),
            "closed");
        assert_true(protocol_send(ends.base, 0, MCCDMA_FLOW_IP, (const uint8_t *)"x", 1, NULL));
        assert_true(base->dropped == 1 && base->queued[MCCDMA_FLOW_IP] == 0);
        destroy(&ends);
    }
}

int main(void)
{
    settings = mccdma_settings_create("fde", NULL);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_config_is_checked),
        cmocka_unit_test(each_turn_follows_the_last_by_the_turnaround_and_keeps_its_limit),
        cmocka_unit_test(ip_messages_shorten_the_turns_of_both_ends),
        cmocka_unit_test(a_ping_goes_in_a_sturdier_mode_than_the_bulk),
        cmocka_unit_test(turns_are_short_only_while_the_channel_moves),
        cmocka_unit_test(a_lost_burst_is_announced_by_number_and_repeated_as_it_was),
        cmocka_unit_test(the_base_waits_out_an_answer_whose_control_burst_was_lost),
        cmocka_unit_test(two_frequencies_carry_data_both_ways_at_once),
        cmocka_unit_test(absent_stations_take_little_air_and_are_all_polled),
        cmocka_unit_test(the_default_turnaround_outlasts_the_front_end_at_slow_rates),
        cmocka_unit_test(a_station_that_closes_last_is_told_that_all_is_done),
        cmocka_unit_test(both_ends_close_even_if_the_last_answer_is_lost),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    mccdma_settings_destroy(settings);
    return failures;
}
