/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Every transform here runs across vectors, one for each lane, by decimation in frequency. So each
 * leaves its output in bit-reversed order. */
#include "sync/acquire/grid.h"

#include "base/vector.h"

typedef float vhalf __attribute__((vector_size(VECTOR_BYTES / 2)));

/* cos(2 pi n / 32), up to pi / 2 */
static const float COSINES[] = {1,           0.98078528F, 0.92387953F,
                                0.83146961F, 0.70710678F, 0.55557023F,
                                0.38268343F, 0.19509032F, 0};

/* Of five bits. */
SPECIALISED size_t reversed(size_t n)
{
    return (n & 1) << 4 | (n & 2) << 2 | (n & 4) | (n & 8) >> 2 | (n & 16) >> 4;
}

SPECIALISED vfloat rotated(vfloat z, float cosine, float sine)
{
    return z * cosine + vswap(z) * (sine * (vfloat){EACH_LANE(LANE_MINUS_PLUS)});
}

/* By n / 32 of a cycle, for n under 16. */
SPECIALISED vfloat turned_back(vfloat z, size_t n)
{
    return n == 0   ? z
           : n == 8 ? vswap(z) * -(vfloat){EACH_LANE(LANE_MINUS_PLUS)}
           : n < 8  ? rotated(z, COSINES[n], -COSINES[8 - n])
                    : rotated(z, -COSINES[16 - n], -COSINES[n - 8]);
}

/* Splits a transform of at most 32 vectors into two of half the length. */
SPECIALISED void halve(vfloat *v, size_t count)
{
#pragma GCC unroll 16
    for (size_t i = 0; i < count / 2; i++) {
        const vfloat a = v[i], b = v[i + count / 2];
        v[i] = a + b;
        v[i + count / 2] = turned_back(a - b, i * 32 / count);
    }
}

SPECIALISED void transform_8(vfloat *v)
{
    halve(v, 8);
#pragma GCC unroll 2
    for (size_t i = 0; i < 8; i += 4) {
        halve(v + i, 4);
        halve(v + i, 2);
        halve(v + i + 2, 2);
    }
}

SPECIALISED void transform_16(vfloat *v)
{
    halve(v, 16);
    transform_8(v);
    transform_8(v + 8);
}

SPECIALISED void transform_32(vfloat *v)
{
    halve(v, 32);
    transform_16(v);
    transform_16(v + 16);
}

/* Transforms the columns of 8 or 16 rows. */
SPECIALISED void finish_columns(const mccdma_complex *in, mccdma_complex *out, size_t rows)
{
    for (size_t column = 0; column < GRID_COLUMNS; column += COMPLEX_LANES) {
        vfloat v[16];
#pragma GCC unroll 16
        for (size_t row = 0; row < rows; row++)
            v[row] = vload(in + row * GRID_COLUMNS + column);
        if (rows == 8)
            transform_8(v);
        else
            transform_16(v);
#pragma GCC unroll 16
        for (size_t row = 0; row < rows; row++)
            vstore(out + row * GRID_COLUMNS + column, v[row]);
    }
}

/* Splits the transform of `rows` rows into four. */
static void quarter_columns(const grid *self, const mccdma_complex *in, mccdma_complex *out,
                            size_t rows)
{
    const size_t quarter = rows / 4 * GRID_COLUMNS, step = self->rows / rows;
    for (size_t row = 0; row < rows / 4; row++) {
        const mccdma_complex once = self->phasors[row * step],
                             twice = self->phasors[2 * row * step];
        const mccdma_complex thrice = self->phasors[3 * row * step];
#pragma GCC unroll 4
        for (size_t column = 0; column < GRID_COLUMNS; column += COMPLEX_LANES) {
            const size_t n = row * GRID_COLUMNS + column;
            const vfloat a = vload_once(in + n), b = vload_once(in + n + quarter);
            const vfloat c = vload_once(in + n + 2 * quarter), d = vload_once(in + n + 3 * quarter);
            const vfloat across = vtimes_i(b - d);
            vstore(out + n, (a + c) + (b + d));
            vstore(out + n + quarter, rotated((a + c) - (b + d), crealf(twice), cimagf(twice)));
            vstore(out + n + 2 * quarter, rotated((a - c) - across, crealf(once), cimagf(once)));
            vstore(out + n + 3 * quarter,
                   rotated((a - c) + across, crealf(thrice), cimagf(thrice)));
        }
    }
}

