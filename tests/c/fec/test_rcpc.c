/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/rcpc.h"
#include "support.h"

#include <string.h>

enum { MOST = 72, MOST_CODED = 16 * MOST };

typedef struct {
    pool memory;
    rcpc_code code;
    test_random random;
    uint8_t message[MOST], coded[MOST_CODED];
    float llrs[MOST_CODED], decoded[MOST], beliefs[MOST_CODED];
} bench;

static bench *open_bench(size_t bits, size_t coded_bits)
{
    bench *self = pool_object(sizeof *self, NULL);
    assert_non_null(self);
    rcpc_init(&self->code, bits, &self->memory);
    rcpc_set_lengths(&self->code, bits, coded_bits);
    return self;
}

/* BPSK at this Es/N0. */
static void send(bench *self, double snr)
{
    for (size_t i = 0; i < self->code.bits; i++)
        self->message[i] = draw_word(&self->random) & 1;
    rcpc_encode(&self->code, self->message, self->coded);
    for (size_t i = 0; i < self->code.coded_bits; i++)
        self->llrs[i] = (float)(4 * snr * (1 - 2 * self->coded[i]) +
                                4 * sqrt(snr) * crealf(draw_gaussian(&self->random)));
    rcpc_decode(&self->code, self->llrs, self->decoded);
}

static void the_parent_is_a_circular_convolution(void **state)
{
    (void)state;
    static const char *const taps[] = {"1001111", "1101101", "1010111", "1111001"};
    for (size_t streams = 2; streams <= 4; streams += 2) {
        bench *self = open_bench(64, 64 * streams);
        send(self, 1);
        for (size_t i = 0; i < 64 * streams; i++) {
            unsigned sum = 0;
            for (size_t delay = 0; delay < 7; delay++)
                sum ^= taps[i % streams][delay] & self->message[(i / streams + 64 - delay) % 64];
            assert_int_equal(self->coded[i], sum);
        }
        pool_release(&self->memory);
    }
}

static void each_rate_holds_the_bits_of_the_next_higher(void **state)
{
    (void)state;
    bench *self = open_bench(66, 75);
    for (size_t coded = 76; coded <= 600; coded++) {
        uint8_t before[66 * CONV_STREAMS];
        memcpy(before, self->code.copies, sizeof before);
        rcpc_set_lengths(&self->code, 66, coded);
        size_t sum = 0;
        for (size_t slot = 0; slot < sizeof before; slot++) {
            assert_true(self->code.copies[slot] >= before[slot]);
            sum += self->code.copies[slot];
        }
        assert_int_equal(sum, coded);
    }
    pool_release(&self->memory);
}

static void every_rate_decodes(void **state)
{
    (void)state;
    FOR_EACH_SIMD_LEVEL
    for (size_t sent = 9; sent <= 70; sent++) {
        const size_t bits = 64 + sent % 9;
        bench *self = open_bench(bits, divide_up(bits * sent, 8));
        send(self, sent % 2 ? 10 : 1e30);
        self->llrs[3] = NAN;
        rcpc_believe(&self->code, self->llrs, self->beliefs);
        for (size_t i = 0; i < bits; i++)
            assert_true(self->decoded[i] * (float)(1 - 2 * self->message[i]) > 0);
        for (size_t i = 0; i < self->code.coded_bits; i++)
            assert_true(self->beliefs[i] * (float)(1 - 2 * self->coded[i]) > 0);
        pool_release(&self->memory);
    }
}

/* The errors are as many as the LLRs claim. */
static void soft_bits_know_their_doubt(void **state)
{
    (void)state;
    bench *self = open_bench(64, 128);
    double wrong = 0, claimed = 0;
    for (int word = 0; word < 1500; word++) {
        send(self, 0.75);
        for (size_t i = 0; i < 64; i++) {
            wrong += (self->decoded[i] < 0) != self->message[i];
            claimed += 1 / (1 + exp(fabs((double)self->decoded[i])));
        }
    }
    assert_true(wrong > 500);
    assert_float_equal(claimed / wrong, 1, 0.3);
    pool_release(&self->memory);
}

/* Rate 1/2 is the mirror image of the (133, 171) code, whose spectrum is in every textbook. */
static void the_spectra_are_the_known_ones(void **state)
{
    (void)state;
    static const double known[] = {36, 0, 211, 0, 1404, 0, 11633, 0, 77433};
    const rcpc_spectrum half = rcpc_find_spectrum(16);
    assert_int_equal(half.distance, 10);
    for (size_t i = 0; i < COUNT_OF(known); i++)
        assert_true(half.errors[i] == 8 * known[i]);
    /* From calculate_spectrum of IT++'s Punctured_Convolutional_Code. */
    static const struct {
        unsigned sent;
        double errors[4];
    } others[] = {{12, {12, 280, 1140, 5104}},
                  {21, {15, 75, 119, 201}},
                  {27, {8, 39, 74, 112}},
                  {32, {24, 0, 136, 0}}};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        const rcpc_spectrum found = rcpc_find_spectrum(others[i].sent);
        assert_memory_equal(found.errors, others[i].errors, sizeof others[i].errors);
    }
    static const unsigned distances[] = {3,  4,  5,  6,  6,  7,  8,  10, 10, 10, 11, 11,
                                         12, 13, 13, 14, 14, 15, 16, 17, 17, 18, 19, 20};
    for (unsigned i = 0; i < COUNT_OF(distances); i++)
        assert_int_equal(rcpc_find_spectrum(9 + i).distance, distances[i]);
    assert_int_equal(rcpc_find_spectrum(2048).distance, 64 * 20);
}

static void the_union_bound_is_close_above_the_count(void **state)
{
    (void)state;
    static const unsigned sents[] = {12, 16, 21, 32};
    for (size_t k = 0; k < COUNT_OF(sents); k++) {
        const rcpc_spectrum spectrum = rcpc_find_spectrum(sents[k]);
        double snr = 0.1, wrong = 0;
        while (rcpc_union_bound(&spectrum, snr) > 1e-3)
            snr *= 1.002;
        bench *self = open_bench(MOST, MOST / 8 * (size_t)sents[k]);
        for (int word = 0; word < 4000; word++) {
            send(self, snr);
            for (size_t i = 0; i < MOST; i++)
                wrong += (self->decoded[i] < 0) != self->message[i];
        }
        assert_in_range(wrong, 0.25e-3 * 4000 * MOST, 1.1e-3 * 4000 * MOST);
        pool_release(&self->memory);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_parent_is_a_circular_convolution),
        cmocka_unit_test(each_rate_holds_the_bits_of_the_next_higher),
        cmocka_unit_test(every_rate_decodes),
        cmocka_unit_test(soft_bits_know_their_doubt),
        cmocka_unit_test(the_spectra_are_the_known_ones),
        cmocka_unit_test(the_union_bound_is_close_above_the_count),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
