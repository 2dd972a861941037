/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Copies of a burst, and the modes in which a link sends them. */
#include "check.h"
#include "modem/air.h"
#include "modem/receiver.h"
#include "modem/transmitter.h"

#include <stdio.h>

enum { LENGTH = 100, PEERS = 2 };

typedef struct {
    test_link *link;
    combiner_choice choice;
    uint8_t payload[LENGTH];
    size_t length;
    unsigned paths;
    bool passed, combined, unknown_feedback;
    unsigned feedback_age;
} copier;

static combiner_choice choose(const header *fields, void *context)
{
    (void)fields;
    return ((copier *)context)->choice;
}

static void take_report(const mccdma_report *report, void *context)
{
    copier *self = context;
    self->unknown_feedback = report->unknown_feedback;
    self->feedback_age = report->packet->feedback_age;
    if (report->outcome != MCCDMA_BURST_OK)
        return;
    assert_memory_equal(report->packet->payload, self->payload, self->length);
    self->passed = true;
    self->combined = self->link->receiver->decoder->combined;
}

static void take_feedback(const uint8_t *message, size_t length, void *context)
{
    assert_true(
        mccdma_transmitter_feedback(((copier *)context)->link->transmitter, message, length, NULL));
}

static void copier_open(copier *self, const char *profile)
{
    char text[200];
    assert_true(snprintf(text, sizeof text, "sps=1\n%s", profile) > 0);
    test_link *link = link_open(text, NULL, 1);
    *self = (copier){.link = link,
                     .length = min_size(LENGTH, mccdma_transmitter_capacity(link->transmitter))};
    mccdma_receiver_destroy(link->receiver);
    link->receiver = mccdma_receiver_create(link->settings, NULL, self, NULL);
    mccdma_receiver_on_report(link->receiver, take_report);
    const combiner_config config = {2, LENGTH, choose, self};
    assert_true(decoder_combine(link->receiver->decoder, &config, NULL));
}

static burst_mode usual(const copier *self)
{
    return transmitter_mode(self->link->transmitter);
}

static void draw_payload(copier *self)
{
    for (size_t i = 0; i < LENGTH; i++)
        self->payload[i] = (uint8_t)draw_word(&self->link->random);
}

static bool send(copier *self, burst_mode mode, double snr_db, combiner_choice choice)
{
    test_link *link = self->link;
    const size_t count =
        transmitter_begin_in(link->transmitter, mode, self->payload, self->length, NULL);
    assert_true(count > 0);
    assert_int_equal(transmitter_samples_in(link->transmitter, mode, self->length), count);
    signal_resize(&link->sent, count);
    assert_int_equal(mccdma_transmitter_read(link->transmitter, link->sent.samples, count + 1),
                     count);
    link_pause(link, 200);
    link_impair(link, (impairments){.paths = self->paths, .noise = pow(10, -snr_db / 10)});
    self->choice = choice;
    self->passed = self->combined = false;
    link_listen(link, 4096);
    return self->passed;
}

static const combiner_choice ALONE = {NO_BUFFER, false}, FIRST = {1, true}, AGAIN = {1, false};

static bool delivers(copier *self, const burst_mode *modes, size_t copies, double snr_db)
{
    draw_payload(self);
    bool passed = false;
    for (size_t i = 0; i < copies && !passed; i++)
        passed = send(self, modes[i], snr_db, i ? AGAIN : FIRST);
    assert_true(copies > 1 || !self->combined);
    return passed;
}

/* The SNR at which half of the payloads pass, by a staircase whose steps shrink. */
static double threshold(copier *self, const burst_mode *modes, size_t copies, int trials)
{
    double snr_db = 12, sum = 0;
    while (delivers(self, modes, copies, snr_db))
        snr_db -= 3;
    for (int trial = -6; trial < trials; trial++) {
        sum += trial < 0 ? 0 : snr_db;
        snr_db += (delivers(self, modes, copies, snr_db) ? -1 : 1) * (trial < -2 ? 1 : 0.25);
    }
    return sum / trials;
}

static double gain_of_two(const char *profile, unsigned paths, int trials)
{
    copier self;
    copier_open(&self, profile);
    self.paths = paths;
    const burst_mode modes[] = {usual(&self), usual(&self)};
    const double one = threshold(&self, modes, 1, trials), two = threshold(&self, modes, 2, trials);
    print_message("two copies pass at %.2f dB and gain %.2f dB\n", two, one - two);
    link_close(self.link);
    return one - two;
}

