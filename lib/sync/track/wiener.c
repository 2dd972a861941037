/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/track/wiener.h"

#include "dsp/matrix.h"
#include "dsp/pulse.h"

/* A window serves STRIDE estimates, and has as many again around them. The cost per estimate grows
 * with the square of this, and fading slow enough to gain from more is left to the random walk. */
enum { STRIDE = 6, WINDOW = 2 * STRIDE };

/* Powers are rounded to this ratio, so that gains of like power share one filter. The filter hardly
 * changes within a factor of 2. */
static const float POWER_RATIO = 4;
/* The model's own error, as a share of the power. It keeps the matrices well conditioned. */
static const double MODEL_ERROR = 1e-5;

/* A flat spectrum has the second moment of Clarke's if it is sqrt(3 / 2) times as wide. */
static const double FLAT_WIDTH = 1.225;

/* The spread is searched in steps of this ratio. Its limits are in cycles per spacing: at the most
 * the estimates are white, and the least is a channel that a straight line fits. */
static const float DOPPLER_RATIO = 1.2F;
static const double LEAST_DOPPLER = 0.002, MOST_DOPPLER = 0.41;

/* From this spread on, the turn from estimate to estimate is a poor guide to the centre, as their
 * correlation is under 0.5. It is then searched too, by at most the spread. */
static const double LOOSE_CENTRE = 0.24;
enum { CENTRE_STEPS = 5 };
/* Over so few estimates, one slip of the tracker's phase puts its mean frequency out of the band.
 */
enum { FEW_ESTIMATES = 4 };

/* An estimate that spans fewer Doppler cycles than this is within 0.4% of its middle. */
static const double BRIEF = 0.05;

typedef struct {
    size_t first, count;
    double doppler;
    double correlation[WINDOW][WINDOW];     /* the lower triangle */
    double complex factor[WINDOW * WINDOW]; /* Cholesky's, of the covariance at one power */
} window;

/* The times at which two-point Gauss quadrature takes the mean over an estimate's span. */
static size_t nodes_of(const pilot_estimate *one, double doppler, double times[2])
{
    const bool brief = one->span * doppler < BRIEF;
    const double half = brief ? 0 : one->span / sqrt(12);
    times[0] = one->time - half;
    times[1] = one->time + half;
    return brief ? 1 : 2;
}

static double correlation_of(const pilot_estimate *a, const pilot_estimate *b, double doppler)
{
    double these[2], those[2], sum = 0;
    const size_t rows = nodes_of(a, doppler, these), columns = nodes_of(b, doppler, those);
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < columns; j++)
            sum += pulse_sinc(2 * FLAT_WIDTH * doppler * (these[i] - those[j]));
    return sum / (double)(rows * columns);
}

/* On the estimates that come last before `end`. */
static void open_window(window *view, const smoother *self, size_t end, double doppler)
{
    end = min_size(end, self->count);
    view->count = min_size(end, WINDOW);
    view->first = end - view->count;
    view->doppler = doppler;
    const pilot_estimate *estimates = self->estimates + view->first;
    for (size_t k = 0; k < view->count; k++)
        for (size_t l = 0; l <= k; l++)
            view->correlation[k][l] = correlation_of(&estimates[k], &estimates[l], doppler);
}

static void factor_window(window *view, const smoother *self, double power)
{
    for (size_t k = 0; k < view->count; k++) {
        double complex *row = view->factor + k * view->count;
        for (size_t l = 0; l <= k; l++)
            row[l] = power * view->correlation[k][l];
        row[k] += self->estimates[view->first + k].variance + MODEL_ERROR * power;
    }
    matrix_cholesky(view->factor, view->count);
}

/* Replaces values that have the window's covariance by their innovations, of variance 1. */
static void whiten(const window *view, double complex *values)
{
    for (size_t k = 0; k < view->count; k++) {
        const double complex *row = view->factor + k * view->count;
        double complex sum = values[k];
        for (size_t l = 0; l < k; l++)
            sum -= creal(row[l]) * values[l];
        values[k] = sum * (1 / creal(row[k]));
    }
}

