/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The smoother alone, on gains that are still or walk at random, against the Bayesian Cramer-Rao
 * bound.
 *
 * A measurement with variance r adds the information 1 / r, and a step of the walk with variance q
 * turns information J into 1 / (1 / J + q). Given the gain at one point, what lies before it is
 * independent of what lies after it, so the bound there is 1 / (before + own + after). With q = 0
 * that is the Cramer-Rao bound of a mean, 1 / sum(1 / r). The bound knows q and which gains exist,
 * and the smoother must find out both.
 *
 * In Clarke's fading, the bound is the error of the Wiener filter that takes all estimates, and
 * knows the spectrum, its centre and each path's power. */
#include "check.h"
#include "dsp/matrix.h"
#include "sync/track/smoother.h"

/* The estimates are at the even points, and the odd ones test the interpolation. */
enum { SIZE = 16, PATHS = 4, ESTIMATES = 40, POINTS = 2 * ESTIMATES - 1, TRIALS = 200 };
static const double POINT_CHIPS = 800;
static const float NOISE = 2.5F;
/* Of one path in one estimate. */
static const double SNRS_DB[] = {0, 10, 20, 30};

typedef struct {
    double factor;   /* the paths' mean square error over the bound */
    double bias;     /* their mean error along the gain, in deviations of the bound */
    double leak;     /* the power of a gain that does not exist, over the bound */
    double reported; /* smoother_error over the true one at the last estimate */
    double overall;  /* the same over all points */
} outcome;

/* Every fifth estimate is under interference. */
static float variance_at(size_t point)
{
    return point % 10 == 4 ? 8.0F / 64 : 1.0F / 64;
}

static double information_at(size_t point)
{
    return point % 2 ? 0 : 1 / (NOISE * variance_at(point));
}

static double bound_at(size_t point, double step)
{
    double before = 0, after = 0;
    for (size_t n = 0; n < point; n++)
        before = 1 / (1 / (before + information_at(n)) + step);
    for (size_t n = POINTS - 1; n > point; n--)
        after = 1 / (1 / (after + information_at(n)) + step);
    return 1 / (before + information_at(point) + after);
}

/* With `carry`, the smoother runs once halfway, and keeps only what it carries from there. */
static void feed(smoother *self, test_random *random, mccdma_complex truth[POINTS][SIZE],
                 bool carry)
{
    self->count = 0;
    for (size_t n = 0; n < POINTS; n += 2) {
        pilot_estimate *next = &self->estimates[self->count++];
        *next = (pilot_estimate){
            .time = (double)n * POINT_CHIPS, .variance = variance_at(n), .gains = next->gains};
        for (size_t i = 0; i < SIZE; i++)
            next->gains[i] = truth[n][i] + sqrtf(NOISE * next->variance) * draw_gaussian(random);
        if (carry && n == ESTIMATES) {
            smoother_run(self, NOISE);
            smoother_carry(self);
        }
    }
    smoother_run(self, NOISE);
}

/* `movement` is the variance of the walk from one estimate to the next, over a path's power. */
static outcome measure(double snr_db, double movement, bool carry)
{
    pool memory = {0};
    smoother self;
    smoother_init(&self, SIZE, &memory);
    assert_true(pool_check(&memory, NULL));
    test_random random = {.seed = 1 + (uint64_t)snr_db};
    const double power = pow(10, snr_db / 10) / information_at(0), step = movement * power / 2;
    double bounds[POINTS];
    for (size_t n = 0; n < POINTS; n++)
        bounds[n] = bound_at(n, step);

    const size_t first = carry ? ESTIMATES : 0;
    const double share = 1.0 / (TRIALS * (double)(POINTS - first));
    outcome result = {0};
    double last_error = 0, true_error = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        mccdma_complex truth[POINTS][SIZE] = {{0}}, gains[SIZE];
        for (size_t i = 0; i < PATHS; i++) {
            truth[0][i] = (float)sqrt(power) * phasor(2 * PI * draw_uniform(&random));
            for (size_t n = 1; n < POINTS; n++)
                truth[n][i] = truth[n - 1][i] + (float)sqrt(step) * draw_gaussian(&random);
        }
        feed(&self, &random, truth, carry);
        for (size_t n = first; n < POINTS; n++) {
            smoother_gains(&self, (double)n * POINT_CHIPS, gains);
            result.overall += smoother_error(&self, (double)n * POINT_CHIPS);
            for (size_t i = 0; i < SIZE; i++) {
                const mccdma_complex error = gains[i] - truth[n][i];
                last_error += n == POINTS - 1 ? power_of(error) : 0;
                true_error += power_of(error);
                if (i >= PATHS) {
                    result.leak += share * power_of(error) / bounds[n] / (SIZE - PATHS);
                    continue;
                }
                result.factor += share * power_of(error) / bounds[n] / PATHS;
                result.bias +=
                    share * crealf(error * conjf(truth[0][i])) / sqrt(power * bounds[n]) / PATHS;
            }
        }
        result.reported += smoother_error(&self, (POINTS - 1) * POINT_CHIPS);
        assert_true(movement > 0 || !self.fading);
    }
    result.reported /= last_error;
    result.overall /= true_error;
    pool_release(&memory);
    print_message("%2.0f dB, movement %-5g: factor %.2f, bias %+.3f, leak %.3f, reported %.2f\n",
                  snr_db, movement, result.factor, result.bias, result.leak, result.reported);
    return result;
}

