/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver gives each burst its own timing and phase, so the fading is measured on the power
 * P = |H(f)|^2, which has neither. For a Rician channel, var P / (mean P)^2 is 1 - (K / (K + 1))^2.
 * For a Rayleigh channel with an RMS Doppler spread s, the correlation of P over a time t starts as
 * exp(-(2 pi s t)^2); read at 1/2, that is 5% high for Jakes's spectrum. */
#include "sim/sounding/series.h"

/* Frequencies across the band that the pulse's excess does not fold onto. */
enum { BINS = 16 };
static const double BAND = 0.7;
/* Fewer bursts, or independent fades, give no statistics. */
enum { LEAST_BURSTS = 8, LEAST_FADES = 10 };
/* A channel is still if P varies by less than this, a K of 30 dB, and a few times its error. */
static const double LEAST_VARIANCE = 0.002, ERROR_MARGIN = 3;
/* The correlation of P between neighbours from which a straight line joins them. It then loses at
 * most 0.15 dB. */
static const double CONTINUOUS = 0.8;

typedef struct {
    size_t count, width;
    float *powers;          /* [burst][link][bin] */
    double variance, error; /* sums over the width; the error is part of the variance */
    double square_of_mean;
} spectra;

static void transform(spectra *self, const series *from)
{
    size_t active = 0;
    for (size_t bin = 0; bin < BINS; bin++) {
        const mccdma_complex step = phasor(-2 * PI * BAND * (((double)bin + 0.5) / BINS - 0.5));
        for (size_t link = 0; link < from->count * series_links(from); link++) {
            const mccdma_complex *gains = from->gains + link * from->taps;
            mccdma_complex sum = 0;
            for (size_t l = from->taps; l-- > 0;) {
                sum = sum * step + gains[l];
                active += gains[l] != 0;
            }
            self->powers[link * BINS + bin] = power_of(sum);
        }
    }
    const double count = (double)self->count;
    const double error = from->error * (double)active / (count * (double)self->width);
    for (size_t i = 0; i < self->width; i++) {
        double sum = 0, squares = 0;
        for (size_t b = 0; b < self->count; b++) {
            const double power = self->powers[b * self->width + i];
            sum += power;
            squares += power * power;
        }
        self->variance += (squares - sum * sum / count) / (count - 1);
        self->square_of_mean += sum * sum / (count * count);
        self->error += 2 * error * sum / count;
    }
}

static double correlation_at(const spectra *self, size_t lag)
{
    double sum = 0;
    for (size_t i = lag * self->width; i < self->count * self->width; i++) {
        const double change = self->powers[i] - self->powers[i - lag * self->width];
        sum += change * change;
    }
    return (self->variance - sum / (2 * (double)(self->count - lag))) /
           (self->variance - self->error);
}

/* The lag in bursts at which the correlation falls to 1/2, or half their number if it does not. */
static double coherence_lag(const spectra *self)
{
    double before = 1;
    for (size_t last = 0, lag = 1; lag < self->count / 2; last = lag, lag += 1 + lag / 8) {
        const double now = correlation_at(self, lag);
        if (now < 0.5)
            return (double)last + (double)(lag - last) * (before - 0.5) / (before - now);
        before = now;
    }
    return (double)self->count / 2;
}

static mccdma_estimate known(double value)
{
    return (mccdma_estimate){value, NULL};
}

static mccdma_estimate unknown(const char *reason)
{
    return (mccdma_estimate){NAN, reason};
}

/* The mean over pairs of `antennas` of |correlation|, each over all bursts and taps and all
 * antennas of the other end. An antenna's links are `stride` apart from the next one's. */
static mccdma_estimate antenna_correlation(const series *self, size_t antennas, size_t stride)
{
    double total = 0;
    size_t pairs = 0;
    for (size_t a = 0; a < antennas; a++) {
        for (size_t apart = 1; a + apart < antennas; apart++) {
            double _Complex product = 0;
            double first = 0, second = 0;
            for (size_t link = 0; link < self->count * series_links(self); link++) {
                const mccdma_complex *gains = self->gains + link * self->taps;
                for (size_t l = 0; link / stride % antennas == a && l < self->taps; l++) {
                    const mccdma_complex other = gains[apart * stride * self->taps + l];
                    product += gains[l] * conjf(other);
                    first += power_of(gains[l]);
                    second += power_of(other);
                }
            }
            total += first * second > 0 ? cabs(product) / sqrt(first * second) : 0;
            pairs += first * second > 0;
        }
    }
    return pairs ? known(total / (double)pairs) : unknown("only one antenna carries a signal");
}

/* Returns why the series has no statistics, or NULL. */
static const char *measure_motion(const series *self, mccdma_sounding *result, pool *memory)
{
    if (self->count < LEAST_BURSTS)
        return "there are too few bursts";
    spectra seen = {.count = self->count, .width = series_links(self) * BINS};
    seen.powers = pool_take(memory, seen.count * seen.width, sizeof *seen.powers);
    if (memory->failed)
        return "out of memory";
    transform(&seen, self);
    const bool still =
        seen.variance <= LEAST_VARIANCE * seen.square_of_mean + ERROR_MARGIN * seen.error;
    if (still || correlation_at(&seen, 1) >= CONTINUOUS)
        result->responses.period = self->spacing;
    if (still)
        return "the channel did not change by more than the error of its estimates";
    const double lag = coherence_lag(&seen);
    if ((double)self->count < 2 * lag * LEAST_FADES)
        return "the recording holds too few fades";

    const double direct = sqrt(fmax(0, 1 - (seen.variance - seen.error) / seen.square_of_mean));
    result->k_factor = known(direct / (1 - direct));
    result->doppler_spread = lag >= 1 ? known(sqrt(log(2)) / (2 * PI * lag * self->spacing))
                                      : unknown("the channel changes too much between bursts");
    return NULL;
}

void series_measure_fading(const series *self, mccdma_sounding *result, pool *memory)
{
    const char *reason = measure_motion(self, result, memory);
    if (reason)
        result->k_factor = result->doppler_spread = unknown(reason);
    if (result->doppler_spread.unknown && self->doppler > 0)
        result->doppler_spread = known(self->doppler / sqrt(2));
    result->rx_correlation = self->rx_antennas == 1 ? unknown("there is one receive antenna")
                             : reason               ? unknown(reason)
                                      : antenna_correlation(self, self->rx_antennas, self->streams);
    result->tx_correlation = self->streams == 1 ? unknown("there is one transmit antenna")
                             : reason           ? unknown(reason)
                                                : antenna_correlation(self, self->streams, 1);
}
