/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel estimator against known truth and the Cramér-Rao bounds, over a grid of SNR.
 *
 * For a known signal s(x) in complex white noise of variance N0, the Fisher information about a
 * real parameter x is J = (2 / N0) sum |ds/dx|^2, over the N chips and all antennas, once the part
 * of ds/dx that the other unknowns can mimic is taken out. No unbiased estimate has a variance
 * under 1 / J. Below, `snr` is the power per chip over N0, summed over the antennas.
 *
 * N counts the chips that the estimator fits, and the_whole_preamble_is_used says which those are.
 * The program prints the factors that it measures.
 */
#include "sync/estimate/estimator.h"

#include "sync/known_burst.h"

enum { CARRIER, CLOCK, TIMING, TAPS, NOISE, QUANTITIES };
enum { SNRS = 4, CHANNELS = 8 };

/* Unshaped chips that arrive on the samples or between them, and shaped ones. */
typedef enum { ON_SAMPLES, BETWEEN_SAMPLES, SHAPED, SAMPLINGS } sampling;

/* Reading chips is not exact, which no estimator can mend. Unshaped chips fill the band, and the
 * interpolator loses its edges; shaped pulses are cut off. These are the most that this may take
 * from a gain or from the noise, and the share of the signal's energy that it may distort. */
static const double LOSS[SAMPLINGS] = {0, 0.015, 0.002};
static const double DISTORTION[SAMPLINGS] = {0, 7e-3, 1e-4};

/* Errors in units of the bound's standard deviation. */
typedef struct {
    double count, sum, squares;
    double values;                    /* real ones, that went into the squares */
    double bias_floor, squares_floor; /* sums of what is allowed whatever the SNR */
} errors;

typedef struct {
    const char *name;
    known_link link;
    unsigned trials;     /* for each channel and SNR */
    double snr_db[SNRS]; /* per chip and antenna, from near the limit of detection */
    sampling sampled;
    errors found[SNRS][QUANTITIES];
    double claimed[SNRS][QUANTITIES]; /* sums of the variances that it reports, over the bound */
    size_t fewest_rows[SNRS];
    size_t taps;
} scenario;

static scenario scenarios[] = {
    {.name = "1 sps", {1, 1, 1, 1, 1}, 40, {-5, 0, 10, 25}, ON_SAMPLES},
    {.name = "1 sps, between samples", {1, 1, 1, 1, 1}, 40, {-5, 0, 5, 10}, BETWEEN_SAMPLES},
    {.name = "2 sps", {2, 1, 1, 1, 1}, 40, {-5, 0, 10, 25}, SHAPED},
    {.name = "2 sps, 3 paths, 1x2", {2, 1, 2, 1, 3}, 40, {-7, 0, 10, 25}, SHAPED},
    {.name = "1 sps, 3 paths, 2x4", {1, 2, 4, 2, 3}, 20, {-10, 0, 10, 25}, ON_SAMPLES},
    {.name = "1 sps, stretch 16", {1, 1, 1, 16, 1}, 12, {-16, -10, -5, 0}, BETWEEN_SAMPLES},
    {.name = "2 sps, stretch 16, 1x2", {2, 1, 2, 16, 1}, 12, {-18, -10, 0, 10}, SHAPED},
};
enum { SCENARIOS = sizeof scenarios / sizeof *scenarios };

static double rolloff_of(const known_burst *burst)
{
    return burst->link.sps > 1 ? burst->format.rolloff : 0;
}

/* The raised cosine: the pulse after the matched filter. */
static double pulse(double t, double rolloff)
{
    t += 1e-7; /* off the removable poles */
    return sin(PI * t) / (PI * t) * cos(PI * rolloff * t) / (1 - pow(2 * rolloff * t, 2));
}

/* The integral of (2 pi f)^2 over that pulse's spectrum: the power of the signal's slope. */
static double slope_power(double rolloff)
{
    return PI * PI / 3 + rolloff * rolloff * (PI * PI - 8);
}

