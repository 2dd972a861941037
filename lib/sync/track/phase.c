/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/track/phase.h"

#include <string.h>

/* The deviations of the phase, and of the frequency times the spacing, over one spacing. Being per
 * spacing and not per chip, they span what can be followed at the burst's SNR. The steady model is
 * empirical: it follows a good oscillator and slow fading, and with points that each hold an energy
 * of 40, its gains settle at 0.65 and 0.11. */
static const double MODELS[PHASE_MODELS][2] = {
    {0.1, 0.02},                                         /* steady */
    {0.22, 0.02}, {0.5, 0.02}, {1.1, 0.02}, {2.4, 0.02}, /* phase noise */
    {0.1, 0.08},  {0.1, 0.3},  {0.1, 1.2},  {0.1, 4.8},  /* drift */
    {0.5, 0.3},   {1.1, 1.2},  {2.4, 4.8}};              /* both */

/* The steps by which the leader's variances are refined: half those between the models. */
static const process_noise REFINEMENT = {2.2, 4};

/* The log-likelihood that a model must gain for each walk in which it exceeds the steady one, to
 * lead; and more in all, for its wander to be reported. Chance gains x less often than exp(-x). */
static const double LEADING_MARGIN = 3, CERTAIN_MARGIN = 5;
/* The models wake before that, since the bound on their gain is not exact for weak points. */
static const double WAKING_MARGIN = 2;

enum { PHASE_WALK, FREQUENCY_WALK };

static bool walks(size_t model, size_t walk)
{
    return MODELS[model][walk] > MODELS[0][walk];
}

static double merit(const phase_track *self, size_t model)
{
    return self->likelihoods[model] -
           LEADING_MARGIN * (walks(model, PHASE_WALK) + walks(model, FREQUENCY_WALK));
}

void phase_init(phase_track *self, size_t capacity, pool *memory)
{
    self->points = pool_take(memory, capacity, sizeof *self->points);
    self->capacity = capacity;
}

static process_noise model_noise(const phase_prior *prior, size_t model)
{
    return process_noise_over(prior->spacing, MODELS[model][0], MODELS[model][1]);
}

/* A line fitted to a random walk misses its middle, and takes some of it for a slope. */
static kalman_filter first_state(const phase_prior *prior, process_noise noise)
{
    kalman_filter state = prior->state;
    const double span = prior->span;
    if (span > 0) {
        state.value_variance += noise.value * span / 12 + noise.slope * span * span * span / 320;
        state.slope_variance += 1.2 * noise.value / span + noise.slope * span / 20;
    }
    return state;
}

void phase_start(phase_track *self, phase_prior prior)
{
    self->prior = prior;
    self->points[0] = (phase_point){.time = prior.time, .first_guess = prior.state.value};
    self->count = 1;
    self->held = false;
    self->leader = 0;
    self->most_gained = 0;
    self->bank[0] = first_state(&prior, model_noise(&prior, 0));
    memset(self->likelihoods, 0, sizeof self->likelihoods);
}

/* Within 0.1 of ln I0(x) - ln I0(y), from their squares. */
static double log_bessel_ratio(double x_squared, double y_squared)
{
    const double x = sqrt(x_squared + 1), y = sqrt(y_squared + 1);
    return x - y - logf((float)x / (float)y) / 2;
}

/* Nearly all angles here are small, and then a few terms of a series reach a float's precision. */
static const double SMALL_ANGLE = 0.2;

static double angle_of(double x, double y)
{
    if (!(fabs(y) < SMALL_ANGLE * x))
        return atan2f((float)y, (float)x);
    const double t = y / x, s = t * t;
    return t * (1 - s * (1.0 / 3) + s * s * (1.0 / 5 - s * (1.0 / 7)));
}

static double _Complex turn_by(double angle)
{
    if (!(fabs(angle) < SMALL_ANGLE))
        return cos(angle) + sin(angle) * I;
    const double s = angle * angle;
    return 1 - s * 0.5 + s * s * (1.0 / 24 - s * (1.0 / 720)) +
           angle * (1 - s * (1.0 / 6) + s * s * (1.0 / 120)) * I;
}

