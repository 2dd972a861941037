/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "link/protocol/packet.h"

#define BYTES(...) (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})
/* An answer from station 3, up to its fields. */
#define ANSWER 0xB1, 0x83, 1, 2, 3, 7, 0, 0, 0, 0, 0

static void a_poll_is_laid_out_as_documented(void **state)
{
    (void)state;
    const packet_control poll = {.turn = 9,
                                 .closing = true,
                                 .untimed = true,
                                 .misses = 99,
                                 .rest = 300,
                                 .answer = 5,
                                 .delay = 6000,
                                 .ack = {.next = 0x1234, .length = 1, .bitmap = {0x06}},
                                 .session = 0xA1A2A3A4,
                                 .has_report = true,
                                 .report = {-10, 2},
                                 .count = 4,
                                 .numbers = {250, 255, 0, 1},
                                 .feedback = (const uint8_t *)"fb",
                                 .feedback_length = 2};
    const char wanted[] = "\xB1\x02\xAB\xCD\xEF"
                          "\x09\x9F\xAC\x02\x05\xF0\x2E\x12\x34"
                          "\x14\xA1\xA2\xA3\xA4\x22\x1E\x06\x31\x06\x44\xFA\x01\xFF\x03\x52"
                          "fb";
    uint8_t bytes[PACKET_MOST_CONTROL];
    const packet_header head = {.station = 2, .pairing = 0xABCDEF};
    assert_int_equal(packet_put_control(&head, &poll, bytes), sizeof wanted - 1);
    assert_memory_equal(bytes, wanted, sizeof wanted - 1);

    packet_control found;
    assert_true(packet_parse_control(bytes, sizeof wanted - 1, &found));
    uint8_t again[PACKET_MOST_CONTROL];
    assert_int_equal(packet_put_control(&head, &found, again), sizeof wanted - 1);
    assert_memory_equal(again, wanted, sizeof wanted - 1);
}

static void the_longest_packet_fits_and_is_refused_if_cut_inside_a_field(void **state)
{
    (void)state;
    static const uint8_t feedback[PROTOCOL_FEEDBACK] = {1, 2, 3};
    const int64_t longest = (INT64_C(1) << 42) - 1;
    packet_control control = {.rest = longest,
                              .answer = longest,
                              .delay = longest,
                              .ack.length = ARQ_BITMAP,
                              .session = 1,
                              .has_report = true,
                              .report = {INFINITY, NAN},
                              .count = PROTOCOL_BURSTS,
                              .feedback = feedback,
                              .feedback_length = sizeof feedback};
    uint8_t bytes[PACKET_MOST_CONTROL];
    const size_t length = packet_put_control(&(packet_header){0}, &control, bytes);
    assert_true(length <= sizeof bytes);
    unsigned taken = 0;
    for (size_t cut = 0; cut <= length; cut++)
        taken += packet_parse_control(bytes, cut, &control);
    assert_int_equal(taken, 1 + 5); /* before the first field, and after each */
    assert_true(control.delay == longest && control.count == PROTOCOL_BURSTS);
    assert_near(control.report.snr_db, 65, 0);
    assert_near(control.report.loss_db, 0, 0);
    assert_memory_equal(control.feedback, feedback, sizeof feedback);
}

static void unknown_fields_are_passed_over_and_wrong_ones_refused(void **state)
{
    (void)state;
    packet_control control;
    assert_true(packet_parse_control(BYTES(ANSWER, 0x22, 90, 0, 0x92, 1, 2, 0xF0), &control));
    assert_near(control.report.snr_db, 10, 0);
    assert_false(packet_parse_control(BYTES(ANSWER, 0x00), &control));
    assert_false(packet_parse_control(BYTES(ANSWER, 0x31, 1, 0x31, 1), &control));
    assert_false(packet_parse_control(BYTES(ANSWER, 0x14, 0, 0, 0, 0), &control));
    assert_false(packet_parse_control(BYTES(ANSWER, 0x11, 1), &control));
    assert_false(packet_parse_control(BYTES(ANSWER, 0x21, 1), &control));
    assert_false(packet_parse_control(BYTES(ANSWER, 0x41, 1), &control));
    assert_false(packet_parse_control(BYTES(ANSWER, 0x42, 1, 0), &control));
    assert_false(packet_parse_control(BYTES(ANSWER, 0x44, 1, PROTOCOL_BURSTS, 1, 1), &control));
    const uint8_t bitmap[11 + 3 + ARQ_BITMAP + 1] = {ANSWER, 0x3F, 0, ARQ_BITMAP + 1};
    assert_false(packet_parse_control(bitmap, sizeof bitmap, &control));
    packet_header head;
    assert_false(packet_parse_header(BYTES(0xB2, 0, 0, 0, 0), &head));
    assert_false(packet_parse_header(BYTES(0xB1, MCCDMA_LINK_STATIONS, 0, 0, 0), &head));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_poll_is_laid_out_as_documented),
        cmocka_unit_test(the_longest_packet_fits_and_is_refused_if_cut_inside_a_field),
        cmocka_unit_test(unknown_fields_are_passed_over_and_wrong_ones_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
