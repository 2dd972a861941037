/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Selective repeat alone: one end sends, and the other acknowledges. */
#include "check.h"

#include "link/arq/arq.h"

static const double QUEUE_TIME = 0.1;

typedef struct {
    pool memory;
    arq *sender, *receiver;
    test_random random;
    size_t longest; /* of the messages */
    bool checked;   /* they come from make_message */
    uint64_t sent[ARQ_FLOWS], heard[ARQ_FLOWS];
    size_t last_length;
    uint64_t segments, numbers, settled, losses;
    double now;
} pair;

static size_t make_message(const pair *p, unsigned flow, uint64_t index, uint8_t *message)
{
    const uint64_t word = random_word(flow, index);
    const size_t length = 1 + word % p->longest;
    for (size_t i = 0; i < length; i++)
        message[i] = (uint8_t)((word >> 32) + i + i / 251);
    return length;
}

static void deliver(void *context, mccdma_link_flow flow, const uint8_t *message, size_t length)
{
    pair *p = context;
    uint8_t wanted[MCCDMA_LINK_MESSAGE];
    if (p->checked) {
        assert_int_equal(length, make_message(p, flow, p->heard[flow], wanted));
        assert_true(memcmp(message, wanted, length) == 0);
    }
    p->heard[flow]++;
    p->last_length = length;
}

static void settle(void *context, const arq_fate *fate)
{
    pair *p = context;
    p->settled++;
    p->losses += !fate->arrived;
}

static void open_pair(pair *p, uint64_t seed, size_t longest)
{
    *p = (pair){.random = {seed, 0}, .longest = longest, .checked = longest > 0};
    const arq_config config = {QUEUE_TIME, deliver, settle, p};
    p->sender = arq_create(&p->memory, &config);
    p->receiver = arq_create(&p->memory, &config);
    assert_true(pool_check(&p->memory, NULL));
}

/* Fills the queues of the two flows that drop nothing. */
static void fill(pair *p)
{
    uint8_t message[MCCDMA_LINK_MESSAGE];
    for (unsigned flow = 0; flow < MCCDMA_FLOW_IP; flow++)
        while (arq_room(p->sender, flow) >= p->longest) {
            const size_t length = make_message(p, flow, p->sent[flow]++, message);
            assert_true(arq_send(p->sender, flow, message, length, p->now, NULL));
        }
}

static void send_blank(pair *p, mccdma_link_flow flow, size_t length)
{
    static const uint8_t blank[MCCDMA_LINK_MESSAGE];
    assert_true(arq_send(p->sender, flow, blank, length, p->now, NULL));
}

static void send_turn(pair *p, unsigned bursts, size_t bytes, double loss)
{
    uint8_t packet[MCCDMA_MAX_PAYLOAD];
    arq_begin_turn(p->sender, p->now);
    for (arq_segment s; bursts-- && arq_peek(p->sender, bytes, 2 * bytes, &s); p->segments++) {
        assert_in_range(s.length, ARQ_HEADER + 1, s.tries ? 2 * bytes : bytes);
        p->numbers += s.number == (uint16_t)p->numbers;
        arq_take(p->sender, &s, 0, packet);
        if (draw_uniform(&p->random) >= loss) {
            assert_true(arq_receive(p->receiver, packet, s.length));
            assert_true(arq_has(p->receiver, s.number));
        }
    }
}

static void answer(pair *p)
{
    arq_ack ack;
    arq_get_ack(p->receiver, &ack);
    assert_true(arq_acknowledge(p->sender, &ack));
}

static void drain_and_close(pair *p)
{
    for (int turn = 0; !arq_idle(p->sender); turn++) {
        assert_true(turn < 1000);
        send_turn(p, 32, 4000, 0);
        answer(p);
    }
    assert_memory_equal(p->heard, p->sent, sizeof p->sent);
    pool_release(&p->memory);
}