/* Of the von Mises distribution that has the phase's variance. */
static double concentration(const kalman_filter *state)
{
    return 1 / state->value_variance + 0.5;
}

/* Takes in a measurement that has been turned back by the state's phase, and returns its
 * log-likelihood, up to a term in z alone. */
static double measure_turned(kalman_filter *state, double _Complex z)
{
    if (z == 0)
        return 0;
    const double prior = concentration(state);
    const double along = prior + creal(z), across = cimag(z);
    const double power = along * along + across * across;
    /* Where the two cancel, the phase is in doubt by another radian or so, not without bound. */
    const double sure = sqrt(power) - 0.5, doubtful = 1 / (state->value_variance + 1);
    kalman_correct(state, angle_of(along, across), 1 / (sure > doubtful ? sure : doubtful));
    return log_bessel_ratio(power, prior * prior);
}

static double measure(kalman_filter *state, mccdma_complex z)
{
    return measure_turned(state, z * turn_by(-state->value));
}

/* The log-likelihood that the state loses by not having foreseen such a measurement's phase. The
 * other models are less sure of theirs, so they can gain no more than this over the steady one. */
static double shortfall(const kalman_filter *state, double _Complex z)
{
    const double prior = concentration(state), across = cimag(z) * cimag(z);
    return prior + sqrt(creal(z) * creal(z) + across) -
           sqrt((prior + creal(z)) * (prior + creal(z)) + across);
}

static bool all_run(const phase_track *self)
{
    return self->most_gained == INFINITY;
}

void phase_hold(phase_track *self, bool held)
{
    self->held = held;
    self->leader = 0;
    for (size_t m = 1; !held && all_run(self) && m < PHASE_MODELS; m++)
        self->leader = merit(self, m) > merit(self, self->leader) ? m : self->leader;
}

/* Moves the models other than the steady one on to a point. */
static void run_others(phase_track *self, const phase_point *point)
{
    const double common =
        self->bank[1].value + self->bank[1].slope * (point->time - point[-1].time);
    const double _Complex turned = point->z * turn_by(-common);
    for (size_t m = 1; m < PHASE_MODELS; m++) {
        kalman_filter *state = &self->bank[m];
        kalman_predict(state, point->time - point[-1].time, model_noise(&self->prior, m));
        self->likelihoods[m] += measure_turned(state, turned * turn_by(common - state->value));
    }
}

static void wake_others(phase_track *self)
{
    if (all_run(self))
        return;
    self->most_gained = INFINITY;
    for (size_t m = 1; m < PHASE_MODELS; m++)
        self->bank[m] = first_state(&self->prior, model_noise(&self->prior, m));
    for (size_t k = 1; k < self->count; k++)
        run_others(self, &self->points[k]);
}

kalman_filter phase_add(phase_track *self, double time, mccdma_complex z)
{
    const double span = time - self->points[self->count - 1].time;
    kalman_filter predicted = *phase_now(self), *steady = &self->bank[0];
    kalman_predict(&predicted, span, model_noise(&self->prior, self->leader));
    phase_point *point = &self->points[self->count++];
    *point = (phase_point){.time = time, .z = z};

    kalman_predict(steady, span, model_noise(&self->prior, 0));
    const double _Complex turned = z * turn_by(-steady->value);
    const double missed = shortfall(steady, turned);
    self->likelihoods[0] += measure_turned(steady, turned);
    if (all_run(self))
        run_others(self, point);
    else if ((self->most_gained += missed) > WAKING_MARGIN)
        wake_others(self);
    phase_hold(self, self->held);
    point->first_guess = phase_now(self)->value;
    return predicted;
}

