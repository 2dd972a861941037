/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Both stages of the preamble detector, alone and together, against closed forms for their
 * probabilities of detection and of a false alarm. */
#include "sync/acquire/preamble.h"

#include "sync/acquire/threshold.h"
#include "sync/known_burst.h"

static const known_link LINKS[] = {
    {1, 1, 1, 1, 1}, {2, 1, 1, 1, 1}, {1, 1, 4, 1, 1}, {1, 1, 2, 4, 1}};
enum { LINK_COUNT = sizeof LINKS / sizeof *LINKS, TRIALS = 300 };

static double poisson(double mean, unsigned count)
{
    return exp(count * log(mean) - mean - lgamma(count + 1));
}

/* The chance that `dimensions` complex values of unit noise, with a signal of this energy among
 * them, exceed the threshold in energy: Marcum's Q. Their energy is a Gamma variable of order
 * dimensions + j with j Poisson, and the tail of that is a Poisson sum too. */
static double marcum(unsigned dimensions, double energy, double threshold)
{
    double tail = 0, sum = 0;
    for (unsigned i = 0; i < dimensions; i++)
        tail += poisson(threshold, i);
    for (unsigned j = 0; j < 2 * energy + 50; j++) {
        sum += poisson(energy, j) * tail;
        tail += poisson(threshold, dimensions + j);
    }
    return sum;
}

/* Each stage compares the energy in a few dimensions on every antenna with the power received,
 * which the signal raises too. It gathers the signal from `chips` chips. */
typedef struct {
    unsigned antennas, dimensions;
    double chips, threshold;
} energy_detector;

static double detection(energy_detector model, double snr_db)
{
    const double snr = pow(10, snr_db / 10);
    return marcum(model.dimensions * model.antennas, snr * model.chips * model.antennas,
                  model.threshold * (1 + snr));
}

static energy_detector comb_model(const comb_detector *comb)
{
    return (energy_detector){comb->antennas, COMB_PERIOD, (double)comb->length, comb->threshold};
}

/* One path shows best in the narrowest cluster of lags. */
static energy_detector marker_model(const marker_finder *marker)
{
    return (energy_detector){marker->format->rx_antennas, (unsigned)marker->widths[0],
                             MARKER_CHIPS * marker->stretch, marker->thresholds[0]};
}

static double snr_db_for(energy_detector model, double probability)
{
    double snr_db = -30;
    while (detection(model, snr_db) < probability)
        snr_db += 0.1;
    return snr_db;
}

/* The chance of a hit must lie from `least` to `most`, give or take 3.5 standard errors. */
static void check_rate(unsigned hits, double trials, double least, double most)
{
    print_message("%u in %.0f: %.3g, for %.3g to %.3g\n", hits, trials, hits / trials, least, most);
    if (hits < trials * least - 3.5 * sqrt(trials * least * (1 - least)) - 0.5 ||
        hits > trials * most + 3.5 * sqrt(trials * most * (1 - most)) + 0.5)
        fail_msg("%u hits are too %s", hits, hits < trials * least ? "few" : "many");
}

static const double PROBABILITIES[] = {0.1, 0.5, 0.9, 0.999};
enum { POINTS = sizeof PROBABILITIES / sizeof *PROBABILITIES };

static void thresholds_match_closed_forms(void **state)
{
    (void)state;
    for (int digits = 1; digits <= 15; digits += 2) {
        const double chance = pow(10, -digits);
        /* One dimension of n has a share over x with the chance (1 - x)^(n - 1). */
        assert_near(threshold_energy(1, 256, chance), 256 * (1 - pow(chance, 1.0 / 255)), 1e-6);
        /* With so many dimensions the noise power is known. */
        assert_near(marcum(32, 1e-12, threshold_energy(32, 1 << 24, chance)) / chance, 1, 1e-3);
    }
}

static bool holds_comb(comb_detector *comb, known_burst *burst, int64_t start)
{
    comb_sighting seen;
    comb_restart(comb, start);
    comb_step(comb, burst->input, &seen);
    return comb->last.strength > 0;
}

/* The window lies on the comb, and its lines on bins. Each stage alone must be within 0.3 dB of
 * its closed form. */
static void combs_are_detected(void **state)
{
    (void)state;
    for (size_t i = 0; i < LINK_COUNT; i++) {
        known_burst burst;
        known_burst_open(&burst, LINKS[i], i);
        comb_detector comb;
        comb_init(&comb, LINKS[i].stretch, LINKS[i].antennas, 2e-3, false, &burst.memory);
        known_burst_draw(&burst, (known_offsets){.frequency = 3 * PI / (double)comb.length});
        const energy_detector model = comb_model(&comb);
        for (size_t point = 0; point < POINTS; point++) {
            const double snr_db = snr_db_for(model, PROBABILITIES[point]);
            unsigned hits = 0;
            for (int trial = 0; trial < TRIALS; trial++) {
                known_burst_receive(&burst, pow(10, -snr_db / 10));
                hits += holds_comb(&comb, &burst, burst.origin - (int64_t)comb.length);
            }
            check_rate(hits, TRIALS, detection(model, snr_db - 0.3),
                       detection(model, snr_db + 0.3));
        }
        known_burst_close(&burst);
    }
}

