/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The synchroniser and the decoder, each through its public calls. */
#include "modem/air.h"

#include <mccdma/decoder.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_REPORTS = 64, MOST_OPEN = 4 };

/* What a report said, without its pointers. */
typedef struct {
    mccdma_burst_outcome outcome;
    unsigned sequence;
    int64_t start;
    float snr_db, level_db, evm;
    uint64_t samples_taken; /* by the synchroniser, when it handed the burst over */
} record;

typedef struct {
    record records[MOST_REPORTS];
    size_t count, parts;
    uint64_t samples_taken;
} reception;

static void note(const mccdma_report *report, void *context)
{
    reception *all = context;
    const mccdma_packet *packet = report->packet;
    assert_true(all->count < MOST_REPORTS);
    assert_true((report->outcome == MCCDMA_BURST_OK) == (packet->payload != NULL));
    all->records[all->count++] =
        (record){report->outcome,  packet->sequence, packet->start,     packet->snr_db,
                 report->level_db, packet->evm,      all->samples_taken};
}

typedef struct {
    mccdma_synchronizer *synchronizer;
    mccdma_decoder *decoders[MOST_OPEN];
    const mccdma_burst *held[MOST_OPEN];
    uint64_t taken[MOST_OPEN];
    size_t held_count;
    reception *all;
} station;

static void decode_held(station *self)
{
    for (size_t i = 0; i < self->held_count; i++) {
        self->all->samples_taken = self->taken[i];
        self->all->parts++;
        assert_true(
            mccdma_decoder_process(self->decoders[self->held[i]->index], self->held[i], NULL));
        mccdma_synchronizer_release(self->synchronizer, self->held[i]);
    }
    self->held_count = 0;
}

/* Keeps bursts for as long as the synchroniser can go on without them. */
static void work(station *self)
{
    while (!mccdma_synchronizer_idle(self->synchronizer)) {
        const mccdma_burst *burst = mccdma_synchronizer_next(self->synchronizer);
        if (burst) {
            self->taken[self->held_count] =
                mccdma_synchronizer_get_stats(self->synchronizer)->samples;
            self->held[self->held_count++] = burst;
        } else if (!mccdma_synchronizer_idle(self->synchronizer)) {
            assert_true(self->held_count > 0);
            assert_false(mccdma_synchronizer_push(self->synchronizer, NULL, 0));
            decode_held(self);
        }
    }
}

static reception receive(test_link *link, mccdma_synchronizer_config config, size_t piece)
{
    reception all = {0};
    station self = {mccdma_synchronizer_create(link->settings, &config, NULL), .all = &all};
    assert_non_null(self.synchronizer);
    for (unsigned i = 0; i < config.bursts; i++)
        self.decoders[i] = mccdma_decoder_create(link->settings, note, &all, NULL);
    for (size_t done = 0; done < link->received.count; done += piece) {
        const mccdma_complex *samples = link->received.samples[0] + done;
        const size_t left = link->received.count - done;
        assert_true(
            mccdma_synchronizer_push(self.synchronizer, &samples, left < piece ? left : piece));
        work(&self);
    }
    mccdma_synchronizer_flush(self.synchronizer);
    work(&self);
    decode_held(&self);
    for (unsigned i = 0; i < config.bursts; i++)
        mccdma_decoder_destroy(self.decoders[i]);
    mccdma_synchronizer_destroy(self.synchronizer);
    return all;
}

static size_t count_of(const reception *all, mccdma_burst_outcome outcome)
{
    size_t count = 0;
    for (size_t i = 0; i < all->count; i++)
        count += all->records[i].outcome == outcome;
    return count;
}

static void expect_same(const reception *a, const reception *b)
{
    assert_int_equal(a->count, b->count);
    for (size_t i = 0; i < a->count; i++) {
        const record *x = &a->records[i], *y = &b->records[i];
        assert_true(x->outcome == y->outcome && x->sequence == y->sequence && x->start == y->start);
        assert_true(x->snr_db == y->snr_db && x->evm == y->evm);
        assert_int_equal(x->samples_taken, y->samples_taken);
    }
}

/* Sends a burst over what has been sent, from the sample `at`. */
static void send_over(test_link *link, size_t length, size_t at, float amplitude)
{
    const size_t end = link->sent.count, count = link_send(link, length);
    mccdma_complex *samples = link->sent.samples[0];
    for (size_t n = 0; n < count; n++) {
        const mccdma_complex sample = samples[end + n];
        samples[end + n] = 0;
        samples[at + n] += amplitude * sample;
    }
    link->sent.count = at + count > end ? at + count : end;
}

static void each_outcome_is_reported_in_order(void **state)
{
    (void)state;
    test_link *link = link_open("sps = 1", NULL, 1);
    size_t starts[5];
    for (size_t i = 0; i < 5; i++) {
        link_pause(link, 3000);
        starts[i] = link->sent.count;
        link_send(link, i == 4 ? 2000 : 256);
    }
    mccdma_complex *samples = link->sent.samples[0];
    for (size_t n = 0; n < 1100; n++) /* most of the first segment's units, but no pilot */
        samples[starts[1] + 650 + n] *= n % 3 ? I : -1;
    for (size_t n = 0; n < 256; n++) /* the header */
        samples[starts[2] + 384 + n] *= n % 3 ? I : -1;
    link->sent.count = starts[4] + 3000;
    link_impair(link, (impairments){.noise = 0.1});

    const reception all = receive(link, (mccdma_synchronizer_config){1, 1}, 1 << 20);
    const mccdma_burst_outcome expected[] = {MCCDMA_BURST_OK, MCCDMA_BURST_CRC, MCCDMA_BURST_HEADER,
                                             MCCDMA_BURST_OK, MCCDMA_BURST_CUT};
    assert_int_equal(all.count, 5);
    for (size_t i = 0; i < 5; i++) {
        assert_int_equal(all.records[i].outcome, expected[i]);
        assert_true(llabs(all.records[i].start - (int64_t)starts[i]) <= 1);
        assert_float_equal(all.records[i].snr_db, 10, 0.8);
        assert_float_equal(all.records[i].level_db, -12, 0.5); /* the default back-off */
    }
    link_close(link);
}