/* ds/dx = j n s. The channel's phase mimics the mean of n, and the sum of (n - mean)^2 is
 * N^3 / 12. So J = snr N^3 / 6. */
static double carrier_bound(double snr, double chips)
{
    return 6 / (snr * pow(chips, 3));
}

/* ds/dx = -n s', so it is the carrier's J times the power of the slope. */
static double clock_bound(double snr, double chips, double rolloff)
{
    return carrier_bound(snr, chips) / slope_power(rolloff);
}

/* ds/dx = -s', so one path gives J = 2 snr N slope_power. But free taps a chip apart mimic a delay,
 * all but the energy that they lose: the sum over k of pulse(k + x)^2 is
 * 1 - (rolloff / 4) (1 - cos 2 pi x), or 1 - x^2 pi^2 rolloff / 2, which leaves
 * J = snr N pi^2 rolloff.
 *
 * Without a rolloff that is 0, and only a channel of few paths has a timing. It gets the bound of
 * one path, plus the variance of rounding to the fractions of a chip that the estimator tries. */
static double timing_bound(double snr, double chips, double rolloff)
{
    return rolloff > 0 ? 1 / (snr * chips * PI * PI * rolloff)
                       : 1 / (2 * snr * chips * slope_power(0)) + pow(TAP_FRACTIONS, -2) / 12;
}

static void add_error(errors *to, double error, double bound, double allowed)
{
    to->count++;
    to->values++;
    to->bias_floor += allowed / sqrt(bound);
    to->squares_floor += allowed * allowed / bound;
    to->sum += error / sqrt(bound);
    to->squares += error * error / bound;
}

/* ds/dx is a stream's chips, of energy N / streams, so a complex gain has a variance of at least
 * N0 streams / N. Only chips that are orthogonal to all their shifts reach that. The bias that is
 * looked for is one of scale: the error along the true response. */
static void add_tap_errors(errors *to, const known_burst *burst, const burst_estimate *estimate,
                           double noise, sampling sampled)
{
    const known_link link = burst->link;
    const burst_offsets *offsets = &estimate->offsets;
    const double late = known_burst_lateness(burst, offsets, offsets->pivot);
    const mccdma_complex rotation =
        phasor(burst->truth.frequency * (offsets->pivot + late) - offsets->phase);
    const size_t taps = burst->format.taps, count = taps * link.antennas * link.streams;
    double squares = 0, along = 0, energy = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t a = i / taps / link.streams, s = i / taps % link.streams;
        mccdma_complex truth = 0;
        for (size_t p = 0; p < link.paths; p++)
            truth += rotation * burst->gains[a][s][p] *
                     (float)pulse(late + (double)(i % taps) - (double)(p * KNOWN_PATH_SPACING),
                                  rolloff_of(burst));
        const mccdma_complex error = estimate->gains[i] / offsets->gain[a] - truth;
        squares += power_of(error);
        along += crealf(error * conjf(truth));
        energy += power_of(truth);
    }
    const double bound = noise * link.streams / (double)estimate->rows;
    to->count++;
    to->values += 2 * (double)count;
    to->bias_floor += LOSS[sampled] * sqrt(2 * energy / bound);
    to->squares_floor += DISTORTION[sampled] * energy / (double)count / bound;
    to->sum += along / sqrt(energy * bound / 2);
    to->squares += squares / (double)count / bound;
}

/* Starts as the preamble detector would: at the nearest chip, with the echoes in the middle of the
 * taps, no clock error, and the carrier within a quarter of one of the comb's bins. */
