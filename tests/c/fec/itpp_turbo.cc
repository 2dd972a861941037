/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "itpp_turbo.h"

#include <itpp/comm/turbo.h>

namespace
{

struct codec : itpp::Turbo_Codec {
    codec(const int *order, const uint8_t *bits) : message(ITPP_BITS)
    {
        const itpp::ivec generators("11 13"); /* octal 13 and 15 */
        set_parameters(generators, generators, 4, itpp::ivec(order, ITPP_BITS), 8, "LOGMAP");
        set_scaling_factor(1);
        for (int i = 0; i < ITPP_BITS; i++)
            message(i) = bits[i];
    }

    itpp::bvec message;
};

} // namespace

void itpp_encode(const int *order, const uint8_t *message, itpp_streams *bits)
{
    codec turbo(order, message);
    itpp::bvec inputs[2];
    itpp::bmat parities[2];
    turbo.encode_block(turbo.message, inputs[0], inputs[1], parities[0], parities[1]);
    for (int encoder = 0; encoder < 2; encoder++) {
        for (int i = 0; i < ITPP_STEPS; i++) {
            bits->of[encoder][0][i] = inputs[encoder](i).value();
            bits->of[encoder][1][i] = parities[encoder](i, 0).value();
        }
    }
}

size_t itpp_count_errors(const int *order, const uint8_t *message, const itpp_streams *llrs)
{
    codec turbo(order, message);
    itpp::bmat decisions;
    int iterations = 0;
    turbo.decode_block(itpp::vec(llrs->of[0][0], ITPP_STEPS), itpp::vec(llrs->of[1][0], ITPP_STEPS),
                       itpp::mat(llrs->of[0][1], ITPP_STEPS, 1),
                       itpp::mat(llrs->of[1][1], ITPP_STEPS, 1), decisions, iterations,
                       turbo.message);
    size_t errors = 0;
    for (int i = 0; i < ITPP_BITS; i++)
        errors += decisions(iterations - 1, i) != turbo.message(i) ? 1 : 0;
    return errors;
}