static void neither_cuts_nor_late_releases_change_anything(void **state)
{
    (void)state;
    test_link *link = link_open("sps = 1\npilot_interval = 288", NULL, 2);
    for (size_t i = 0; i < 12; i++)
        link_send(link, i == 5 ? 8000 : 200);
    link_impair(link, (impairments){.paths = 4, .offset = 0.003, .noise = 0.1});
    for (unsigned overlap = 1; overlap <= 2; overlap++) {
        const reception plain =
            receive(link, (mccdma_synchronizer_config){overlap, overlap}, 1 << 20);
        assert_int_equal(count_of(&plain, MCCDMA_BURST_OK), 12);
        assert_true(plain.parts > plain.count);
        const reception held = receive(link, (mccdma_synchronizer_config){MOST_OPEN, overlap}, 777);
        expect_same(&plain, &held);
    }
    link_close(link);
}

static void overlapping_bursts_each_come_out_with_their_last_sample(void **state)
{
    (void)state;
    test_link *link = link_open("sps = 1\ncodes = 16", NULL, 3);
    const size_t end = link_send(link, 300);
    const size_t second = 30001, length = link_send(link, 20);
    link->sent.count = end;
    send_over(link, 20, second, 1);
    assert_true(second + length < end);
    link_impair(link, (impairments){.noise = 0.1});

    const reception all = receive(link, (mccdma_synchronizer_config){2, 2}, 4096);
    assert_int_equal(all.count, 2);
    assert_int_equal(count_of(&all, MCCDMA_BURST_OK), 2);
    assert_int_equal(all.records[0].sequence, 2);
    assert_true(all.records[0].samples_taken <= second + length);
    assert_true(all.records[1].samples_taken <= end);
    link_close(link);
}

/* Whether the outer packet survives has no say in it. */
static void a_single_link_finds_a_burst_between_two_pilots(void **state)
{
    (void)state;
    for (size_t at = 0; at < 400; at += 80) {
        test_link *link = link_open("sps = 1\ncode_rate = 1/3", NULL, at);
        link_send(link, 1060); /* ten segments of five units */
        send_over(link, 1, 640 + 3 * (5 * 288 + 96) + at, 1.5F);
        link_impair(link, (impairments){.noise = 0.01});
        const reception all = receive(link, (mccdma_synchronizer_config){1, 1}, 1 << 20);
        assert_int_equal(all.count, 2);
        assert_int_equal(all.records[0].outcome, MCCDMA_BURST_OK);
        assert_int_equal(all.records[1].sequence, 1);
        link_close(link);
    }
}

static void a_decoder_refuses_what_it_cannot_follow(void **state)
{
    (void)state;
    test_link *link = link_open("sps = 1\npilot_interval = 288", NULL, 5);
    link_send(link, 8000);
    link_impair(link, (impairments){.noise = 0.01});
    mccdma_settings *other = mccdma_settings_create("mdmc", NULL);
    mccdma_decoder *late = mccdma_decoder_create(link->settings, NULL, NULL, NULL);
    mccdma_decoder *foreign = mccdma_decoder_create(other, NULL, NULL, NULL);
    mccdma_synchronizer *synchronizer = mccdma_synchronizer_create(link->settings, NULL, NULL);
    mccdma_synchronizer_push(synchronizer, (const mccdma_complex *const *)link->received.samples,
                             link->received.count);
    mccdma_error error;
    const mccdma_burst *burst = mccdma_synchronizer_next(synchronizer);
    assert_true(burst->first && !burst->last);
    assert_false(mccdma_decoder_process(foreign, burst, &error));
    assert_non_null(strstr(error.message, "other fixed settings"));
    mccdma_synchronizer_release(synchronizer, burst);
    assert_false(mccdma_decoder_process(late, mccdma_synchronizer_next(synchronizer), &error));
    assert_non_null(strstr(error.message, "part of the burst before"));

    assert_null(mccdma_synchronizer_create(other, &(mccdma_synchronizer_config){2, 3}, &error));
    assert_non_null(strstr(error.message, "bursts must be"));
    mccdma_synchronizer_destroy(synchronizer);
    mccdma_decoder_destroy(foreign);
    mccdma_decoder_destroy(late);
    mccdma_settings_destroy(other);
    link_close(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_outcome_is_reported_in_order),
        cmocka_unit_test(neither_cuts_nor_late_releases_change_anything),
        cmocka_unit_test(overlapping_bursts_each_come_out_with_their_last_sample),
        cmocka_unit_test(a_single_link_finds_a_burst_between_two_pilots),
        cmocka_unit_test(a_decoder_refuses_what_it_cannot_follow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