static void run_trial(scenario *test, size_t point, known_burst *burst,
                      channel_estimator *estimator)
{
    const known_link link = burst->link;
    const double noise = pow(10, -test->snr_db[point] / 10), snr = link.antennas / noise;
    const double bin = PI / (COMB_CHIPS * link.stretch), rolloff = rolloff_of(burst);
    const burst_offsets rough = {
        .anchor = burst->origin -
                  (int64_t)(burst->format.taps - (link.paths - 1) * KNOWN_PATH_SPACING) / 2,
        .frequency = burst->truth.frequency + known_burst_uniform(burst, bin / 4)};
    known_burst_receive(burst, noise);
    estimate_from_markers(estimator, burst->input, &rough, link.stretch, false);
    const burst_estimate *estimate = &estimator->estimate;
    const burst_offsets *offsets = &estimate->offsets;
    const double marker_chips = (double)estimate->rows;
    estimate_with_header(estimator, burst->input, burst->symbols);
    const double chips = (double)estimate->rows;
    if (test->fewest_rows[point] == 0 || estimate->rows < test->fewest_rows[point])
        test->fewest_rows[point] = estimate->rows;

    errors *found = test->found[point];
    /* The search for a strong burst's carrier stops early, as it has noise to spare. */
    add_error(&found[CARRIER], offsets->frequency - burst->truth.frequency,
              carrier_bound(snr, chips),
              estimator->strong ? sqrt(carrier_bound(snr, chips)) / 2 : 0);
    test->claimed[point][CARRIER] += estimate->frequency_variance / carrier_bound(snr, chips);
    if (link.stretch >= 16) {
        /* The estimator has a Gaussian prior, which draws it towards 0 by a known factor. */
        const double bound = clock_bound(snr, chips, rolloff);
        const double shrinkage = 1 / (1 + bound / (MAX_CLOCK_ERROR * MAX_CLOCK_ERROR));
        const double error = offsets->clock / shrinkage - burst->truth.clock;
        /* It takes the pulses for sincs, so with shaped ones each of its few steps falls short. */
        add_error(&found[CLOCK], burst->truth.clock > 0 ? error : -error, bound,
                  rolloff > 0 ? 0.02 * fabs(burst->truth.clock) : 0);
        test->claimed[point][CLOCK] += estimate->clock_variance / shrinkage / bound;
    }
    /* Whole chips of delay belong to the taps. Shaped pulses are timed before the header, in one
     * step from correlations, which leaves up to 0.02 chips. The taps take that up too. */
    if (link.paths == 1 && test->sampled != ON_SAMPLES)
        add_error(
            &found[TIMING], remainder(known_burst_lateness(burst, offsets, offsets->pivot), 1),
            timing_bound(snr, rolloff > 0 ? marker_chips : chips, rolloff), rolloff > 0 ? 0.02 : 0);
    add_tap_errors(&found[TAPS], burst, estimate, noise, test->sampled);
    /* The log-likelihood -N log N0 - sum |noise|^2 / N0 gives J = N / N0^2. */
    for (unsigned a = 0; a < link.antennas; a++)
        add_error(&found[NOISE], pow(offsets->gain[a], -2) - noise, noise * noise / chips,
                  LOSS[test->sampled] * noise + DISTORTION[test->sampled]);
}

static int run_scenarios(void **state)
{
    (void)state;
    for (scenario *test = scenarios; test < scenarios + SCENARIOS; test++) {
        known_burst burst;
        known_burst_open(&burst, test->link, (uint64_t)(test - scenarios));
        channel_estimator estimator;
        estimator_init(&estimator, &burst.format, test->link.stretch, &burst.memory);
        test->taps = burst.format.taps;
        for (int channel = 0; channel < CHANNELS; channel++) {
            const double delay = (channel + random_uniform(&burst.random)) / CHANNELS - 0.5;
            const double clock = known_burst_uniform(&burst, MAX_CLOCK_ERROR);
            known_burst_draw(&burst, (known_offsets){test->sampled == ON_SAMPLES ? 0 : delay,
                                                     test->link.stretch >= 16 ? clock : 0,
                                                     known_burst_uniform(&burst, 0.02)});
            for (size_t i = 0; i < (size_t)SNRS * test->trials; i++)
                run_trial(test, i % SNRS, &burst, &estimator);
        }
        estimator_free(&estimator);
        known_burst_close(&burst);
    }
    return 0;
}

/* At each SNR, the mean square error must lie between the bound and this factor of it, and the bias
 * must be 0. Both get their floor, and 3.5 standard errors for the number of trials. */