/* The path must lie within the taps, and the carrier within one cycle over the comb. */
static bool is_right(const known_burst *burst, const burst_offsets *offsets)
{
    const double tap = -known_burst_lateness(burst, offsets, 0);
    const double drift = (offsets->frequency - burst->truth.frequency) * COMB_CHIPS;
    return !offsets->mirrored && tap >= 0 && tap <= burst->format.taps - 1 &&
           fabs(drift) * burst->link.stretch < 2 * PI;
}

static void markers_are_detected(void **state)
{
    (void)state;
    for (size_t i = 0; i < LINK_COUNT; i++) {
        known_burst burst;
        known_burst_open(&burst, LINKS[i], 10 + i);
        marker_finder marker;
        marker_init(&marker, &burst.format, LINKS[i].stretch, 1e-3, &burst.memory);
        const double cycles = i % 2 ? 0.004 : -0.004; /* both offsets that fit a comb */
        known_burst_draw(&burst, (known_offsets){.frequency = 2 * PI * cycles});
        const comb_sighting seen = {.start = burst.origin - (int64_t)COMB_CHIPS * LINKS[i].stretch,
                                    .frequency = cycles + (cycles < 0 ? 1.0 / COMB_PERIOD : 0)};
        const energy_detector model = marker_model(&marker);
        for (size_t point = 0; point < POINTS; point++) {
            const double snr_db = snr_db_for(model, PROBABILITIES[point]);
            unsigned hits = 0;
            for (int trial = 0; trial < TRIALS; trial++) {
                burst_offsets offsets;
                known_burst_receive(&burst, pow(10, -snr_db / 10));
                hits += marker_find(&marker, burst.input, &seen, &offsets) &&
                        is_right(&burst, &offsets);
            }
            check_rate(hits, TRIALS, detection(model, snr_db - 0.3),
                       detection(model, snr_db + 0.3));
        }
        known_burst_close(&burst);
    }
}

/* Searches on to the next preamble that counts without a header, or to the end of the input. */
static bool search(preamble_detector *detector, known_burst *burst)
{
    while (detector->comb.next + (int64_t)detector->comb.length <= (int64_t)burst->chips)
        if (comb_step(&detector->comb, burst->input, &detector->seen) &&
            marker_reach(&detector->marker, &detector->seen) <= (int64_t)burst->chips &&
            marker_find(&detector->marker, burst->input, &detector->seen, &detector->offsets) &&
            !detector->marker.unproven)
            return true;
    return false;
}

static void open_detector(preamble_detector *all, known_burst *burst, double false_alarm)
{
    burst->format.min_stretch = burst->link.stretch;
    assert_int_equal(preamble_detectors_init(all, &burst->format, burst->link.stretch, false_alarm,
                                             &burst->memory),
                     1);
}

/* At any timing and carrier offset. That costs each stage up to 1.5 dB: the comb lies between
 * windows and between bins, and the path between chips. */
static void preambles_are_detected(void **state)
{
    (void)state;
    for (size_t i = 0; i < LINK_COUNT; i++) {
        known_burst burst;
        known_burst_open(&burst, LINKS[i], 20 + i);
        preamble_detector detector[MAX_PREAMBLE_DETECTORS];
        open_detector(detector, &burst, 1e-8);
        const energy_detector comb = comb_model(&detector->comb);
        const energy_detector marker = marker_model(&detector->marker);
        const double half = fmax(snr_db_for(comb, 0.5), snr_db_for(marker, 0.5));
        const double above[POINTS] = {0, 2, 5, 30};
        unsigned hits[POINTS] = {0};
        for (int trial = 0; trial < TRIALS; trial++) {
            if (trial % 15 == 0)
                known_burst_draw(&burst,
                                 (known_offsets){.delay = known_burst_uniform(&burst, 0.5),
                                                 .frequency = known_burst_uniform(&burst, 0.1)});
            for (size_t point = 0; point < POINTS; point++) {
                known_burst_receive(&burst, pow(10, -(half + above[point]) / 10));
                comb_restart(&detector->comb,
                             (int64_t)(random_next(&burst.random) % (detector->comb.length / 2)));
                hits[point] += search(detector, &burst) && is_right(&burst, &detector->offsets);
            }
        }
        for (size_t point = 0; point < POINTS; point++) {
            const double snr_db = half + above[point], loss = 1.5;
            check_rate(hits[point], TRIALS,
                       detection(comb, snr_db - loss) * detection(marker, snr_db - loss),
                       fmin(detection(comb, snr_db), detection(marker, snr_db)));
        }
        known_burst_close(&burst);
    }
}