/* Returns the log-likelihood. */
static double filter(phase_track *self, process_noise noise)
{
    kalman_filter state = self->points[0].filtered = first_state(&self->prior, noise);
    double likelihood = 0;
    for (phase_point *point = self->points + 1; point < self->points + self->count; point++) {
        kalman_predict(&state, point->time - point[-1].time, noise);
        likelihood += measure(&state, point->z);
        point->filtered = state;
    }
    return likelihood;
}

/* The most likely of the leader's process noise and its four neighbours. */
static process_noise refine_noise(phase_track *self)
{
    const process_noise middle = model_noise(&self->prior, self->leader);
    const process_noise trials[] = {middle,
                                    {middle.value * REFINEMENT.value, middle.slope},
                                    {middle.value / REFINEMENT.value, middle.slope},
                                    {middle.value, middle.slope * REFINEMENT.slope},
                                    {middle.value, middle.slope / REFINEMENT.slope}};
    process_noise best = middle;
    double most = -INFINITY;
    for (size_t i = 0; self->leader > 0 && i < COUNT_OF(trials); i++) {
        const double likelihood = filter(self, trials[i]);
        best = likelihood > most ? trials[i] : best;
        most = fmax(most, likelihood);
    }
    return best;
}

/* Rauch, Tung and Striebel. */
void phase_smooth(phase_track *self)
{
    self->noise = refine_noise(self);
    filter(self, self->noise);
    phase_point *point = &self->points[self->count - 1];
    point->phase = point->filtered.value;
    point->frequency = point->filtered.slope;
    for (; point > self->points; point--) {
        const double span = point->time - point[-1].time;
        const kalman_filter *was = &point[-1].filtered;
        kalman_filter next = *was;
        kalman_predict(&next, span, self->noise);
        const double phase = point->phase - next.value, frequency = point->frequency - next.slope;
        const double determinant =
            next.value_variance * next.slope_variance - next.covariance * next.covariance;
        const double u = (next.slope_variance * phase - next.covariance * frequency) / determinant;
        const double v =
            (next.value_variance * frequency - next.covariance * phase) / determinant + span * u;
        point[-1].phase = was->value + was->value_variance * u + was->covariance * v;
        point[-1].frequency = was->slope + was->covariance * u + was->slope_variance * v;
    }
}

void phase_carry(phase_track *self, size_t first)
{
    wake_others(self);
    self->count -= first;
    memmove(self->points, self->points + first, self->count * sizeof *self->points);
    self->prior =
        (phase_prior){self->points[0].time, self->points[0].filtered, 0, self->prior.spacing};
    for (size_t k = 0; k < self->count; k++)
        self->points[k].first_guess = self->points[k].phase;
    for (size_t m = PHASE_MODELS; m-- > 0;)
        self->likelihoods[m] = (self->likelihoods[m] - self->likelihoods[0]) / 2;
}

size_t phase_locate(const phase_track *self, double time)
{
    size_t low = 0, high = self->count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        *(self->points[middle].time <= time ? &low : &high) = middle;
    }
    return low;
}

double phase_at(const phase_track *self, double time)
{
    const size_t k = phase_locate(self, time);
    const phase_point *point = &self->points[k];
    const double slope = k + 1 < self->count && time >= point->time
                             ? (point[1].phase - point->phase) / (point[1].time - point->time)
                             : point->frequency;
    return point->phase + slope * (time - point->time);
}

static bool certainly_walks(const phase_track *self, size_t walk)
{
    return walks(self->leader, walk) && merit(self, self->leader) > merit(self, 0) + CERTAIN_MARGIN;
}

/* A Lorentzian line of width w has a phase that walks by the variance 2 pi w a chip. */
float phase_linewidth(const phase_track *self)
{
    return certainly_walks(self, PHASE_WALK) ? (float)(self->noise.value / (2 * PI)) : 0;
}

float phase_drift(const phase_track *self)
{
    const phase_point *first = self->points, *last = first + self->count - 1;
    if (!certainly_walks(self, FREQUENCY_WALK))
        return 0;
    return (float)((last->frequency - first->frequency) / (last->time - first->time) / (2 * PI));
}

