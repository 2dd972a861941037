/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The turbo code against IT++, which is given the same interleaver, puncturing and noise.
 * `test_fec_itpp max-log|log-map|itpp EB_N0_DB FRAMES` prints error rates instead. */
#include "fec_case.h"
#include "itpp_turbo.h"
#include <stdlib.h>
#include <string.h>

enum { BITS = 1018, FILLERS = ITPP_BITS - BITS, ROWS = ITPP_BITS / TURBO_LANES };
typedef enum { MAX_LOG, LOG_MAP, ITPP } decoder;

typedef struct {
    fec_case ours;
    int order[ITPP_BITS];
    uint8_t padded[ITPP_BITS];
    itpp_streams streams;
    double *places[3 * BITS + 2 * TURBO_TAIL]; /* of the mother codeword's bits in `streams` */
    const uint32_t *mother;
} pairing;

static void pair_up(pairing *p)
{
    *p = (pairing){.ours = open_at_rate(MCCDMA_FEC_TURBO, MCCDMA_RATE_1_2, BITS)};
    p->mother = mother_indices(&p->ours);
    turbo_order order;
    turbo_order_interleaved(&order, ROWS);
    double **place = p->places;
    for (size_t i = 0, k = FILLERS; i < ITPP_BITS; i++) {
        const size_t lane = (turbo_lane(&order, i / ROWS) + order.rotation[i % ROWS]) % TURBO_LANES;
        p->order[i] = (int)(lane * ROWS + order.source[i % ROWS]);
        if (p->order[i] >= FILLERS) {
            *place++ = &p->streams.of[0][0][k];
            *place++ = &p->streams.of[0][1][k++];
            *place++ = &p->streams.of[1][1][i];
        }
    }
    for (size_t encoder = 0; encoder < 2; encoder++)
        for (size_t i = 0; i < TURBO_TAIL; i++)
            *place++ = &p->streams.of[encoder][i % 2][ITPP_BITS + i / 2];
}

static size_t wrong_bits(pairing *p, decoder which)
{
    fec_case *c = &p->ours;
    if (which != ITPP) {
        mccdma_fec_decode(c->fec, c->llrs, c->decoded);
        return count_differences(c->decoded, c->message, BITS);
    }
    memcpy(p->padded + FILLERS, c->message, BITS);
    for (size_t i = 0; i < FILLERS; i++)
        p->streams.of[0][0][i] = 100;
    for (size_t i = 0; i < c->coded_bits; i++)
        *p->places[p->mother[i]] = c->llrs[i];
    return itpp_count_errors(p->order, p->padded, &p->streams);
}

typedef struct {
    double bits, frames;
} error_rates;

/* Every call draws the same messages and noise. */
static error_rates measure(decoder which, double eb_n0_db, long frames)
{
    pairing p;
    pair_up(&p);
    if (which == LOG_MAP)
        use_log_map(&p.ours);
    error_rates rates = {0};
    for (long frame = 0; frame < frames; frame++) {
        draw_true_llrs(&p.ours, eb_n0_db);
        const size_t wrong = wrong_bits(&p, which);
        rates.bits += (double)wrong / (double)(frames * BITS);
        rates.frames += (wrong > 0) / (double)frames;
    }
    close_case(&p.ours);
    return rates;
}

static void encoders_agree(void **state)
{
    (void)state;
    pairing p;
    pair_up(&p);
    memcpy(p.padded + FILLERS, p.ours.message, BITS);
    itpp_encode(p.order, p.padded, &p.streams);
    for (size_t i = 0; i < p.ours.coded_bits; i++)
        assert_int_equal((int)*p.places[p.mother[i]], p.ours.coded[i]);
    close_case(&p.ours);
}

static void decoders_keep_up(void **state)
{
    (void)state;
    enum { FRAMES = 150 };
    const double at = 0.8;
    const error_rates reference = measure(ITPP, at, FRAMES);
    /* Log-MAP lies within 0.03 dB on either side, and max-log within 0.15 dB. */
    assert_true(measure(LOG_MAP, at + 0.03, FRAMES).bits < reference.bits);
    assert_true(measure(LOG_MAP, at - 0.03, FRAMES).bits > reference.bits);
    assert_true(measure(MAX_LOG, at + 0.15, FRAMES).bits < reference.bits);
}

int main(int count, char **arguments)
{
    static const char *const names[] = {"max-log", "log-map", "itpp"};
    for (decoder which = MAX_LOG; count == 4 && which <= ITPP; which++) {
        if (strcmp(arguments[1], names[which]) == 0) {
            const error_rates rates =
                measure(which, strtod(arguments[2], NULL), strtol(arguments[3], NULL, 10));
            print_message("BER %.3e FER %.3e\n", rates.bits, rates.frames);
            return 0;
        }
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(encoders_agree),
        cmocka_unit_test(decoders_keep_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