/* The 800 independent errors of a still channel measure a factor to 3.5% and a bias to 0.025. */
static void check_grid(double movement, bool carry, double most)
{
    for (size_t s = 0; s < COUNT_OF(SNRS_DB); s++) {
        const outcome result = measure(SNRS_DB[s], movement, carry);
        assert_true(result.factor > 0.88 && result.factor < most);
        assert_near(result.bias, 0, 0.1);
        assert_true(result.leak < 0.15);
        assert_true(result.reported > (movement > 0 ? 0.45 : 0.85) && result.reported < 1.25);
        /* Between estimates, it also has the error of q, which is searched in steps of 4. */
        assert_true(result.overall > (movement > 0 ? 0.45 : 0.85) && result.overall < 1.5);
    }
}

static void a_still_channel_is_averaged(void **state)
{
    (void)state;
    check_grid(0, false, 1.15);
}

/* The worst case is a walk of 1% of an estimate's variance a step. It is often taken for a still
 * channel, and the smoother then reports too small an error as well. */
static void a_moving_channel_is_followed(void **state)
{
    (void)state;
    check_grid(0.001, false, 1.25);
    check_grid(0.1, false, 1.25);
}

/* After the carry, the bound still counts every estimate before it. */
static void the_carried_estimate_sums_up_the_earlier_ones(void **state)
{
    (void)state;
    check_grid(0, true, 1.15);
    check_grid(0.01, true, 1.4);
}

/* Fading is tested at four points from each estimate to the next. */
enum { RAYS = 64, STEPS = 4, FADING_TRIALS = 60 };
static const double SPACING = 700;
static const double PATH_POWERS[PATHS] = {1, 0.5, 0.1, 0.02};

typedef struct {
    double doppler; /* cycles per SPACING */
    double snr_db;  /* of the first path in one estimate */
    size_t count;
    double first_span; /* in SPACINGs; such an estimate is a preamble's, and far less noisy */
} fading;

static double ray_frequency(const fading *channel, size_t ray)
{
    return 2 * PI * channel->doppler * cos(PI * ((double)ray + 0.5) / RAYS);
}

/* What an estimate at the time k makes of a ray: its mean over the span. */
static double complex ray_seen(const fading *channel, size_t ray, size_t k)
{
    const double frequency = ray_frequency(channel, ray);
    const double half = k == 0 ? frequency * channel->first_span / 2 : 0;
    return cexp(I * frequency * (double)k) * (half != 0 ? sin(half) / half : 1);
}

static float fading_variance(const fading *channel, size_t k)
{
    return k == 0 && channel->first_span > 0 ? 1.0F / 1024 : 1.0F / 64;
}

static double path_power(const fading *channel, size_t path)
{
    return PATH_POWERS[path] * pow(10, channel->snr_db / 10) * NOISE / 64;
}

/* The mean over the points. It is found for the rays' amplitudes, which are independent. */
static double wiener_bound(const fading *channel, size_t path)
{
    double complex information[RAYS * RAYS];
    for (size_t a = 0; a < RAYS; a++)
        for (size_t b = 0; b <= a; b++) {
            information[a * RAYS + b] = a == b ? RAYS / path_power(channel, path) : 0;
            for (size_t k = 0; k < channel->count; k++)
                information[a * RAYS + b] += conj(ray_seen(channel, a, k)) *
                                             ray_seen(channel, b, k) /
                                             (NOISE * fading_variance(channel, k));
        }
    matrix_cholesky(information, RAYS);
    const size_t points = STEPS * (channel->count - 1);
    double sum = 0;
    for (size_t n = 0; n < points; n++) {
        double complex rays[RAYS], solved[RAYS];
        for (size_t r = 0; r < RAYS; r++)
            solved[r] = rays[r] = cexp(-I * ray_frequency(channel, r) * (double)n / STEPS);
        matrix_solve(information, RAYS, solved);
        sum += creal(matrix_inner(solved, rays, RAYS));
    }
    return sum / (double)points;
}

