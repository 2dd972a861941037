/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The packets in tests/frozen/link-1 must keep their meaning. They pass between a base and its
 * station 3. */
#include "check.h"

#include "link/protocol/peer.h"
#include "scheme/profiles.h"
#include <stdio.h>

#ifndef FROZEN
#define FROZEN "tests/frozen"
#endif

static const uint32_t BASE_SESSION = 0x12345678, STATION_SESSION = 0x9ABCDEF0;

typedef struct {
    uint8_t bytes[MCCDMA_MAX_PAYLOAD];
    size_t length;
    packet_header head;
    packet_control control;
} sample;

static void load(sample *s, const char *name)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/link-1/%s.packet", FROZEN, name);
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    s->length = fread(s->bytes, 1, sizeof s->bytes, file);
    fclose(file);
    assert_true(packet_parse_header(s->bytes, s->length, &s->head));
    assert_int_equal(s->head.station, 3);
    assert_true(s->head.data || packet_parse_control(s->bytes, s->length, &s->control));
}

static void control_packets_keep_their_fields(void **state)
{
    (void)state;
    sample s;
    const packet_control *c = &s.control;
    load(&s, "greeting");
    assert_true(!s.head.from_station && s.head.pairing == 0 && c->session == BASE_SESSION);
    assert_true(c->turn == 1 && c->rest == 0 && c->answer == 8000 && c->delay == 6000);

    load(&s, "poll");
    assert_true(c->hurry && !c->closing && !c->done && !c->untimed && c->misses == 2);
    assert_true(c->rest == 40000 && c->session == 0 && c->count == 5 && c->numbers[4] == 4);
    assert_true(c->has_report && c->report.snr_db == 15 && c->report.loss_db == 2);
    assert_int_equal(c->feedback_length, 20);
    assert_memory_equal(c->feedback, "twenty bytes of this", 20);

    load(&s, "answer");
    assert_true(s.head.from_station && c->session == STATION_SESSION && c->answer == 150000);
    assert_true(c->closing && c->done && !c->hurry && c->untimed && c->report.snr_db == -10);
    assert_true(c->ack.next == 0xFFFE && c->ack.length == 2);
    assert_true(c->ack.bitmap[0] == 5 && c->ack.bitmap[1] == 128);
    uint8_t again[PACKET_MOST_CONTROL];
    assert_int_equal(packet_put_control(&s.head, c, again), s.length);
    assert_memory_equal(again, s.bytes, s.length);
}

static void packets_for_a_slot_keep_their_fields(void **state)
{
    (void)state;
    sample s;
    const packet_slot *slot = &s.control.slot;
    uint8_t again[PACKET_MOST_CONTROL];
    load(&s, "slot-poll");
    assert_true(s.control.has_slot && slot->shared && slot->attenuation_db == 10);
    assert_true(slot->advance == 40.125 && slot->carrier == -1.0 / 512 &&
                slot->stamp == 0xFEDCBA98);
    assert_int_equal(packet_put_control(&s.head, &s.control, again), s.length);
    assert_memory_equal(again, s.bytes, s.length);

    load(&s, "slot-answer");
    assert_true(s.head.from_station && s.control.has_slot && slot->locked);
    assert_int_equal(packet_put_control(&s.head, &s.control, again), s.length);
    assert_memory_equal(again, s.bytes, s.length);
}

enum { LOG = 200 };

static void log_message(unsigned station, mccdma_link_flow flow, const uint8_t *message,
                        size_t length, void *context)
{
    char *log = context;
    const size_t used = strlen(log);
    snprintf(log + used, LOG - used, "%u %d %zu %.*s;", station, flow, length,
             (int)min_size(length, 14), (const char *)message);
}

static void a_station_pairs_and_delivers_the_messages(void **state)
{
    (void)state;
    char log[LOG] = "";
    mccdma_settings *settings = settings_of("scheme=fde");
    link_end end = {.config = {.role = MCCDMA_LINK_STATION, .sample_rate = 1e6},
                    .hooks = {.deliver = log_message, .context = log},
                    .ladder = rate_ladder_create(settings, 100000, false, NULL),
                    .session = STATION_SESSION};
    pool memory = {0};
    peer base;
    peer_init(&base, &end, 3, &memory);
    static const char *const heard[] = {"greeting", "poll",   "data-1", "data-2",
                                        "data-0",   "data-3", "data-4"};
    for (size_t i = 0; i < COUNT_OF(heard); i++) {
        sample s;
        load(&s, heard[i]);
        if (s.head.data)
            peer_take_data(&base, &s.head, s.bytes + PACKET_HEADER, s.length - PACKET_HEADER);
        else
            peer_take_control(&base, &s.head, &s.control, true);
        assert_int_equal(base.paired, i > 0);
    }
    assert_string_equal(log, "3 1 300 ffffffffffffff;3 0 5 first;3 0 14 second message;"
                             "3 2 201 iiiiiiiiiiiiii;3 2 4 ping;");
    assert_int_equal(base.stats.malformed, 0);
    pool_release(&memory);
    rate_ladder_destroy(end.ladder);
    mccdma_settings_destroy(settings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(control_packets_keep_their_fields),
        cmocka_unit_test(packets_for_a_slot_keep_their_fields),
        cmocka_unit_test(a_station_pairs_and_delivers_the_messages),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
