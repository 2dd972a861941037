/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mimo_sic/allocation_model.h"

#include "base/checks.h"
#include "dsp/matrix.h"
#include <string.h>

enum { MOST = MCCDMA_MAX_ANTENNAS };

/* A stream that nulling leaves this far below the strongest antenna is lost in rounding. */
static const double MOST_LOSS = 1e10;

bool allocation_check_sizes(size_t tx_antennas, size_t rx_antennas, size_t codes,
                            size_t spreading_factor, size_t paths, mccdma_error *error)
{
    return check_range("tx_antennas", tx_antennas, 1, MOST, error) &&
           check_range("rx_antennas", rx_antennas, 1, MOST, error) &&
           check_range("spreading_factor", spreading_factor, 1, MCCDMA_ALLOCATION_MAX_CHIPS,
                       error) &&
           check_range("codes", codes, 1, spreading_factor, error) &&
           check_range("the number of paths", paths, 1, MCCDMA_ALLOCATION_MAX_PATHS, error);
}

static double complex at_lag(const double complex *correlation, size_t to, size_t from)
{
    return to >= from ? correlation[to - from] : conj(correlation[from - to]);
}

/* (9): finger i of antenna p sees the sum of h[p, m, l] R(l - i). */
static void fill_fingers(const allocation_channel *channel, const double complex *correlation,
                         double complex *fingers)
{
    const size_t size = channel->tx_antennas, paths = channel->paths;
    for (size_t p = 0; p < channel->rx_antennas; p++)
        for (size_t i = 0; i < paths; i++)
            for (size_t m = 0; m < size; m++) {
                const mccdma_complex *h = channel->taps + (p * size + m) * paths;
                double complex sum = 0;
                for (size_t l = 0; l < paths; l++)
                    sum += h[l] * at_lag(correlation, l, i);
                *fingers++ = sum;
            }
}

/* matrix += weight conj(a) b^T, in the lower triangle. */
static void add_outer(double complex *matrix, size_t size, double weight, const double complex *a,
                      const double complex *b)
{
    for (size_t i = 0; i < size; i++) {
        const double complex scale = weight * conj(a[i]);
        for (size_t j = 0; j <= i; j++)
            matrix[i * size + j] += scale * b[j];
    }
}

/* (14): the noise on fingers i and j of one antenna has the covariance R(j - i). */
static void add_noise(const double complex *fingers, size_t size, size_t paths,
                      const double complex *correlation, double complex *matrix)
{
    for (size_t i = 0; i < paths; i++) {
        double complex mixed[MOST] = {0};
        for (size_t j = 0; j < paths; j++)
            for (size_t m = 0; m < size; m++)
                mixed[m] += at_lag(correlation, j, i) * fingers[j * size + m];
        add_outer(matrix, size, 1, fingers + i * size, mixed);
    }
}

/* (12) and (13): another code's correlation at a lag d other than 0 has the variance
 * (G - |d|) / G^2, and brings h[p, antenna, i + d] to finger i. This adds one lag, which pairs
 * fingers from `finger` on with paths from `path` on. */
static void add_lag(const allocation_channel *channel, const double complex *fingers,
                    size_t antenna, size_t finger, size_t path, double complex *matrix)
{
    const size_t size = channel->tx_antennas, paths = channel->paths, lag = finger + path;
    const double chips = (double)channel->spreading_factor;
    double complex seen[MOST] = {0};
    for (size_t p = 0; p < channel->rx_antennas; p++)
        for (size_t i = 0; i < paths - lag; i++) {
            const double complex h = conjf(channel->taps[(p * size + antenna) * paths + path + i]);
            const double complex *row = fingers + (p * paths + finger + i) * size;
            for (size_t m = 0; m < size; m++)
                seen[m] += h * row[m];
        }
    add_outer(matrix, size, (chips - (double)lag) / (chips * chips), seen, seen);
}