static void any_sizes_survive_loss_and_the_wrap_of_numbers_and_offsets(void **state)
{
    (void)state;
    pair p;
    open_pair(&p, 1, MCCDMA_LINK_MESSAGE);
    for (int turn = 0; p.numbers < 70000; turn++) {
        assert_true(turn < 20000);
        fill(&p);
        send_turn(&p, 1 + draw_word(&p.random) % 40, (size_t)8 << draw_word(&p.random) % 11, 0.3);
        if (draw_uniform(&p.random) >= 0.3)
            answer(&p);
    }
    const arq_counts *counts = arq_get_counts(p.sender);
    assert_true(counts->acknowledged[0] > 1 << 22);
    assert_near((double)counts->acknowledged[0] / counts->acknowledged[1], 1, 0.05);
    assert_near((double)p.losses / p.settled, 0.3, 0.01);
    assert_in_range(p.segments - p.settled, 0, ARQ_WINDOW);
    drain_and_close(&p);
}

static void a_copy_has_the_same_bytes(void **state)
{
    (void)state;
    pair p;
    open_pair(&p, 2, 100);
    fill(&p);
    uint8_t first[500], copy[500];
    arq_segment s;
    assert_true(arq_peek(p.sender, sizeof first, sizeof first, &s));
    arq_take(p.sender, &s, 0, first);
    send_turn(&p, 1, sizeof first, 0);
    answer(&p);
    assert_true(arq_peek(p.sender, 300, sizeof copy, &s));
    assert_int_equal(s.tries, 1);
    arq_take(p.sender, &s, 0, copy);
    assert_memory_equal(first, copy, sizeof first);
    answer(&p);
    drain_and_close(&p);
}

/* The acknowledgement is older than the large segments, so they arrive as well as their parts. */
static void parts_of_a_segment_that_arrived_are_not_delivered_again(void **state)
{
    (void)state;
    pair p;
    open_pair(&p, 3, 300);
    fill(&p);
    arq_ack early;
    arq_get_ack(p.receiver, &early);
    send_turn(&p, 20, 4000, 0);
    assert_true(arq_acknowledge(p.sender, &early));
    send_turn(&p, 100, 50, 0);
    drain_and_close(&p);
}

static void delivery_resumes_at_once_when_a_window_of_large_segments_is_lost(void **state)
{
    (void)state;
    pair p;
    open_pair(&p, 4, 40);
    fill(&p);
    send_turn(&p, 1000, 4000, 1);
    answer(&p);
    send_turn(&p, 2, 64, 0);
    assert_true(p.heard[0] > 0 && p.heard[1] > 0);
    answer(&p);
    drain_and_close(&p);
}

static void a_restarted_peer_gets_whole_messages_from_the_first_unacknowledged(void **state)
{
    (void)state;
    pair p;
    open_pair(&p, 5, 3000);
    for (int round = 0; round < 20; round++) {
        fill(&p);
        for (int turn = 0; turn < 5; turn++) {
            send_turn(&p, 10, 700, 0.3);
            answer(&p);
        }
        arq_restart(p.sender);
        arq_restart(p.receiver);
    }
    drain_and_close(&p);
}

static void a_ping_overtakes_a_file_and_bulk_ip(void **state)
{
    (void)state;
    pair p;
    open_pair(&p, 6, 0);
    for (int turn = 0; turn < 50; turn++) {
        for (int i = 0; i < 3; i++) {
            send_blank(&p, MCCDMA_FLOW_FILE, 1000);
            send_blank(&p, MCCDMA_FLOW_IP, 1500);
        }
        send_turn(&p, 3, 1000, 0);
        send_blank(&p, MCCDMA_FLOW_IP, 84);
        send_turn(&p, 1, 1000, 0);
        assert_int_equal(p.last_length, 84);
        answer(&p);
        p.now += 0.03;
    }
    /* Only what came within the last queue_time is left, and one message that was begun. */
    const arq_counts *counts = arq_get_counts(p.sender);
    assert_in_range(counts->queued[MCCDMA_FLOW_IP], 1, (4 * 3 + 1) * 1500);
    assert_int_equal(counts->queued[MCCDMA_FLOW_IP] + counts->acknowledged[MCCDMA_FLOW_IP] +
                         counts->dropped * 1500,
                     50 * (3 * 1500 + 84));
    assert_int_equal(counts->queued[MCCDMA_FLOW_FILE] + counts->acknowledged[MCCDMA_FLOW_FILE],
                     50 * 3 * 1000);
    pool_release(&p.memory);
}

