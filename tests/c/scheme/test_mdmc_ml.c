/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The detector against the precoder as Kim writes it, a full search and a plain list decoder. */
#include "support.h"

#include "scheme/mdmc/ml.h"

enum { MOST_BITS = 36, MOST_VALUES = 128, MOST_WORDS = 4096 };

typedef struct {
    int length, symbol_bits, bits;
    uint64_t sent;
    float x[MOST_VALUES];
} frame;

static int hadamard(int row, int column)
{
    return __builtin_parity((unsigned)(row & column)) ? -1 : 1;
}

static void encode_group(const frame *f, int word, int *alpha)
{
    for (int g = 0; g < f->length; g++) {
        int product = -1;
        for (int m = 0; m < 3; m++) {
            const int symbol = word >> (2 - m) * f->symbol_bits & (2 * f->length - 1);
            product *= alpha[m * f->length + g] = hadamard(symbol, g | f->length);
        }
        alpha[3 * f->length + g] = product;
    }
}

static void encode(const frame *f, uint64_t word, int *alpha)
{
    const int n = f->length, group_bits = f->bits / 3;
    for (int j = 0; j < 3; j++)
        encode_group(f, (int)(word >> (2 - j) * group_bits) & (8 * n * n * n - 1),
                     alpha + 4 * j * n);
    for (int g = 0; g < n; g++) {
        int product[4] = {-1, -1, -1, -1};
        for (int j = 0; j < 3; j++)
            for (int c = 0; c < 4; c++) {
                int y = 0;
                for (int m = 0; m < 4; m++)
                    y += alpha[(4 * j + m) * n + g] * hadamard(m, c);
                product[c] *= y;
            }
        for (int m = 0; m < 4; m++) {
            int sum = 0;
            for (int c = 0; c < 4; c++)
                sum += product[c] * hadamard(c, m);
            alpha[(12 + m) * n + g] = sum / 16;
        }
    }
}

static double correlate(const float *x, const int *alpha, int count)
{
    double sum = 0;
    for (int n = 0; n < count; n++)
        sum += x[n] * (float)alpha[n];
    return sum;
}

static double metric(const frame *f, uint64_t word)
{
    int alpha[MOST_VALUES] = {0};
    encode(f, word, alpha);
    return correlate(f->x, alpha, 16 * f->length);
}

static frame draw_frame(test_random *random, int length, float variance)
{
    frame f = {.length = length, .symbol_bits = 1 + __builtin_ctz((unsigned)length)};
    f.bits = 9 * f.symbol_bits;
    f.sent = draw_word(random) >> (64 - f.bits);
    int alpha[MOST_VALUES] = {0};
    encode(&f, f.sent, alpha);
    for (int n = 0; n < 16 * length; n++)
        f.x[n] = (float)alpha[n] + sqrtf(2 * variance) * crealf(draw_gaussian(random));
    return f;
}

static uint64_t decide(const frame *f, float variance, float *llrs)
{
    mdmc_ml_decode(f->x, (unsigned)f->length, variance, llrs);
    uint64_t word = 0;
    for (int b = 0; b < f->bits; b++)
        word = word << 1 | (llrs[b] < 0);
    return word;
}

static void clean_words_come_back_with_confidence(void **state)
{
    (void)state;
    test_random random = {1, 0};
    FOR_EACH_SIMD_LEVEL
    for (int length = 2; length <= 8; length *= 2)
        for (int trial = 0; trial < 100; trial++) {
            const frame f = draw_frame(&random, length, 0);
            float llrs[MOST_BITS + 1];
            llrs[f.bits] = 7;
            /* Words differ in 2 G places or more. */
            const float least = 4 * (float)length / 0.1F * mdmc_ml_confidence(length, 0.1F);
            assert_int_equal(decide(&f, trial % 2 ? 0.1F : 0, llrs), f.sent);
            for (int b = 0; b < f.bits; b++)
                assert_true(isfinite(llrs[b]) && fabsf(llrs[b]) > 0.999F * least);
            assert_true(llrs[f.bits] == 7);
        }
}

/* The best metric with each bit clear and set, over all 2^18 words of G = 2. */
static void search_everything(const frame *f, double best[18][2])
{
    static int8_t book[1 << 18][32];
    for (int word = book[0][0] ? 1 << 18 : 0; word < 1 << 18; word++) {
        int alpha[MOST_VALUES] = {0};
        encode(f, (uint64_t)word, alpha);
        for (int n = 0; n < 32; n++)
            book[word][n] = (int8_t)alpha[n];
    }
    double halves[2][512];
    for (int half = 0; half < 512; half++)
        halves[0][half] = halves[1][half] = -INFINITY;
    for (int word = 0; word < 1 << 18; word++) {
        float sum = 0;
        for (int n = 0; n < 32; n++)
            sum += f->x[n] * (float)book[word][n];
        halves[0][word >> 9] = fmax(halves[0][word >> 9], sum);
        halves[1][word & 511] = fmax(halves[1][word & 511], sum);
    }
    for (int b = 0; b < 18; b++) {
        best[b][0] = best[b][1] = -INFINITY;
        for (int half = 0; half < 512; half++) {
            double *slot = &best[b][half >> (8 - b % 9) & 1];
            *slot = fmax(*slot, halves[b / 9][half]);
        }
    }
}

