/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A Kalman filter for a value and its slope, such as phase and frequency, or delay and clock. Each
 * of the two takes a random walk, and only the value is measured. */
#ifndef SYNC_TRACK_KALMAN_H
#define SYNC_TRACK_KALMAN_H

/* The slope is per chip. */
typedef struct {
    double value;
    double slope;
    double value_variance;
    double covariance;
    double slope_variance;
} kalman_filter;

/* The variances that the walks add in one chip. */
typedef struct {
    double value;
    double slope;
} process_noise;

/* From the deviations of the value, and of the slope times `span`, over `span` chips. */
static inline process_noise process_noise_over(double span, double value, double slope)
{
    return (process_noise){value * value / span, slope * slope / (span * span * span)};
}

static inline void kalman_predict(kalman_filter *self, double span, process_noise noise)
{
    const double walked = span * noise.slope;
    self->value += self->slope * span;
    self->value_variance +=
        span * (2 * self->covariance + span * (self->slope_variance + walked / 3) + noise.value);
    self->covariance += span * (self->slope_variance + walked / 2);
    self->slope_variance += walked;
}

/* Moves the value by `step`, leaves it with this variance, and lets the slope follow. */
static inline void kalman_correct(kalman_filter *self, double step, double variance)
{
    const double lean = self->covariance / self->value_variance;
    self->value += step;
    self->slope += lean * step;
    self->slope_variance += lean * lean * (variance - self->value_variance);
    self->covariance = lean * variance;
    self->value_variance = variance;
}

/* For a measurement with Gaussian noise of this variance. */
static inline void kalman_update(kalman_filter *self, double innovation, double variance)
{
    const double gain = self->value_variance / (self->value_variance + variance);
    kalman_correct(self, gain * innovation, gain * variance);
}

#endif