/* A tracker takes out a phase that wanders, about a frequency that is off the spectrum's centre. */
static void feed_fading(smoother *self, test_random *random, const fading *channel,
                        double complex rays[PATHS][RAYS])
{
    self->count = channel->count;
    for (size_t k = 0; k < channel->count; k++) {
        pilot_estimate *next = &self->estimates[k];
        const double phase = 0.4 * (double)k + 6 * channel->doppler * (draw_uniform(random) - 0.5);
        *next = (pilot_estimate){(double)k * SPACING, phase, fading_variance(channel, k),
                                 next->gains, k == 0 ? channel->first_span * SPACING : 0};
        for (size_t i = 0; i < SIZE; i++) {
            double complex gain = sqrtf(NOISE * next->variance) * draw_gaussian(random);
            for (size_t r = 0; i < PATHS && r < RAYS; r++)
                gain += rays[i][r] * ray_seen(channel, r, k);
            next->gains[i] = (mccdma_complex)gain * phasor(-phase);
        }
    }
    smoother_run(self, NOISE);
}

static void check_fading(fading channel, double most)
{
    pool memory = {0};
    smoother self;
    smoother_init(&self, SIZE, &memory);
    assert_true(pool_check(&memory, NULL));
    test_random random = {.seed = channel.count};
    const size_t points = STEPS * (channel.count - 1);
    const size_t trials = (size_t)FADING_TRIALS * 20 / channel.count;
    double bound = 0, error = 0, reported = 0, doppler = 0;
    for (size_t i = 0; i < PATHS; i++)
        bound += wiener_bound(&channel, i) * (double)(points * trials);
    for (size_t trial = 0; trial < trials; trial++) {
        double complex rays[PATHS][RAYS];
        for (size_t i = 0; i < (size_t)PATHS * RAYS; i++)
            rays[i / RAYS][i % RAYS] =
                sqrt(path_power(&channel, i / RAYS) / RAYS) * draw_gaussian(&random);
        feed_fading(&self, &random, &channel, rays);
        doppler += self.doppler * SPACING / channel.doppler / (double)trials;
        for (size_t n = 0; n < points; n++) {
            const double k = (double)n / STEPS;
            const pilot_estimate *before = &self.estimates[n / STEPS];
            const double phase = before->phase + fmod(k, 1) * (before[1].phase - before->phase);
            mccdma_complex gains[SIZE];
            smoother_gains(&self, k * SPACING, gains);
            for (size_t r = 0; r < RAYS; r++) {
                const mccdma_complex turn = phasor(ray_frequency(&channel, r) * k - phase);
                for (size_t i = 0; i < PATHS; i++)
                    gains[i] -= (mccdma_complex)rays[i][r] * turn;
            }
            for (size_t i = 0; i < SIZE; i++)
                error += power_of(gains[i]);
            reported += smoother_error(&self, k * SPACING);
        }
    }
    pool_release(&memory);
    print_message(
        "%2.0f dB, %2zu estimates, Doppler %-4g: factor %.2f, reported %.2f, spread %.2f\n",
        channel.snr_db, channel.count, channel.doppler, error / bound, reported / error, doppler);
    assert_true(error > 0.9 * bound && error < most * bound);
    assert_true(reported > 0.6 * error && reported < 1.5 * error);
    assert_near(doppler, 1, 0.25);
}

/* Slow fading would gain from a longer window, and at 10 dB the weakest path is mostly dropped. */
static void fading_is_interpolated_near_the_wiener_bound(void **state)
{
    (void)state;
    check_fading((fading){0.02, 30, 20, 0}, 1.6);
    check_fading((fading){0.08, 20, 21, 0}, 1.5);
    for (int snr_db = 10; snr_db <= 30; snr_db += 10)
        check_fading((fading){0.17, snr_db, 20, 0}, 1.55);
    check_fading((fading){0.3, 20, 19, 0}, 1.5);
    check_fading((fading){0.2, 20, MAX_PILOT_ESTIMATES, 0}, 1.5);
}

static void a_short_burst_starts_from_the_preambles_mean(void **state)
{
    (void)state;
    check_fading((fading){0.2, 25, 6, 1.5}, 1.5);
    check_fading((fading){0.15, 25, 3, 0.4}, 1.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_still_channel_is_averaged),
        cmocka_unit_test(a_moving_channel_is_followed),
        cmocka_unit_test(the_carried_estimate_sums_up_the_earlier_ones),
        cmocka_unit_test(fading_is_interpolated_near_the_wiener_bound),
        cmocka_unit_test(a_short_burst_starts_from_the_preambles_mean),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
