/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support.h"

#include "dsp/transform.h"
#include <string.h>

enum { LONGEST = 2048 };

/* By the definition, in double precision. */
static void direct_transform(const mccdma_complex *in, size_t size, int direction,
                             double complex *out)
{
    for (size_t k = 0; k < size; k++) {
        const double complex step = cexp(direction * 2 * PI * I * (double)k / (double)size);
        out[k] = 0;
        for (size_t n = size; n-- > 0;)
            out[k] = out[k] * step + in[n];
    }
}

/* Also from and to an odd address, which must change no bit and write nothing beyond the end. */
static void check_transform(const mccdma_complex *in, size_t size, int direction,
                            const double complex *expected)
{
    pool memory = {0};
    transform subject;
    transform_init(&subject, size, direction, &memory);
    mccdma_complex *source = pool_take(&memory, size + 1, sizeof *source);
    mccdma_complex *even = pool_take(&memory, size, sizeof *even);
    mccdma_complex *odd = pool_take(&memory, size + 2, sizeof *odd);
    assert_false(memory.failed);
    transform_run(&subject, memcpy(source, in, size * sizeof *in), even);
    transform_run(&subject, memcpy(source + 1, in, size * sizeof *in), odd + 1);
    for (size_t k = 0; k < size; k++)
        if (!(cabs(even[k] - expected[k]) < 1e-6 * sqrt((double)size)))
            fail_msg("%s: bin %zu of %zu is wrong", mccdma_simd(), k, size);
    assert_memory_equal(even, odd + 1, size * sizeof *even);
    assert_memory_equal(in, source + 1, size * sizeof *in);
    assert_true(odd[0] == 0 && odd[size + 1] == 0);
    transform_release(&subject);
    pool_release(&memory);
}

static void every_size_follows_the_definition(void **state)
{
    (void)state;
    static const size_t sizes[] = {2, 7, 32, 64, 96, 128, 256, 512, 1024, LONGEST};
    static mccdma_complex in[LONGEST];
    static double complex expected[LONGEST];
    test_random random = {1, 0};
    for (size_t n = 0; n < LONGEST; n++)
        in[n] = draw_gaussian(&random);
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        for (int direction = FFTW_FORWARD; direction <= FFTW_BACKWARD; direction += 2) {
            direct_transform(in, sizes[i], direction, expected);
            FOR_EACH_SIMD_LEVEL
            check_transform(in, sizes[i], direction, expected);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_size_follows_the_definition)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