/* Goes depth first, to stay in the cache. */
static void columns(const grid *self, const mccdma_complex *chips, mccdma_complex *half)
{
    size_t shortest = self->rows;
    while (shortest > 16)
        shortest /= 4;
    for (size_t first = 0; first < self->rows; first += shortest) {
        mccdma_complex *out = half + first * GRID_COLUMNS;
        const mccdma_complex *in = first == 0 ? chips : out;
        for (size_t rows = self->rows; rows > shortest; rows /= 4, in = out)
            if ((first & (rows - 1)) == 0)
                quarter_columns(self, in, out, rows);
        if (shortest == 8)
            finish_columns(in, out, 8);
        else
            finish_columns(in, out, 16);
    }
}

/* Swaps the blocks of `width` floats that lie off the diagonal of each pair of vectors. */
#define SWAP_BLOCKS(v, width, low, high)                                                           \
    _Pragma("GCC unroll 8") for (size_t i = 0; i < COMPLEX_LANES; i++)                             \
    {                                                                                              \
        if (i & (width) / 2)                                                                       \
            continue;                                                                              \
        const vfloat a = (v)[i], b = (v)[i + (width) / 2];                                         \
        (v)[i] = SHUFFLE(a, b, low);                                                               \
        (v)[i + (width) / 2] = SHUFFLE(a, b, high);                                                \
    }
#define LANE_LOW(i, width) ((i) & (width) ? FLOAT_LANES + (i) - (width) : (i))
#define LANE_HIGH(i, width) ((i) & (width) ? FLOAT_LANES + (i) : (i) + (width))
#define LOW_2(i) LANE_LOW(i, 2)
#define LOW_4(i) LANE_LOW(i, 4)
#define LOW_8(i) LANE_LOW(i, 8)
#define HIGH_2(i) LANE_HIGH(i, 2)
#define HIGH_4(i) LANE_HIGH(i, 4)
#define HIGH_8(i) LANE_HIGH(i, 8)

/* Of a square of complex numbers. */
SPECIALISED void transpose(vfloat v[COMPLEX_LANES])
{
    SWAP_BLOCKS(v, 2, LOW_2, HIGH_2)
#if VECTOR_BYTES >= 32
    SWAP_BLOCKS(v, 4, LOW_4, HIGH_4)
#endif
#if VECTOR_BYTES >= 64
    SWAP_BLOCKS(v, 8, LOW_8, HIGH_8)
#endif
}

/* Lane i is the sum of vector i's lanes. Spoils the vectors. */
SPECIALISED vfloat across_lanes(vfloat v[COMPLEX_LANES])
{
    transpose(v);
    UNROLL
    for (size_t i = 1; i < COMPLEX_LANES; i++)
        v[0] += v[i];
    return v[0];
}

/* Adds the two floats of each complex lane. */
SPECIALISED vhalf pair_sums(vfloat squares)
{
    const vfloat sums = squares + vswap(squares);
#if !defined(HAVE_SHUFFLEVECTOR)
    const vfloat even = SHUFFLE(sums, sums, LANE_EVEN);
    vhalf half;
    memcpy(&half, &even, sizeof half);
    return half;
#elif VECTOR_BYTES == 16
    return __builtin_shufflevector(sums, sums, 0, 2);
#elif VECTOR_BYTES == 32
    return __builtin_shufflevector(sums, sums, 0, 2, 4, 6);
#else
    return __builtin_shufflevector(sums, sums, 0, 2, 4, 6, 8, 10, 12, 14);
#endif
}

SPECIALISED void add_half(float *to, vhalf more)
{
    vhalf sums;
    memcpy(&sums, to, sizeof sums);
    sums += more;
    memcpy(to, &sums, sizeof sums);
}

SPECIALISED const mccdma_complex *row_at(const grid *self, const mccdma_complex *half, size_t place)
{
    return half + (size_t)self->row_of[place] * GRID_COLUMNS;
}

