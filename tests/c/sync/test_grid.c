/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The search's transform against sums in doubles. */
#include "sync/acquire/grid.h"

#include "support.h"

enum { SHORTEST = GRID_COLUMNS * GRID_LEAST_ROWS, LONGEST = 16 * SHORTEST, PROBES = 200 };

typedef struct {
    pool memory;
    size_t size;
    grid transform;
    mccdma_complex *chips[2], *half, *bins[2];
    float *out;
} fixture;

static fixture prepare(size_t size)
{
    fixture f = {.size = size};
    test_random random = {size, 0};
    grid_init(&f.transform, size, &f.memory);
    f.half = pool_take(&f.memory, size, sizeof *f.half);
    f.out = pool_take(&f.memory, size, sizeof *f.out);
    for (size_t i = 0; i < 2; i++) {
        f.chips[i] = pool_take(&f.memory, size, sizeof(mccdma_complex));
        f.bins[i] = pool_take(&f.memory, size, sizeof(mccdma_complex));
        for (size_t n = 0; n < size; n++)
            f.chips[i][n] = draw_gaussian(&random) / sqrtf((float)size);
        f.transform.kernels->columns(&f.transform, f.chips[i], f.half);
        f.transform.kernels->spectrum(&f.transform, f.half, f.bins[i]);
    }
    return f;
}

/* |sum over n of signal[n + lag] conj(reference[n]) exp(-j 2 pi bin n / size)|^2 */
static double power_at(const fixture *f, size_t bin, const mccdma_complex *reference, size_t lag)
{
    const double _Complex step = cexp(-2 * PI * I * (double)bin / (double)f->size);
    double _Complex sum = 0, turn = 1;
    for (size_t n = 0; n < f->size; n++, turn *= step)
        sum += turn * f->chips[1][(n + lag) % f->size] * (reference ? conjf(reference[n]) : 1);
    return creal(sum * conj(sum));
}

static void check_powers(void)
{
    for (size_t size = SHORTEST; size <= LONGEST; size *= 2) {
        fixture f = prepare(size);
        const size_t rows = f.transform.rows;
        f.transform.kernels->add_power(&f.transform, f.half, 1, f.out);
        f.transform.kernels->add_power(&f.transform, f.half, 2, f.out);
        for (size_t i = 0; i < PROBES; i++)
            assert_float_equal(f.out[37 * i % size], 3 * power_at(&f, 37 * i % size, NULL, 0),
                               1e-4);

        for (size_t k = rows; k < size; k++)
            f.out[k % rows] += f.out[k];
        f.transform.kernels->add_folded(&f.transform, f.half, -3, f.out);
        for (size_t place = 0; place < rows; place++)
            assert_float_equal(f.out[place], 0, 1e-3);
        pool_release(&f.memory);
    }
}

static void check_window(void)
{
    enum { CHIPS = SHORTEST / 2 };
    fixture f = prepare(SHORTEST);
    double _Complex mean = 0;
    for (size_t n = 0; n < CHIPS; n++) {
        f.chips[0][n] += 3 - 2 * I;
        mean += f.chips[0][n] / CHIPS;
    }
    double energy = 0;
    for (size_t n = 0; n < SHORTEST; n++) {
        f.chips[1][n] = n < CHIPS ? (mccdma_complex)(f.chips[0][n] - mean) : 0;
        energy += power_of(f.chips[1][n]);
    }
    assert_float_equal(f.transform.kernels->fold_window(f.chips[0], f.out), energy, 1e-5);
    for (size_t place = 0; place < GRID_LEAST_ROWS; place++) {
        double sum = 0;
        for (size_t bin = place; bin < SHORTEST; bin += GRID_LEAST_ROWS)
            sum += power_at(&f, bin, NULL, 0);
        assert_float_equal(f.out[place], sum, 1e-3);
    }
    pool_release(&f.memory);
}

static void check_correlation(void)
{
    for (size_t size = SHORTEST; size <= LONGEST; size *= 2) {
        fixture f = prepare(size);
        const size_t lags = size / 16 * 11;
        for (size_t lines = 0; lines < 2; lines++)
            f.transform.kernels->add_correlation(&f.transform, f.bins[1], lines, f.bins[0], f.half,
                                                 lags, f.out);
        for (size_t i = 0; i < PROBES; i++) {
            const size_t lag = 37 * i % lags;
            const double both =
                power_at(&f, 0, f.chips[0], lag) + power_at(&f, f.transform.rows, f.chips[0], lag);
            assert_float_equal(f.out[lag] / (float)size, both * (double)size, 1e-4);
        }
        assert_true(f.out[lags - 1] > 0 && f.out[lags] == 0);
        pool_release(&f.memory);
    }
}

static void powers_add_up(void **state)
{
    (void)state;
    FOR_EACH_SIMD_LEVEL
    check_powers();
}

static void folds_a_window_in_one_pass(void **state)
{
    (void)state;
    FOR_EACH_SIMD_LEVEL
    check_window();
}

static void correlates_at_either_offset(void **state)
{
    (void)state;
    FOR_EACH_SIMD_LEVEL
    check_correlation();
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(powers_add_up),
                                       cmocka_unit_test(folds_a_window_in_one_pass),
                                       cmocka_unit_test(correlates_at_either_offset)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