static void two_copies_gain_in_white_noise(void **state)
{
    (void)state;
    /* The usual preamble is sized for one copy, and its lost headers would cost 0.3 dB. */
    static const char *const profiles[] = {"preamble=2", "preamble=2\nfec=conv", "fec=none"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++)
        assert_true(gain_of_two(profiles[i], 0, 100) >= 2.5);
}

/* Multipath lets each scheme separate its streams, and brings the retries into play. */
static void every_scheme_combines(void **state)
{
    (void)state;
    char profile[100];
    for (size_t i = 0; mccdma_profile_name(i); i++) {
        assert_true(snprintf(profile, sizeof profile, "scheme=%s", mccdma_profile_name(i)) > 0);
        assert_true(gain_of_two(profile, 3, 12) >= 1.5);
    }
    assert_true(gain_of_two("decoder=log-map\npreamble=2", 0, 10) >= 1.5);
    assert_true(gain_of_two("scheme=mc-cdma\ndirection=uplink\nusers=2\npreamble=16", 0, 10) >=
                1.5);
}

/* Neither copy could pass alone at its SNR. */
static void copies_may_differ_in_mode(void **state)
{
    (void)state;
    for (mccdma_fec_code fec = MCCDMA_FEC_CONV; fec <= MCCDMA_FEC_TURBO; fec++) {
        copier self;
        copier_open(&self, "spreading_factor=16\npreamble=4");
        const burst_mode modes[] = {{16, MCCDMA_16QAM, fec, MCCDMA_RATE_3_4, false},
                                    {12, MCCDMA_QPSK, fec, MCCDMA_RATE_1_2, false}};
        const double limits[] = {threshold(&self, modes, 1, 10),
                                 threshold(&self, modes + 1, 1, 10)};
        unsigned combined = 0;
        for (unsigned trial = 0; trial < 20; trial++) {
            const unsigned first = trial % 2, second = 1 - first;
            draw_payload(&self);
            send(&self, modes[first], limits[first] - 2, FIRST);
            send(&self, modes[second], limits[second] - 2, AGAIN);
            combined += self.combined;
        }
        assert_in_range(combined, 18, 20);
        link_close(self.link);
    }
}

/* At this SNR no burst passes alone, so a retry can gain only with the copies. */
static void retries_use_the_copies(void **state)
{
    (void)state;
    unsigned delivered[2] = {0};
    for (unsigned i = 0; i < 2; i++) {
        copier self;
        copier_open(&self, i ? "fec=none\nretries=3" : "fec=none\nretries=0");
        self.paths = 16;
        const burst_mode modes[] = {usual(&self), usual(&self)};
        for (int trial = 0; trial < 60; trial++)
            delivered[i] += delivers(&self, modes, 2, 8) && self.combined;
        link_close(self.link);
    }
    print_message("%u, and %u with retries\n", delivered[0], delivered[1]);
    assert_true(delivered[1] >= delivered[0] + 10);
}

/* Two links hear the same samples, at an SNR where many bursts need a retry. One is told that every
 * payload is a copy of the last. */
static void a_poisoned_buffer_costs_no_packet(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        double snr_db;
    } cases[] = {{"fec=turbo", 2}, {"fec=conv", 3}, {"fec=none", 10}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        copier clean, poisoned;
        copier_open(&clean, cases[i].profile);
        copier_open(&poisoned, cases[i].profile);
        clean.paths = poisoned.paths = 16;
        for (int trial = 0; trial < 60; trial++) {
            draw_payload(&clean);
            draw_payload(&poisoned);
            assert_int_equal(send(&poisoned, usual(&poisoned), cases[i].snr_db, AGAIN),
                             send(&clean, usual(&clean), cases[i].snr_db, ALONE));
        }
        const mccdma_receiver_stats *stats = mccdma_receiver_get_stats(poisoned.link->receiver);
        assert_true(stats->rescued > 0 && stats->crc_failures > 0);
        link_close(clean.link);
        link_close(poisoned.link);
    }
}