static void check(int quantity, const double unshaped[SNRS], const double shaped[SNRS])
{
    bool passed = true;
    for (const scenario *test = scenarios; test < scenarios + SCENARIOS; test++) {
        for (size_t point = 0; point < SNRS && test->found[point][quantity].count > 0; point++) {
            const errors *found = &test->found[point][quantity];
            const double mean = found->sum / found->count, square = found->squares / found->count;
            const double factor = (test->sampled == SHAPED ? shaped : unshaped)[point];
            const double chance = 3.5 * sqrt(2 / found->values);
            const bool good =
                fabs(mean) < found->bias_floor / found->count + 3.5 * sqrt(factor / found->count) &&
                square < factor * (1 + chance) + found->squares_floor / found->count &&
                square > 1 - chance;
            print_message("%-24s %3.0f dB: %5.2f times the bound, bias %+.2f%s\n", test->name,
                          test->snr_db[point], square, mean, good ? "" : "  FAILED");
            passed &= good;
        }
    }
    assert_true(passed);
}

/* The taps are fitted too, and the training chips are not quite orthogonal to their shifts. */
static const double EFFICIENT[SNRS] = {1.15, 1.15, 1.15, 1.15};

static void carrier_is_efficient(void **state)
{
    (void)state;
    check(CARRIER, EFFICIENT, EFFICIENT);
}

/* Read once a chip, a shaped signal keeps slope_power - pi^2 rolloff / 2 of its slope's power. At a
 * rolloff of 0.25 that alone is a factor of 1.57. */
static void clock_is_near_its_bound(void **state)
{
    (void)state;
    check(CLOCK, (const double[]){1.5, 1.2, 1.2, 1.2}, (const double[]){1.8, 1.8, 1.8, 1.8});
}

/* A weak burst's taps are mostly noise, which the energy of shaped pulses includes. Unshaped chips
 * are not shifted at all unless the case is clear. */
static void timing_is_near_its_bound(void **state)
{
    (void)state;
    check(TIMING, (const double[]){8, 3, 1.5, 1.2}, (const double[]){2.5, 1.5, 1.2, 1.2});
}

static void taps_are_efficient(void **state)
{
    (void)state;
    check(TAPS, EFFICIENT, EFFICIENT);
}

static void noise_is_efficient(void **state)
{
    (void)state;
    check(NOISE, EFFICIENT, EFFICIENT);
}

/* The tracker starts from these. */
static void the_variances_reported_are_the_bounds(void **state)
{
    (void)state;
    for (const scenario *test = scenarios; test < scenarios + SCENARIOS; test++) {
        for (size_t point = 0; point < SNRS; point++) {
            for (int quantity = CARRIER; quantity <= CLOCK; quantity++) {
                const double count = test->found[point][quantity].count;
                assert_near(test->claimed[point][quantity], count, 0.15 * count);
            }
        }
    }
}

/* All the preamble but its first chips, which hold echoes of what came before. Only a strong burst
 * with the shortest preamble does without the header. */
static void the_whole_preamble_is_used(void **state)
{
    (void)state;
    for (const scenario *test = scenarios; test < scenarios + SCENARIOS; test++) {
        for (size_t point = 0; point < SNRS; point++) {
            const bool strong = test->link.stretch == 1 && test->snr_db[point] > 12;
            const size_t known = SLOT_CHIPS * test->link.stretch - (strong ? HEADER_CHIPS : 0);
            assert_in_range(test->fewest_rows[point], known - test->taps - 8,
                            SLOT_CHIPS * test->link.stretch);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(carrier_is_efficient),
        cmocka_unit_test(clock_is_near_its_bound),
        cmocka_unit_test(timing_is_near_its_bound),
        cmocka_unit_test(taps_are_efficient),
        cmocka_unit_test(noise_is_efficient),
        cmocka_unit_test(the_variances_reported_are_the_bounds),
        cmocka_unit_test(the_whole_preamble_is_used),
    };
    return cmocka_run_group_tests(tests, run_scenarios, NULL);
}