/* The prior has taken in the straight line that fits the pull best over its span. */
double phase_pulled(const phase_prior *prior, phase_pull pull, double time)
{
    if (pull.size == 0)
        return 0;
    const double x = (time - prior->time) / pull.settling, half = prior->span / 2 / pull.settling;
    const double mean = sinh(half) / half, slope = 3 * (mean - cosh(half)) / (half * half);
    return pull.size * (exp(-x) - mean - slope * x);
}

/* Settling times in chips, the middle ones first, and the points that judge a pull. */
static const double SETTLING[] = {500, 350, 700, 250, 1000, 175, 1400, 125, 2000, 2800};
enum { PULL_POINTS = 4 };

/* What a pull loses in log-likelihood, for each cycle by the first point and each place in
 * SETTLING; and by how much it may trail no pull at all. All are empirical, and only order and
 * limit the attempts. */
static const double CYCLE_COST = 0.5, SETTLING_COST = 0.05, PULL_MARGIN = 3;

typedef struct {
    phase_pull pull;
    double likelihood;
} rated_pull;

/* Against points of any phase. A pull is sized to meet the first, which is no evidence for it. */
static double pull_likelihood(const phase_track *self, phase_pull pull, size_t model)
{
    const process_noise noise = model_noise(&self->prior, model);
    kalman_filter state = first_state(&self->prior, noise);
    double likelihood = 0;
    for (size_t k = 1; k < min_size(self->count, PULL_POINTS + 1); k++) {
        const phase_point *point = &self->points[k];
        kalman_predict(&state, point->time - point[-1].time, noise);
        const double gain =
            measure(&state, point->z * phasor(-phase_pulled(&self->prior, pull, point->time)));
        likelihood += k > 1 || pull.size == 0 ? gain - log_bessel_ratio(power_of(point->z), 0) : 0;
    }
    return likelihood;
}

/* The best of the pulls that have added `phase` by the first point. */
static rated_pull best_settling(const phase_track *self, double phase)
{
    rated_pull best = {.likelihood = -INFINITY};
    for (size_t i = 0; i < COUNT_OF(SETTLING); i++) {
        if (SETTLING[i] < self->prior.span / 8) /* It is over before the prior's middle. */
            continue;
        phase_pull pull = {1, SETTLING[i]};
        pull.size = phase / phase_pulled(&self->prior, pull, self->points[1].time);
        const double likelihood = pull_likelihood(self, pull, 0) - SETTLING_COST * (double)i -
                                  CYCLE_COST * fabs(phase) / (2 * PI);
        best = likelihood > best.likelihood ? (rated_pull){pull, likelihood} : best;
    }
    return best;
}

size_t phase_find_pulls(const phase_track *self, phase_pull pulls[MOST_PULLS])
{
    const phase_prior *prior = &self->prior;
    const phase_point *first = &self->points[1];
    pulls[0] = (phase_pull){0};
    /* A prior that spans more than the way to the first point cannot be a cycle off there. */
    if (self->count < 2 || prior->span == 0 || prior->span > first->time - prior->time)
        return 1;
    const double none = fmax(pull_likelihood(self, pulls[0], 0),
                             pull_likelihood(self, pulls[0], self->leader) - LEADING_MARGIN);
    const double line = prior->state.value + prior->state.slope * (first->time - prior->time);
    const double missed = remainder(cargf(first->z) - line, 2 * PI);
    rated_pull rated[MOST_PULLS] = {{pulls[0], none}};
    size_t count = 1;
    for (int cycles = -PULL_CYCLES; cycles <= PULL_CYCLES; cycles++) {
        const rated_pull next = best_settling(self, missed + 2 * PI * cycles);
        if (!(next.likelihood > none - PULL_MARGIN))
            continue;
        size_t place = count++;
        for (; place > 0 && rated[place - 1].likelihood < next.likelihood; place--)
            rated[place] = rated[place - 1];
        rated[place] = next;
    }
    for (size_t i = 0; i < count; i++)
        pulls[i] = rated[i].pull;
    return count;
}