static void a_ping_goes_first_when_bulk_ip_follows_a_quiet_time(void **state)
{
    (void)state;
    pair p;
    open_pair(&p, 9, 0);
    for (int turn = 0; turn < 2; turn++) {
        if (turn > 0)
            send_blank(&p, MCCDMA_FLOW_IP, 1500);
        send_blank(&p, MCCDMA_FLOW_IP, 84);
        send_turn(&p, 1, 1000, 0);
        assert_int_equal(p.heard[MCCDMA_FLOW_IP], turn + 1);
        answer(&p);
    }
    pool_release(&p.memory);
}

static void ip_waits_for_a_slow_turn_but_not_through_an_outage(void **state)
{
    (void)state;
    pair p;
    open_pair(&p, 7, 0);
    send_blank(&p, MCCDMA_FLOW_IP, 84);
    p.now += 5 * QUEUE_TIME;
    send_turn(&p, 1, 1000, 0);
    answer(&p);
    assert_int_equal(p.heard[MCCDMA_FLOW_IP], 1);
    for (int i = 0; i < 1000; i++)
        send_blank(&p, MCCDMA_FLOW_IP, 1500);
    p.now += 60;
    arq_begin_turn(p.sender, p.now);
    assert_true(arq_idle(p.sender));
    assert_int_equal(arq_get_counts(p.sender)->dropped, 1000);
    pool_release(&p.memory);
}

static void the_impossible_is_refused(void **state)
{
    (void)state;
    pair p;
    open_pair(&p, 8, 1000);
    static const uint8_t blank[MCCDMA_LINK_MESSAGE + 1];
    assert_refused(arq_send(p.sender, 0, blank, 0, 0, &error), "1 to 8192 bytes");
    assert_refused(arq_send(p.sender, 0, blank, sizeof blank, 0, &error), "1 to 8192 bytes");
    assert_refused(arq_send(p.sender, 3, blank, 1, 0, &error), "no flow 3");
    fill(&p);
    assert_refused(arq_send(p.sender, 0, blank, 1000, 0, &error), "full");
    send_turn(&p, 2, 100, 0);
    assert_false(arq_acknowledge(p.sender, &(arq_ack){.next = 3}));
    assert_false(arq_acknowledge(p.sender, &(arq_ack){.length = 1, .bitmap = {2}}));
    assert_false(arq_acknowledge(p.sender, &(arq_ack){.length = ARQ_BITMAP + 1}));
    const uint8_t far_number[] = {1, 0, 0, 0, 0, 9}, far_offset[] = {0, 2, 0x10, 0, 0, 9};
    assert_false(arq_receive(p.receiver, far_number, sizeof far_number));
    assert_false(arq_receive(p.receiver, far_offset, sizeof far_offset));
    assert_false(arq_receive(p.receiver, blank, ARQ_HEADER));
    drain_and_close(&p);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_sizes_survive_loss_and_the_wrap_of_numbers_and_offsets),
        cmocka_unit_test(a_copy_has_the_same_bytes),
        cmocka_unit_test(parts_of_a_segment_that_arrived_are_not_delivered_again),
        cmocka_unit_test(delivery_resumes_at_once_when_a_window_of_large_segments_is_lost),
        cmocka_unit_test(a_restarted_peer_gets_whole_messages_from_the_first_unacknowledged),
        cmocka_unit_test(a_ping_overtakes_a_file_and_bulk_ip),
        cmocka_unit_test(a_ping_goes_first_when_bulk_ip_follows_a_quiet_time),
        cmocka_unit_test(ip_waits_for_a_slow_turn_but_not_through_an_outage),
        cmocka_unit_test(the_impossible_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
