/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Assertions for the tests of kernels, schemes and settings. */
#ifndef TESTS_CHECK_H
#define TESTS_CHECK_H

#include "support.h"
#include <string.h>

#define assert_near(got, wanted, tolerance)                                                        \
    do {                                                                                           \
        const double complex got_ = (got), wanted_ = (wanted);                                     \
        if (!(cabs(got_ - wanted_) <= (tolerance)))                                                \
            fail_msg("%s is %g%+gj, not %g%+gj (%s)", #got, creal(got_), cimag(got_),              \
                     creal(wanted_), cimag(wanted_), mccdma_simd());                               \
    } while (0)

/* `call` must fail, and leave a message with `text` in a variable named `error`. */
#define assert_refused(call, text)                                                                 \
    do {                                                                                           \
        mccdma_error error = {""};                                                                 \
        if ((call) || !strstr(error.message, text))                                                \
            fail_msg("expected an error with \"%s\", got \"%s\"", text, error.message);            \
    } while (0)

static inline void fill_gaussian(test_random *random, mccdma_complex *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        values[i] = draw_gaussian(random);
}

static inline void fill_bits(test_random *random, uint8_t *bits, size_t count)
{
    for (size_t i = 0; i < count; i++)
        bits[i] = draw_word(random) & 1;
}

#endif
