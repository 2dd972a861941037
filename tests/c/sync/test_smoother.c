/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The smoother alone, on gains that are still or walk at random, against the Bayesian Cramer-Rao
 * bound.
 *
 * A measurement with variance r adds the information 1 / r, and a step of the walk with variance q
 * turns information J into 1 / (1 / J + q). Given the gain at one point, what lies before it is
 * independent of what lies after it, so the bound there is 1 / (before + own + after). With q = 0
 * that is the Cramer-Rao bound of a mean, 1 / sum(1 / r). The bound knows q and which gains exist,
 * and the smoother must find out both. */
#include "check.h"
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
    double reported; /* the smoother's `error` over the true one at the last estimate */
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
        *next = (pilot_estimate){(double)n * POINT_CHIPS, 0, variance_at(n), next->gains};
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
    double last_error = 0;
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
            for (size_t i = 0; i < SIZE; i++) {
                const mccdma_complex error = gains[i] - truth[n][i];
                last_error += n == POINTS - 1 ? power_of(error) : 0;
                if (i >= PATHS) {
                    result.leak += share * power_of(error) / bounds[n] / (SIZE - PATHS);
                    continue;
                }
                result.factor += share * power_of(error) / bounds[n] / PATHS;
                result.bias +=
                    share * crealf(error * conjf(truth[0][i])) / sqrt(power * bounds[n]) / PATHS;
            }
        }
        result.reported += self.error;
    }
    result.reported /= last_error;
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

static void the_phase_is_interpolated_and_held(void **state)
{
    (void)state;
    const smoother self = {.count = 3, .estimates = {{100, 1}, {200, 5}, {600, -3}}};
    const double times[] = {0, 100, 125, 200, 500, 900}, phases[] = {1, 1, 2, 5, -1, -3};
    for (size_t i = 0; i < COUNT_OF(times); i++)
        assert_near(smoother_phase(&self, times[i]), phases[i], 1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_still_channel_is_averaged),
        cmocka_unit_test(a_moving_channel_is_followed),
        cmocka_unit_test(the_carried_estimate_sums_up_the_earlier_ones),
        cmocka_unit_test(the_phase_is_interpolated_and_held),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
