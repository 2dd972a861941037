/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The list decoder against a search of every message. */
#include "fec/conv_list.h"
#include "support.h"

#include <stdlib.h>

enum { BITS = 10, MESSAGES = 1 << BITS, SLOTS = (BITS + CONV_MEMORY) * CONV_STREAMS, LENGTH = 40 };

static int cost_of(const conv_code *code, const int16_t *levels, const uint8_t *message)
{
    uint8_t codeword[SLOTS];
    conv_encode(code, message, BITS, codeword);
    int cost = 0;
    for (size_t slot = 0; slot < SLOTS; slot++)
        cost += codeword[slot] ? levels[slot] : 0;
    return cost;
}

static bool agrees(const uint8_t *message, const uint8_t *known)
{
    for (size_t t = 0; t < BITS; t++)
        if (known[t] != UNKNOWN_BIT && known[t] != message[t])
            return false;
    return true;
}

static int rising(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

static void it_lists_the_likeliest_messages_that_agree_with_the_known_bits(void **state)
{
    (void)state;
    pool memory = {0};
    conv_code code;
    conv_list list;
    conv_init(&code, BITS, &memory);
    conv_list_init(&list, BITS, LENGTH, &memory);
    test_random random = {1, 0};
    for (unsigned trial = 0; trial < 60; trial++) {
        int16_t levels[SLOTS];
        uint8_t known[BITS], message[BITS];
        for (size_t slot = 0; slot < SLOTS; slot++)
            levels[slot] = (int16_t)((int)(draw_word(&random) % 511) - 255);
        for (size_t t = 0; t < BITS; t++)
            known[t] = draw_word(&random) % 5 < trial % 6 ? draw_word(&random) & 1 : UNKNOWN_BIT;
        int costs[MESSAGES];
        size_t count = 0;
        for (unsigned number = 0; number < MESSAGES; number++) {
            for (size_t t = 0; t < BITS; t++)
                message[t] = number >> t & 1;
            if (agrees(message, known))
                costs[count++] = cost_of(&code, levels, message);
        }
        qsort(costs, count, sizeof *costs, rising);

        conv_list_start(&list, &code, levels, known);
        for (size_t place = 0; place < min_size(count, LENGTH); place++) {
            assert_true(conv_list_next(&list, message));
            assert_true(agrees(message, known));
            assert_int_equal(cost_of(&code, levels, message), costs[place]);
        }
        assert_false(conv_list_next(&list, message));
    }
    pool_release(&memory);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_lists_the_likeliest_messages_that_agree_with_the_known_bits)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