static void a_buffer_holds_only_its_own_copies(void **state)
{
    (void)state;
    const double weak = -2; /* too little for one copy, and enough for two */
    copier self;
    copier_open(&self, "");
    const burst_mode mode = usual(&self);
    assert_false(send(&self, mode, weak, FIRST));
    assert_false(send(&self, mode, weak, FIRST));
    assert_false(send(&self, mode, weak, ALONE));
    assert_false(send(&self, mode, weak, (combiner_choice){0, false}));
    assert_false(send(&self, mode, weak, (combiner_choice){2, false}));
    assert_true(send(&self, mode, weak, AGAIN) && self.combined);
    assert_false(send(&self, mode, weak, AGAIN)); /* passing emptied it */
    self.length--;
    assert_false(send(&self, mode, weak, AGAIN));
    assert_true(send(&self, mode, weak, AGAIN));
    link_close(self.link);
}

static void a_mode_gives_the_burst_that_its_settings_would(void **state)
{
    (void)state;
    test_link *set = link_open("codes=1\nmodulation=bpsk\nfec=conv\ncode_rate=1/4", NULL, 1);
    test_link *plain = link_open("", NULL, 1);
    burst_mode mode = transmitter_mode(set->transmitter);
    const uint8_t payload[] = {1, 2, 3};
    const size_t count = mccdma_transmitter_begin(set->transmitter, payload, 3, NULL);
    assert_int_equal(transmitter_begin_in(plain->transmitter, mode, payload, 3, NULL), count);
    signal_resize(&set->sent, count);
    signal_resize(&plain->sent, count);
    mccdma_transmitter_read(set->transmitter, set->sent.samples, count);
    mccdma_transmitter_read(plain->transmitter, plain->sent.samples, count);
    assert_memory_equal(set->sent.samples[0], plain->sent.samples[0],
                        count * sizeof(mccdma_complex));

    assert_int_equal(transmitter_samples_in(plain->transmitter, mode, 0), 0);
    mode.fec = MCCDMA_FEC_TURBO; /* which has no rate 1/4 */
    assert_refused(transmitter_begin_in(plain->transmitter, mode, payload, 3, &error), "no such");
    mode = (burst_mode){.codes = 2000};
    assert_int_equal(transmitter_samples_in(plain->transmitter, mode, 3), 0);
    link_close(set);
    link_close(plain);
}

/* The age of the feedback that shaped a burst to this peer. */
static unsigned age_of(copier *self, unsigned peer, burst_mode mode)
{
    transmitter_choose_peer(self->link->transmitter, peer);
    decoder_choose_peer(self->link->receiver->decoder, peer);
    assert_true(send(self, mode, 35, ALONE) && !self->unknown_feedback);
    return self->feedback_age;
}

static void feedback_serves_its_peer_in_any_mode(void **state)
{
    (void)state;
    static const char *const profiles[] = {"equalizer=joint", "scheme=mimo-sic\npower=two-stage",
                                           "scheme=mc-cdma\npower=equal-ber"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        copier self;
        copier_open(&self, profiles[i]);
        self.paths = 3;
        bool uses = false;
        assert_true(mccdma_settings_uses_feedback(self.link->settings, &uses, NULL) && uses);
        assert_true(transmitter_keep_peers(self.link->transmitter, PEERS, NULL));
        assert_true(decoder_keep_peers(self.link->receiver->decoder, PEERS, NULL));
        const burst_mode data = usual(&self);
        const burst_mode sturdy = {i ? data.codes : 2, MCCDMA_BPSK, MCCDMA_FEC_CONV,
                                   MCCDMA_RATE_1_3, true};
        mccdma_receiver_on_feedback(self.link->receiver, take_feedback);
        assert_int_equal(age_of(&self, 1, sturdy), 0);
        mccdma_receiver_on_feedback(self.link->receiver, NULL);
        assert_int_equal(age_of(&self, 0, data), 0);
        assert_int_equal(age_of(&self, 1, sturdy), 0);
        assert_int_equal(age_of(&self, 1, data), 3);
        transmitter_drop_feedback(self.link->transmitter);
        assert_int_equal(age_of(&self, 1, data), 0);
        link_close(self.link);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_copies_gain_in_white_noise),
        cmocka_unit_test(every_scheme_combines),
        cmocka_unit_test(copies_may_differ_in_mode),
        cmocka_unit_test(retries_use_the_copies),
        cmocka_unit_test(a_poisoned_buffer_costs_no_packet),
        cmocka_unit_test(a_buffer_holds_only_its_own_copies),
        cmocka_unit_test(a_mode_gives_the_burst_that_its_settings_would),
        cmocka_unit_test(feedback_serves_its_peer_in_any_mode),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