static void llrs_match_a_full_search(void **state)
{
    (void)state;
    test_random random = {2, 0};
    int doubtful = 0, missed = 0;
    for (int trial = 0; trial < 30; trial++) {
        const float variance = 0.4F + 0.3F * (float)(trial % 3);
        const frame f = draw_frame(&random, 2, variance);
        double best[18][2];
        search_everything(&f, best);
        FOR_EACH_SIMD_LEVEL
        {
            float llrs[MOST_BITS];
            decide(&f, variance, llrs);
            for (int b = 0; b < f.bits; b++) {
                const double exact =
                    (best[b][0] - best[b][1]) / variance * mdmc_ml_confidence(2, variance);
                /* A rival that the search missed can only make an LLR larger. */
                assert_true(llrs[b] * copysign(1, exact) > fabs(exact) - 1e-3);
                if (fabs(exact) < 4) {
                    missed += fabs(llrs[b] - exact) > 1e-3;
                    doubtful++;
                }
            }
        }
    }
    /* The search is bounded, so it misses a few. */
    assert_true(doubtful > 100 && missed < doubtful / 20);
}

/* The best metric among the triples of each group's 8 best words. */
static double list_decode(const frame *f)
{
    const int group_bits = f->bits / 3;
    uint64_t lists[3][8];
    for (int j = 0; j < 3; j++) {
        double scores[MOST_WORDS] = {0};
        for (int word = 0; word < 1 << group_bits; word++) {
            int alpha[MOST_VALUES] = {0};
            encode_group(f, word, alpha);
            scores[word] = correlate(f->x + 4 * j * f->length, alpha, 4 * f->length);
        }
        for (int rank = 0; rank < 8; rank++) {
            int top = 0;
            for (int word = 1; word < 1 << group_bits; word++)
                top = scores[word] > scores[top] ? word : top;
            lists[j][rank] = (uint64_t)top << (2 - j) * group_bits;
            scores[top] = -INFINITY;
        }
    }
    double best = -INFINITY;
    for (int n = 0; n < 512; n++)
        best = fmax(best, metric(f, lists[0][n / 64] | lists[1][n / 8 % 8] | lists[2][n % 8]));
    return best;
}

static void never_worse_than_a_list_decoder(void **state)
{
    (void)state;
    test_random random = {3, 0};
    int better = 0;
    for (int length = 2; length <= 8; length *= 2)
        for (int trial = 0; trial < 100; trial++) {
            const float variance = (float)length * (0.15F + 0.1F * (float)(trial % 4));
            const frame f = draw_frame(&random, length, variance);
            const double listed = list_decode(&f);
            FOR_EACH_SIMD_LEVEL
            {
                /* Decisions must survive a variance that is far too low. */
                float llrs[MOST_BITS];
                const double found = metric(&f, decide(&f, trial % 3 ? variance : 0, llrs));
                assert_true(found > listed - 1e-3);
                better += found > listed + 1e-3;
            }
        }
    assert_true(better > 20);
}

static void llrs_predict_their_own_errors(void **state)
{
    (void)state;
    test_random random = {4, 0};
    const float variances[] = {0.5F, 0.9F, 1.5F};
    for (int size = 0; size < 3; size++) {
        double errors = 0, predicted = 0;
        for (int trial = 0; trial < 6000; trial++) {
            const frame f = draw_frame(&random, 2 << size, variances[size]);
            float llrs[MOST_BITS];
            errors += __builtin_popcountll(decide(&f, variances[size], llrs) ^ f.sent);
            for (int b = 0; b < f.bits; b++)
                predicted += 1 / (1 + expf(fabsf(llrs[b])));
        }
        assert_true(errors > 500);
        assert_float_equal(predicted / errors, 1, 0.15);
    }
}

static void any_input_gives_finite_llrs(void **state)
{
    (void)state;
    test_random random = {5, 0};
    const float odd[] = {0, NAN, INFINITY, -INFINITY, 3e38F, 1e-42F, -1, 1};
    FOR_EACH_SIMD_LEVEL
    for (int trial = 0; trial < 3 * 64 * 3; trial++) {
        frame f = draw_frame(&random, 2 << trial % 3, 1);
        for (int n = 0; n < MOST_VALUES; n += 1 + trial / 192 * 3)
            f.x[n] = odd[trial / 3 % 8];
        float llrs[MOST_BITS];
        decide(&f, odd[trial / 24 % 8], llrs);
        const bool silent = trial < 192 && trial / 3 % 8 < 2;
        for (int b = 0; b < f.bits; b++)
            assert_true(silent ? llrs[b] == 0 : isfinite(llrs[b]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(clean_words_come_back_with_confidence),
        cmocka_unit_test(llrs_match_a_full_search),
        cmocka_unit_test(never_worse_than_a_list_decoder),
        cmocka_unit_test(llrs_predict_their_own_errors),
        cmocka_unit_test(any_input_gives_finite_llrs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