static void innovations_of(const window *view, const smoother *self, size_t gain,
                           double complex *values)
{
    for (size_t k = 0; k < view->count; k++)
        values[k] = self->estimates[view->first + k].gains[gain] * self->restore[view->first + k];
    whiten(view, values);
}

/* The greatest of the powers that are below `limit`, or 0. */
static float power_below(const smoother *self, float limit)
{
    float most = 0;
    for (size_t j = 0; j < self->active_count; j++)
        most = self->powers[j] < limit && self->powers[j] > most ? self->powers[j] : most;
    return most;
}

/* Two steps towards the power that is most likely if the estimates are independent. */
static void find_powers(smoother *self, float noise)
{
    float least = INFINITY;
    for (size_t k = 0; k < self->count; k++)
        least = fminf(least, self->estimates[k].variance / POWER_RATIO);
    for (size_t j = 0; j < self->active_count; j++) {
        float power = 0;
        for (int step = 0; step < 2; step++) {
            float sum = 0, total = 0;
            for (size_t k = 0; k < self->count; k++) {
                const pilot_estimate *one = &self->estimates[k];
                const float share = (power + least) / (power + one->variance);
                sum +=
                    share * share * (power_of(one->gains[self->active[j]]) / noise - one->variance);
                total += share * share;
            }
            power = fmaxf(sum / total, least);
        }
        self->powers[j] =
            least * powf(POWER_RATIO, roundf(logf(power / least) / logf(POWER_RATIO)));
    }
}

/* By `frequency`, in radians a chip. */
static void move_centre(smoother *self, double frequency)
{
    for (size_t k = 0; k < self->count; k++) {
        self->wander[k] -= frequency * self->estimates[k].time;
        self->restore[k] = phasor(self->wander[k]);
    }
}

/* The centre is the tracker's mean frequency, plus the mean turn from estimate to estimate.
 * Returns that second part. */
static double find_centre(smoother *self)
{
    const pilot_estimate *estimates = self->estimates, *last = estimates + self->count - 1;
    const double tracked = self->count <= FEW_ESTIMATES
                               ? self->frequency
                               : (last->phase - estimates->phase) / (last->time - estimates->time);
    double complex turn = 0;
    for (size_t k = 0; k < self->count; k++) {
        self->wander[k] = estimates[k].phase - tracked * estimates[k].time;
        if (k == 0)
            continue;
        mccdma_complex sum = 0;
        for (size_t j = 0; j < self->active_count; j++)
            sum += estimates[k].gains[self->active[j]] *
                   conjf(estimates[k - 1].gains[self->active[j]]);
        turn += sum * phasor(self->wander[k] - self->wander[k - 1]);
    }
    const double rest = carg(turn) / smoother_spacing(self);
    move_centre(self, rest);
    return rest;
}

/* Of the window's estimates from its own `from` on, given those before. */
static double window_cost(window *view, const smoother *self, size_t from, float noise)
{
    double cost = 0;
    for (float power = INFINITY; (power = power_below(self, power)) > 0;) {
        factor_window(view, self, power);
        double product = 1;
        for (size_t k = from; k < view->count; k++)
            product *= creal(view->factor[k * view->count + k]);
        const double determinant = 2 * log(product);
        for (size_t j = 0; j < self->active_count; j++) {
            if (self->powers[j] != power)
                continue;
            double complex values[WINDOW];
            innovations_of(view, self, self->active[j], values);
            cost += determinant +
                    creal(matrix_inner(values + from, values + from, view->count - from)) / noise;
        }
    }
    return cost;
}

static float cost_at(const smoother *self, float doppler, float noise)
{
    window view;
    double cost = 0;
    for (size_t done = 1, end = WINDOW; done < self->count; done = end, end += STRIDE) {
        open_window(&view, self, end, doppler);
        cost += window_cost(&view, self, done - view.first, noise);
    }
    return (float)cost;
}