/* The thresholds share the stated rate among all the bins or lags tried, as if their false alarms
 * never came together. Neighbours' do, so the true rate is lower. */
static void false_alarms_keep_to_their_rate(void **state)
{
    (void)state;
    enum { RUNS = 2000 };
    for (size_t i = 0; i < LINK_COUNT; i++) {
        known_burst burst;
        known_burst_open(&burst, LINKS[i], 30 + i);
        const double per_search = 0.1, per_chip = 5e-5 / LINKS[i].stretch;
        comb_detector comb;
        marker_finder marker;
        preamble_detector detector[MAX_PREAMBLE_DETECTORS];
        comb_init(&comb, LINKS[i].stretch, LINKS[i].antennas, per_search, false, &burst.memory);
        marker_init(&marker, &burst.format, LINKS[i].stretch, per_search, &burst.memory);
        open_detector(detector, &burst, per_chip);
        unsigned combs = 0, markers = 0, preambles = 0;
        for (int run = 0; run < RUNS; run++) {
            burst_offsets offsets;
            known_burst_receive(&burst, run % 2 ? 1e-6 : 1e2); /* the level must not matter */
            combs += holds_comb(&comb, &burst, burst.origin);
            markers += marker_find(&marker, burst.input, &(comb_sighting){0}, &offsets);
            comb_restart(&detector->comb, 0);
            preambles += search(detector, &burst);
        }
        check_rate(combs, RUNS, per_search / 2, per_search);
        check_rate(markers, RUNS, per_search / 5, per_search);
        /* Five windows, half a comb apart, have room for a marker after them. */
        check_rate(preambles, RUNS * 5.0 * (double)comb.length / 2, per_chip / 5, per_chip);
        known_burst_close(&burst);
    }
}

/* The comb stage lets CLEAR_SHARE of its false alarms through to the whole range, and the rate
 * counts on that. */
static void the_whole_range_keeps_to_the_rate(void **state)
{
    (void)state;
    enum { RUNS = 1000 };
    known_burst burst;
    known_burst_open(&burst, LINKS[0], 40);
    const double per_search = 0.02, far = 2 * MAX_CARRIER_OFFSET * COMB_PERIOD;
    const double per_clear_comb = per_search * (2 + far) / (2 + CLEAR_SHARE * far);
    comb_detector comb;
    marker_finder marker;
    comb_init(&comb, 1, 1, 0.5, false, &burst.memory);
    marker_init(&marker, &burst.format, 1, per_search, &burst.memory);
    const comb_sighting seen = {.frequency = 0.01, .grade = COMB_CLEAR};
    unsigned clear = 0, markers = 0;
    for (int run = 0; run < RUNS; run++) {
        burst_offsets offsets;
        known_burst_receive(&burst, 1);
        clear += holds_comb(&comb, &burst, burst.origin) && comb.last.grade != COMB_FAINT;
        markers += marker_find(&marker, burst.input, &seen, &offsets) && !marker.unproven;
    }
    check_rate(clear, RUNS, 0.5 * CLEAR_SHARE / 2, 0.5 * CLEAR_SHARE);
    check_rate(markers, RUNS, per_clear_comb / 5, per_clear_comb);
    known_burst_close(&burst);
}

static void a_tone_is_no_marker(void **state)
{
    (void)state;
    enum { RUNS = 100, CHIPS = 1024 };
    known_burst burst;
    known_burst_open(&burst, LINKS[0], 41);
    marker_finder marker;
    marker_init(&marker, &burst.format, 1, 1e-3, &burst.memory);
    const comb_sighting seen = {.frequency = 0.02, .grade = COMB_CLEAR};
    for (int run = 0; run < RUNS; run++) {
        mccdma_complex tone[CHIPS];
        const double frequency = known_burst_uniform(&burst, PI);
        for (size_t n = 0; n < CHIPS; n++)
            tone[n] = phasor(frequency * (double)n);
        history_reset(burst.input);
        history_append(burst.input, (const mccdma_complex *[]){tone}, CHIPS, 0);
        burst_offsets offsets;
        assert_false(marker_find(&marker, burst.input, &seen, &offsets));
    }
    known_burst_close(&burst);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thresholds_match_closed_forms),
        cmocka_unit_test(combs_are_detected),
        cmocka_unit_test(markers_are_detected),
        cmocka_unit_test(preambles_are_detected),
        cmocka_unit_test(false_alarms_keep_to_their_rate),
        cmocka_unit_test(the_whole_range_keeps_to_the_rate),
        cmocka_unit_test(a_tone_is_no_marker),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