static bool invert_gram(const double complex *fingers, size_t rows, size_t size,
                        double complex *inverse)
{
    double complex gram[MOST * MOST];
    memset(gram, 0, size * size * sizeof *gram);
    for (size_t r = 0; r < rows; r++)
        add_outer(gram, size, 1, fingers + r * size, fingers + r * size);
    double strongest = 0;
    for (size_t m = 0; m < size; m++)
        strongest = fmax(strongest, creal(gram[m * (size + 1)]));
    if (rows < size || matrix_cholesky(gram, size) < size)
        return false;
    matrix_inverse(gram, size, inverse);
    for (size_t m = 0; m < size; m++)
        if (creal(inverse[m * (size + 1)]) * strongest > MOST_LOSS)
            return false;
    return true;
}

bool code_terms_prepare(const allocation_channel *channel, const double complex *correlation,
                        double complex *fingers, double complex *terms)
{
    const size_t size = channel->tx_antennas, paths = channel->paths, area = size * size;
    memset(terms, 0, code_terms_size(size) * sizeof *terms);
    fill_fingers(channel, correlation, fingers);
    if (!invert_gram(fingers, channel->rx_antennas * paths, size, terms))
        return false;
    for (size_t p = 0; p < channel->rx_antennas; p++)
        add_noise(fingers + p * paths * size, size, paths, correlation, terms + area);
    for (size_t m = 0; m < size; m++)
        for (size_t lag = 1; lag < min_size(paths, channel->spreading_factor); lag++) {
            add_lag(channel, fingers, m, 0, lag, terms + (2 + m) * area);
            add_lag(channel, fingers, m, lag, 0, terms + (2 + m) * area);
        }
    return true;
}

/* row Q row^H over the first `count` of `left`, which rise, from the lower triangle of Q. */
static double quadratic_form(const double complex *q, size_t size, const double complex *row,
                             const unsigned *left, size_t count)
{
    double sum = 0;
    for (size_t a = 0; a < count; a++) {
        const size_t i = left[a];
        double complex below = 0;
        for (size_t b = 0; b < a; b++)
            below += q[i * size + left[b]] * conj(row[left[b]]);
        sum += creal(row[i] * (2 * below + creal(q[i * (size + 1)]) * conj(row[i])));
    }
    return sum;
}

/* Without column k, the inverse P becomes P - P[:, k] P[k, :] / P[k, k]. */
static void deflate(double complex *inverse, size_t size, const unsigned *left, size_t count,
                    size_t k)
{
    const double scale = 1 / creal(inverse[k * (size + 1)]);
    for (size_t a = 0; a < count; a++) {
        double complex *row = inverse + left[a] * size;
        const double complex share = row[k] * scale;
        for (size_t b = 0; b < count; b++)
            row[left[b]] -= share * inverse[k * size + left[b]];
    }
}

/* The nulling vectors are the rows of P Y^H, so their variances are the diagonal of P Y^H R Y P. */
void code_terms_variances(const double complex *terms, size_t tx_antennas, double noise,
                          const double *later, bool by_norm, double *variances)
{
    const size_t size = tx_antennas, area = size * size;
    double complex inverse[MOST * MOST], disturbance[MOST * MOST];
    unsigned left[MOST];
    memcpy(inverse, terms, area * sizeof *terms);
    for (size_t i = 0; i < size; i++) {
        left[i] = (unsigned)i;
        for (size_t at = i * size; at <= i * size + i; at++) {
            double complex sum = noise * terms[area + at];
            for (size_t m = 0; m < size; m++)
                sum += later[m] * terms[(2 + m) * area + at];
            disturbance[at] = sum;
        }
    }
    for (size_t count = size; count > 0; count--) {
        size_t best = 0;
        double ranks[MOST];
        for (size_t a = 0; a < count; a++) {
            const size_t m = left[a];
            /* Rounding must not take a variance to 0 or below. */
            const double least = noise * creal(inverse[m * (size + 1)]) / MOST_LOSS;
            const double found = quadratic_form(disturbance, size, inverse + m * size, left, count);
            variances[m] = found > least ? found : least;
            ranks[a] = by_norm ? creal(inverse[m * (size + 1)]) : variances[m];
            if (ranks[a] < ranks[best])
                best = a;
        }
        matrix_move_last(left, best, count);
        deflate(inverse, size, left, count - 1, left[count - 1]);
    }
}