static void add_folded(const grid *self, const mccdma_complex *half, float scale, float *folded)
{
    for (size_t place = 0; place < self->rows; place += COMPLEX_LANES) {
        vfloat sums[COMPLEX_LANES] = {{0}};
#pragma GCC unroll 8
        for (size_t i = 0; i < COMPLEX_LANES; i++) {
            const mccdma_complex *row = row_at(self, half, place + i);
#pragma GCC unroll 16
            for (size_t column = 0; column < GRID_COLUMNS; column += COMPLEX_LANES)
                sums[i] += vload(row + column) * vload(row + column);
        }
        add_half(folded + place, pair_sums(across_lanes(sums)) * (scale * GRID_COLUMNS));
    }
}

SPECIALISED vfloat sum_of_lanes(vfloat z)
{
    vfloat all[COMPLEX_LANES];
    UNROLL
    for (size_t i = 0; i < COMPLEX_LANES; i++)
        all[i] = z;
    return across_lanes(all);
}

/* In every lane. Summing differences from the first chip keeps precision under a large offset. */
SPECIALISED vfloat window_mean(const mccdma_complex *chips)
{
    enum { CHIPS = GRID_LEAST_ROWS / 2 * GRID_COLUMNS, WAYS = 4 };
#define LANE_FIRST(i) ((i) % 2)
    const vfloat first = SHUFFLE(vload(chips), vload(chips), LANE_FIRST);
    vfloat sums[WAYS] = {{0}};
    for (size_t n = 0; n < CHIPS; n += (size_t)WAYS * COMPLEX_LANES) {
        UNROLL
        for (size_t w = 0; w < WAYS; w++)
            sums[w] += vload(chips + n + w * COMPLEX_LANES) - first;
    }
    return first + sum_of_lanes(sums[0] + sums[1] + (sums[2] + sums[3])) * (1.0F / CHIPS);
}

/* With the later rows all 0, the first split needs no sums, and the even places no rotation. */
static float fold_window(const mccdma_complex *chips, float *folded)
{
    const vfloat mean = window_mean(chips);
    vfloat sums[GRID_LEAST_ROWS];
    UNROLL
    for (size_t odd = 0; odd < 2; odd++) {
        vfloat powers[8] = {{0}};
#pragma GCC unroll 1
        for (size_t column = 0; column < GRID_COLUMNS; column += COMPLEX_LANES) {
            vfloat v[8];
            UNROLL
            for (size_t row = 0; row < 8; row++) {
                v[row] = vload(chips + row * GRID_COLUMNS + column) - mean;
                v[row] = odd ? turned_back(v[row], 2 * row) : v[row];
            }
            transform_8(v);
            UNROLL
            for (size_t row = 0; row < 8; row++)
                powers[row] += v[row] * v[row];
        }
        UNROLL
        for (size_t row = 0; row < 8; row++)
            sums[reversed(row) / 2 + odd] = powers[row];
    }
    vfloat total = {0};
    UNROLL
    for (size_t place = 0; place < GRID_LEAST_ROWS; place += COMPLEX_LANES) {
        const vfloat lanes = across_lanes(sums + place);
        const vhalf half = pair_sums(lanes) * GRID_COLUMNS;
        memcpy(folded + place, &half, sizeof half);
        total += lanes;
    }
    total = sum_of_lanes(total);
    return (total[0] + total[1]) / GRID_LEAST_ROWS;
}

/* The second half, for a vector of places. The lines come in bit-reversed order. */
SPECIALISED void find_lines(const grid *self, const mccdma_complex *half, size_t place,
                            vfloat *lines)
{
    const mccdma_complex *twists = self->twists + place * GRID_COLUMNS;
#pragma GCC unroll 16
    for (size_t column = 0; column < GRID_COLUMNS; column += COMPLEX_LANES) {
#pragma GCC unroll 8
        for (size_t i = 0; i < COMPLEX_LANES; i++)
            lines[column + i] = vmultiply_fused(vload(row_at(self, half, place + i) + column),
                                                vload(twists + i * GRID_COLUMNS + column));
        transpose(lines + column);
    }
    transform_32(lines);
}

