/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The tracker in a closed loop with a model of the pilots, against Cramer-Rao bounds.
 *
 * Gains fitted to R chips with noise s a chip have the variance s / R. With the channel h known,
 * they hold the Fisher information 2 R |h|^2 / s on the phase and 2 R |h'|^2 / s on the delay. For
 * the state (value, slope) at some time, a pilot t chips later adds that times (1, t)' (1, t) to
 * the information matrix J. From one estimate to the next, J becomes (F J^-1 F' + Q)^-1, where
 * F = (1 T; 0 1) and Q is the process noise. The Bayesian bound is J^-1. On a still channel Q is 0,
 * and it is the Cramer-Rao bound of a straight line through all pilots.
 *
 * The tracker does not know h, and only the sum of its own phase and its reference's can be
 * observed. That sum is what is compared with the truth, and likewise for the delay.
 *
 * The noise, from n complex degrees of freedom, has the bound s^2 / n. On a still channel, each tap
 * has the bound s / R for all R rows together. */
#include "check.h"
#include "sync/track/tracker.h"

enum { TAPS = 16, PERIOD = 64, ESTIMATES = 32, TRIALS = 500 };
enum { PHASE, FREQUENCY, TIMING, CLOCK, NOISE, GAINS, QUANTITIES };
static const char *const NAMES[] = {"phase", "frequency", "timing", "clock", "noise", "taps"};
/* Per chip. At the lowest, an estimate takes about 10 pilots. */
static const double SNRS_DB[] = {-12, -5, 5, 15, 25};

static const frame_format FORMAT = {.slots = 1,
                                    .streams = 1,
                                    .rx_antennas = 1,
                                    .taps = TAPS,
                                    .unit_chips = 256,
                                    .segment_units = 6,
                                    .pilot_period = PERIOD,
                                    .pilot_chips = PERIOD + TAPS - 1};

/* A true phase or delay at the time of the latest estimate, and the bound on knowing it. */
typedef struct {
    double value, slope;
    double matrix[3];   /* value, cross and slope terms: J^-1, or J while pilots are added */
    double information; /* of one row */
} line;

typedef struct {
    pool memory;
    test_random random;
    tracker track;
    tracker *leader; /* of an uplink, or NULL; only its offsets count */
    double amplitude, noise, time, rows, freedom;
    int pilots; /* per estimate */
    line phase, delay;
    mccdma_complex seen[TAPS]; /* the channel through the offsets, at the latest estimate */
    double taken;              /* the offsets' phase there */
} link_model;

static double draw_normal(test_random *random)
{
    return sqrt(2) * crealf(draw_gaussian(random));
}

/* The energy of `freedom` Gaussians of variance 1. */
static double draw_energy(test_random *random, int freedom)
{
    double product = 1;
    for (int i = 0; i < freedom; i++)
        product *= draw_uniform(random);
    return -log(product);
}

/* Three paths with a total power of 1, through an ideal low-pass filter. */
static void respond(double amplitude, double phase, double delay, mccdma_complex *gains)
{
    const mccdma_complex paths[] = {0.8F, 0.48F * I, -0.36F};
    const int places[] = {5, 7, 10};
    const mccdma_complex common = (float)amplitude * phasor(phase);
    const double sine = sin(PI * delay) / PI;
    for (int l = 0; l < TAPS; l++) {
        gains[l] = 0;
        for (size_t p = 0; p < COUNT_OF(paths); p++) {
            const int m = l - places[p];
            const double sinc = fabs(delay - m) < 1e-9 ? 1 : (m % 2 ? -sine : sine) / (delay - m);
            gains[l] += common * paths[p] * (float)sinc;
        }
    }
}

/* h and h', for an amplitude of 1. */
static void shapes(double delay, mccdma_complex *h, mccdma_complex *slope)
{
    respond(500, 0, delay - 1e-3, h);
    respond(500, 0, delay + 1e-3, slope);
    for (int l = 0; l < TAPS; l++)
        slope[l] -= h[l];
    respond(1, 0, delay, h);
}

static double complex dot(const mccdma_complex *a, const mccdma_complex *b)
{
    double complex sum = 0;
    for (int l = 0; l < TAPS; l++)
        sum += a[l] * conjf(b[l]);
    return sum;
}

static void invert(double *m)
{
    const double determinant = m[0] * m[2] - m[1] * m[1], first = m[0];
    m[0] = m[2] / determinant;
    m[1] /= -determinant;
    m[2] = first / determinant;
}

static void see(const link_model *self, double later, mccdma_complex *gains)
{
    const double time = self->time + later;
    const burst_offsets *offsets = &self->track.offsets;
    respond(self->amplitude,
            self->phase.value + self->phase.slope * later - offsets_phase(offsets, time),
            self->delay.value + self->delay.slope * later - (offsets_time(offsets, time) - time),
            gains);
}

static void add_noise(link_model *self, double variance, mccdma_complex *gains)
{
    for (int l = 0; l < TAPS; l++)
        gains[l] += (float)sqrt(self->noise * variance) * draw_gaussian(&self->random);
}

static void open_link(link_model *self, uint64_t seed)
{
    *self = (link_model){.random = {.seed = seed}};
    tracker_init(&self->track, &FORMAT, 1 << 20, &self->memory);
    assert_true(pool_check(&self->memory, NULL));
}

/* Starts from a preamble that is long enough for the SNR, and was measured at its own bounds. */
static void start_burst(link_model *self, double snr_db)
{
    const double snr = pow(10, snr_db / 10), rows = round(fmax(624, 200 / snr));
    mccdma_complex gains[TAPS], slope[TAPS];
    shapes(0, gains, slope);
    const double on_phase = 2 * snr, on_delay = 2 * snr * creal(dot(slope, slope));
    const double on_frequency = on_phase * rows * rows * rows / 12, clock = MAX_CLOCK_ERROR / 4;
    /* The preamble's estimate of the noise is the unit, and has its own error. */
    self->noise = 1 / (1 + draw_normal(&self->random) / sqrt(rows - TAPS));
    self->amplitude = sqrt(snr * self->noise);
    self->time = 0;
    self->rows = rows;
    self->freedom = rows - TAPS;
    self->phase = (line){1, 0.01, {1 / (on_phase * rows), 0, 1 / on_frequency}, on_phase};
    self->delay = (line){0, 0, {1 / (on_delay * rows), 0, clock * clock}, on_delay};
    self->delay.slope = MAX_CLOCK_ERROR + clock * draw_normal(&self->random);
    const double frequency = self->phase.slope + draw_normal(&self->random) / sqrt(on_frequency);
    respond(self->amplitude, 0, 0, gains);
    add_noise(self, 1 / rows, gains);
    burst_estimate estimate = {
        .offsets = {.phase = 1, .frequency = frequency, .clock = MAX_CLOCK_ERROR, .gain = {1}},
        .gains = gains,
        .variance = (float)(1 / rows),
        .frequency_variance = 1 / on_frequency,
        .clock_variance = clock * clock,
        .rows = (size_t)rows};
    if (self->leader) {
        self->leader->offsets = (burst_offsets){
            .phase = -2, .frequency = frequency + 0.002, .clock = self->delay.slope, .gain = {1}};
        tracker_start_behind(&self->track, &estimate, self->leader, 0);
    } else {
        tracker_start(&self->track, &estimate);
    }
    self->pilots = (int)lround(self->track.spacing / (double)frame_segment_chips(&FORMAT));
}

/* Moves on by `gap`. Over one spacing, the value and the slope times the spacing take steps with
 * these deviations. */
static void advance(link_model *self, line *truth, double gap, double value, double slope)
{
    const double span = self->track.spacing;
    value *= sqrt(gap / span);
    slope *= sqrt(gap / span) / span;
    truth->value += truth->slope * gap + value * draw_normal(&self->random);
    truth->slope += slope * draw_normal(&self->random);
    double *m = truth->matrix;
    m[0] += gap * (2 * m[1] + gap * m[2]) + value * value;
    m[1] += gap * m[2];
    m[2] += slope * slope;
    invert(m);
    const double n = self->pilots, all = truth->information * PERIOD * n;
    m[0] += all;
    m[2] += all * span * span * (1 - 1 / (n * n)) / 12; /* the mean of t^2; that of t is 0 */
    invert(m);
}

/* Sends the pilots of one estimate. A moving channel has the steady process noises.
 */
static void send_estimate(link_model *self, bool moving, double noise)
{
    const double segment = (double)frame_segment_chips(&FORMAT), span = self->pilots * segment;
    const double gap = self->time > 0 ? span : (self->rows + span + segment) / 2;
    self->time += gap;
    advance(self, &self->phase, gap, moving * 0.1, moving * 0.02);
    advance(self, &self->delay, gap, moving * 0.01, moving * 0.001);
    see(self, 0, self->seen);
    self->taken = offsets_phase(&self->track.offsets, self->time);
    for (int p = 0; p < self->pilots; p++) {
        const double later = (p - (self->pilots - 1) / 2.0) * segment;
        mccdma_complex gains[TAPS];
        see(self, later, gains);
        add_noise(self, noise / PERIOD, gains);
        tracker_add(&self->track, gains, PERIOD, self->time + later,
                    self->noise * noise * draw_energy(&self->random, PERIOD - TAPS));
    }
    self->rows += self->pilots * PERIOD;
    self->freedom += self->pilots * (PERIOD - TAPS);
    if (self->leader) { /* The leader steers, and the follower must allow for it. */
        self->leader->offsets.clock = self->delay.slope;
        self->leader->offsets.frequency += 1e-4;
    }
    tracker_close(&self->track, self->leader ? self->leader : &self->track,
                  self->time + (span - segment + PERIOD) / 2);
}

/* The errors at the latest estimate, in deviations of their bounds. */
static void find_errors(const link_model *self, double *errors)
{
    const tracker *track = &self->track;
    mccdma_complex h[TAPS], slope[TAPS];
    /* The delay that the reference must have, if the tracker's own is to be right. */
    shapes(self->delay.value - (offsets_time(&track->offsets, self->time) - self->time) -
               track->timing.value,
           h, slope);
    const double complex factor = dot(track->reference, h);
    const kalman_filter *now = phase_now(&track->phase);
    const double since = track->phase.points[track->phase.count - 1].time - self->time;
    const double phase = now->value - since * now->slope + carg(factor);
    const double delay =
        creal(dot(track->reference, slope) / factor - dot(h, slope)) / creal(dot(slope, slope));
    errors[PHASE] = remainder(phase - self->phase.value, 2 * PI) / sqrt(self->phase.matrix[0]);
    errors[FREQUENCY] = (now->slope - self->phase.slope) / sqrt(self->phase.matrix[2]);
    errors[TIMING] = delay / sqrt(self->delay.matrix[0]);
    errors[CLOCK] = (track->offsets.clock + track->timing.slope - self->delay.slope) /
                    sqrt(self->delay.matrix[2]);
    errors[NOISE] = (tracker_noise(track) / self->noise - 1) * sqrt(self->freedom);
}

/* The smoothed channel's error along the truth. Returns its mean square over the taps. Both are
 * measured against the bound. */
static double find_tap_error(link_model *self, const link_model *then, double *along)
{
    const mccdma_complex *truth = then->seen;
    mccdma_complex error[TAPS];
    tracker_smooth(&self->track);
    smoother_gains(&self->track.smoother, then->time, error);
    for (int l = 0; l < TAPS; l++)
        error[l] =
            error[l] * phasor(phase_at(&self->track.phase, then->time) - then->taken) - truth[l];
    *along = creal(dot(error, truth)) / self->amplitude * sqrt(self->rows / self->noise);
    return creal(dot(error, error)) * self->rows / self->noise / TAPS;
}

/* Estimates cannot tell frequencies apart that differ by a cycle per spacing. After a weak preamble
 * the loop may settle on the wrong one, a threshold effect that no Cramer-Rao bound covers. */
static bool slipped(const link_model *self)
{
    const double frequency = phase_now(&self->track.phase)->slope;
    return fabs(frequency - self->phase.slope) * self->track.spacing > PI;
}

/* A factor is a mean square error over its bound, and a bias is a mean error over the RMS error.
 * The trials measure them to 6% and to 0.05. The taps alone have a real bias: phase errors of
 * variance v shrink their mean by v / 2, and with the rotation within a sum of pilots that comes to
 * under 1% at the lowest SNR. On a moving channel, the taps are left to test_smoother.c. */
static void check_grid(bool moving, tracker *leader, const double *most)
{
    bool good = true;
    for (size_t s = 0; s < COUNT_OF(SNRS_DB); s++) {
        link_model link;
        open_link(&link, 10 * s + moving);
        link.leader = leader;
        double sums[QUANTITIES] = {0}, squares[QUANTITIES] = {0}, factors[QUANTITIES] = {0};
        int slips = 0;
        for (int trial = 0; trial < TRIALS; trial++) {
            start_burst(&link, SNRS_DB[s]);
            link_model middle = link;
            for (int k = 1; k <= ESTIMATES; k++) {
                send_estimate(&link, moving, 1);
                if (k == ESTIMATES / 2)
                    middle = link;
            }
            double errors[QUANTITIES];
            find_errors(&link, errors);
            if (slipped(&link)) {
                slips++;
                continue;
            }
            const double taps = find_tap_error(&link, &middle, &errors[GAINS]);
            for (int q = 0; q < QUANTITIES; q++) {
                sums[q] += errors[q] / TRIALS;
                squares[q] += errors[q] * errors[q] / TRIALS;
                factors[q] += (q == GAINS ? taps : errors[q] * errors[q]) / TRIALS;
            }
        }
        pool_release(&link.memory);
        print_message("%3.0f dB, %d slips, factor (bias):", SNRS_DB[s], slips);
        good &= slips <= (SNRS_DB[s] < 0 ? TRIALS / 100 : 0);
        for (int q = 0; q < (moving ? GAINS : QUANTITIES); q++) {
            const double bias = sums[q] / sqrt(squares[q]);
            print_message(" %s %.2f (%+.2f)", NAMES[q], factors[q], bias);
            good &= fabs(bias) < (q == GAINS ? 0.45 : 0.2) && factors[q] < most[q] &&
                    (q == GAINS || factors[q] > 0.7);
        }
        print_message("\n");
    }
    assert_true(good);
}

/* The phase is furthest off at the highest SNR: these paths make h' lean towards j h, so that the
 * delay left in an estimate reads as a little phase. */
static void a_moving_channel_is_tracked_near_the_bayesian_bound(void **state)
{
    (void)state;
    check_grid(true, NULL, (const double[]){1.6, 1.3, 1.3, 1.3, 1.25, 0});
}

/* A later user of an uplink has the leader's clock, and a carrier that turns by 3 to 8 rad a pilot.
 * Nothing runs off its delay, so more of that reads as phase. */
static void a_follower_is_tracked_through_the_leaders_offsets(void **state)
{
    (void)state;
    tracker leader;
    check_grid(true, &leader, (const double[]){7, 1.3, 1.3, 1.3, 1.25, 0});
}

/* The process noise is fixed, so the filters forget what the bound keeps. A strong burst's phase
 * rests on its last estimate alone, which has about ESTIMATES / 4 times the bound for the end of a
 * line. The factors grow with the burst's length. */
static void a_still_channel_pays_for_the_process_noise(void **state)
{
    (void)state;
    check_grid(false, NULL, (const double[]){12, 210, 10, 50, 1.25, 2.7});
}

static void the_noise_follows_a_new_level_but_not_one_hit(void **state)
{
    (void)state;
    link_model link;
    open_link(&link, 100);
    start_burst(&link, 10);
    for (int k = 0; k < ESTIMATES; k++) {
        send_estimate(&link, false, k == 20 ? 100 : 1);
        assert_int_equal(link.track.intact, k != 20);
    }
    assert_near(tracker_noise(&link.track) / link.noise, 1.07,
                0.07); /* unclipped, it would be 3.2 */
    for (int k = 0; k < 8 * ESTIMATES; k++) {
        if (k % ESTIMATES == 0) {
            tracker_smooth(&link.track);
            tracker_carry(&link.track);
        }
        send_estimate(&link, false, 3);
    }
    assert_near(tracker_noise(&link.track) / link.noise, 3, 0.15);
    pool_release(&link.memory);
}

static void a_burst_is_missed_only_once_it_has_gone(void **state)
{
    (void)state;
    for (size_t s = 0; s < COUNT_OF(SNRS_DB); s++) {
        link_model link;
        open_link(&link, 200 + s);
        start_burst(&link, SNRS_DB[s]);
        for (int k = 0; k < ESTIMATES; k++)
            send_estimate(&link, true, 1);
        assert_true(link.track.missed == 0 && link.track.unseen == 0);
        link.amplitude = 0;
        for (int k = 0; k < ESTIMATES; k++)
            send_estimate(&link, true, 1);
        assert_true(link.track.unseen > 0.7 * ESTIMATES * link.track.spacing);
        pool_release(&link.memory);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_moving_channel_is_tracked_near_the_bayesian_bound),
        cmocka_unit_test(a_follower_is_tracked_through_the_leaders_offsets),
        cmocka_unit_test(a_still_channel_pays_for_the_process_noise),
        cmocka_unit_test(the_noise_follows_a_new_level_but_not_one_hit),
        cmocka_unit_test(a_burst_is_missed_only_once_it_has_gone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