/* Each of these goes up for as long as that helps, or else down, and returns the least cost. */
static float climb_doppler(const smoother *self, float noise, float *doppler)
{
    const double spacing = smoother_spacing(self);
    const float least = (float)(LEAST_DOPPLER / spacing), most = (float)(MOST_DOPPLER / spacing);
    const float guess = *doppler = fmaxf(least, fminf(*doppler, most / DOPPLER_RATIO));
    float best = cost_at(self, guess, noise);
    for (int down = 0; down < 2 && *doppler == guess; down++)
        for (;;) {
            const float next = *doppler * (down ? 1 / DOPPLER_RATIO : DOPPLER_RATIO);
            const float cost = next < least || next > most ? INFINITY : cost_at(self, next, noise);
            if (!(cost < best))
                break;
            best = cost;
            *doppler = next;
        }
    return best;
}

static float climb_centre(smoother *self, float noise, float doppler, float start)
{
    const double step = 2 * PI * doppler * (DOPPLER_RATIO - 1);
    float best = start;
    for (int sign = 1; sign >= -1 && best == start; sign -= 2)
        for (int steps = 0; steps < CENTRE_STEPS; steps++) {
            move_centre(self, sign * step);
            const float cost = cost_at(self, doppler, noise);
            if (!(cost < best)) {
                move_centre(self, -sign * step);
                break;
            }
            best = cost;
        }
    return best;
}

float wiener_fit(smoother *self, float noise, float *doppler)
{
    find_powers(self, noise);
    const double rest = find_centre(self);
    float cost = climb_doppler(self, noise, doppler);
    const float loose = (float)(LOOSE_CENTRE / smoother_spacing(self));
    if (*doppler < loose)
        return cost;
    /* The turn may have come from one edge of the spectrum. */
    move_centre(self, -rest);
    float other = loose;
    const float without = climb_doppler(self, noise, &other);
    if (without < cost) {
        cost = without;
        *doppler = other;
    } else {
        move_centre(self, rest);
    }
    if (climb_centre(self, noise, *doppler, cost) < cost)
        cost = climb_doppler(self, noise, doppler);
    return cost;
}

/* Points count the estimates and the middles between them. */
static void interpolate_window(window *view, smoother *self, size_t from, size_t to, float noise)
{
    double correlations[2 * STRIDE + 1][WINDOW] = {{0}};
    for (size_t n = from; n < to; n++) {
        const pilot_estimate point = {
            .time = (self->estimates[n / 2].time + self->estimates[(n + 1) / 2].time) / 2};
        for (size_t k = 0; k < view->count; k++)
            correlations[n - from][k] =
                correlation_of(&point, &self->estimates[view->first + k], view->doppler);
        self->errors[n] = 0;
    }
    for (float power = INFINITY; (power = power_below(self, power)) > 0;) {
        factor_window(view, self, power);
        double complex weights[2 * STRIDE + 1][WINDOW];
        double errors[2 * STRIDE + 1];
        for (size_t n = 0; n < to - from; n++) {
            for (size_t k = 0; k < view->count; k++)
                weights[n][k] = power * correlations[n][k];
            whiten(view, weights[n]);
            errors[n] = noise * (power - creal(matrix_inner(weights[n], weights[n], view->count)));
        }
        for (size_t j = 0; j < self->active_count; j++) {
            if (self->powers[j] != power)
                continue;
            double complex values[WINDOW];
            innovations_of(view, self, self->active[j], values);
            for (size_t n = from; n < to; n++) {
                self->curve[n * self->active_count + j] =
                    (mccdma_complex)matrix_inner(values, weights[n - from], view->count);
                self->errors[n] += (float)errors[n - from];
            }
        }
    }
}

void wiener_interpolate(smoother *self, float noise)
{
    window view;
    const size_t points = 2 * self->count - 1;
    for (size_t k = 0; k + 1 < self->count; k += STRIDE) {
        open_window(&view, self, max_size(k + STRIDE + (STRIDE + 1) / 2, WINDOW), self->doppler);
        const size_t end = 2 * (k + STRIDE);
        interpolate_window(&view, self, 2 * k, end + 1 < points ? end : points, noise);
    }
}