/* The lines lie a power of two apart and push each other out of the cache, so each is written a
 * whole cache line at a time. */
static void add_power(const grid *self, const mccdma_complex *half, float scale, float *power)
{
    const size_t rows = self->rows;
    for (size_t first = 0; first < rows; first += GRID_LEAST_ROWS) {
        vhalf powers[GRID_COLUMNS][GRID_LEAST_ROWS / COMPLEX_LANES];
        for (size_t part = 0; part < COUNT_OF(*powers); part++) {
            vfloat lines[GRID_COLUMNS];
            find_lines(self, half, first + part * COMPLEX_LANES, lines);
#pragma GCC unroll 32
            for (size_t i = 0; i < GRID_COLUMNS; i++)
                powers[reversed(i)][part] = pair_sums(lines[i] * lines[i]);
        }
        for (size_t line = 0; line < GRID_COLUMNS; line++) {
            float *to = power + line * rows + first;
            for (size_t n = 0; n < GRID_LEAST_ROWS; n += FLOAT_LANES)
                vstore(to + n, vload(to + n) + vload(&powers[line][n / COMPLEX_LANES]) * scale);
        }
    }
}

/* For each vector of places, a vector for each line. */
static void spectrum(const grid *self, const mccdma_complex *half, mccdma_complex *bins)
{
    for (size_t place = 0; place < self->rows; place += COMPLEX_LANES) {
        vfloat lines[GRID_COLUMNS];
        find_lines(self, half, place, lines);
#pragma GCC unroll 32
        for (size_t i = 0; i < GRID_COLUMNS; i++)
            vstore(bins + place * GRID_COLUMNS + reversed(i) * COMPLEX_LANES, lines[i]);
    }
}

/* Undoes find_lines, but for a conjugation, for the products of one vector of places. */
static void multiply_lines(const mccdma_complex *signal, size_t lines,
                           const mccdma_complex *reference, const mccdma_complex *twists,
                           mccdma_complex *rows)
{
    vfloat v[GRID_COLUMNS];
#pragma GCC unroll 32
    for (size_t i = 0; i < GRID_COLUMNS; i++)
        v[i] = vmultiply_conjugate(vload(reference + i * COMPLEX_LANES),
                                   vload(signal + (i + lines) % GRID_COLUMNS * COMPLEX_LANES));
    transform_32(v);
#pragma GCC unroll 16
    for (size_t column = 0; column < GRID_COLUMNS; column += COMPLEX_LANES) {
        vfloat square[COMPLEX_LANES];
#pragma GCC unroll 8
        for (size_t i = 0; i < COMPLEX_LANES; i++)
            square[i] = v[reversed(column + i)];
        transpose(square);
#pragma GCC unroll 8
        for (size_t i = 0; i < COMPLEX_LANES; i++) {
            const size_t n = i * GRID_COLUMNS + column;
            vstore(rows + n, vmultiply_fused(square[i], vload(twists + n)));
        }
    }
}

/* The conjugate of the correlation has the same power, and takes the forward transform's steps. */
static void add_correlation(const grid *self, const mccdma_complex *signal, size_t lines,
                            const mccdma_complex *reference, mccdma_complex *scratch, size_t lags,
                            float *profile)
{
    for (size_t n = 0; n < self->rows * GRID_COLUMNS; n += (size_t)COMPLEX_LANES * GRID_COLUMNS)
        multiply_lines(signal + n, lines, reference + n, self->twists + n, scratch + n);
    columns(self, scratch, scratch);
    for (size_t lag = 0; lag < lags; lag += GRID_COLUMNS) {
        const mccdma_complex *row = row_at(self, scratch, lag / GRID_COLUMNS);
#pragma GCC unroll 8
        for (size_t column = 0; column < GRID_COLUMNS; column += FLOAT_LANES)
            vstore(profile + lag + column, vload(profile + lag + column) + powers_at(row + column));
    }
}

KERNEL_TABLE(grid_kernels) = {columns,   add_folded, fold_window,
                              add_power, spectrum,   add_correlation};
