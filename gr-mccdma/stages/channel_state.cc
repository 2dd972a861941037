/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "stages/channel_state.h"

#include "support/ports.h"
#include <limits>

namespace gr::mccdma
{
namespace
{

/* PMT's own look-up throws on a list that is not made of pairs. Null if the key is absent. */
pmt::pmt_t look_up(pmt::pmt_t dict, const char *key)
{
    const pmt::pmt_t symbol = pmt::intern(key);
    for (; pmt::is_pair(dict); dict = pmt::cdr(dict)) {
        const pmt::pmt_t entry = pmt::car(dict);
        if (pmt::is_pair(entry) && pmt::eq(pmt::car(entry), symbol))
            return pmt::cdr(entry);
    }
    return nullptr;
}

void expect_count(const pmt::pmt_t &dict, const char *key, unsigned wanted)
{
    const pmt::pmt_t value = look_up(dict, key);
    if (value && !pmt::equal(value, pmt::from_long(wanted)))
        throw std::invalid_argument(std::string("the channel must have ") + key + " = " +
                                    std::to_string(wanted) + ", not " + pmt::write_string(value));
}

} // namespace

pmt::pmt_t channel_to_pmt(const mccdma_channel &channel)
{
    const std::size_t count = std::size_t{channel.rx_antennas} * channel.streams * channel.taps;
    return pmt::cons(dict_of({{"rx_antennas", pmt::from_long(channel.rx_antennas)},
                              {"streams", pmt::from_long(channel.streams)},
                              {"noise", pmt::from_double(channel.noise)}}),
                     pmt::init_c32vector(count, channel.gains));
}

mccdma_channel channel_from_pmt(const pmt::pmt_t &value, const mccdma_channel &usual)
{
    const pmt::pmt_t dict = pmt::is_pair(value) ? pmt::car(value) : pmt::PMT_NIL;
    const pmt::pmt_t gains = pmt::is_pair(value) ? pmt::cdr(value) : value;
    if (!pmt::is_c32vector(gains))
        throw std::invalid_argument("a channel must be a c32vector, or a pair of a dict and one");
    expect_count(dict, "rx_antennas", usual.rx_antennas);
    expect_count(dict, "streams", usual.streams);

    const std::size_t responses = std::size_t{usual.rx_antennas} * usual.streams;
    std::size_t count = pmt::length(gains);
    if (count == 0 || count % responses != 0)
        throw std::invalid_argument("the channel must have " + std::to_string(responses) +
                                    " impulse responses of one length above 0, not " +
                                    std::to_string(count) + " gains in all");
    mccdma_channel channel = usual;
    channel.taps = count / responses;
    channel.gains = pmt::c32vector_elements(gains, count);
    if (const pmt::pmt_t noise = look_up(dict, "noise"))
        channel.noise = noise_from_pmt(noise);
    return channel;
}

pmt::pmt_t signatures_to_pmt(const signature_state &state)
{
    return pmt::cons(dict_of({{"rows", pmt::from_long(state.rows)},
                              {"columns", pmt::from_long(state.columns)},
                              {"noise", pmt::from_double(state.noise)}}),
                     pmt::init_c32vector(state.matrix.size(), state.matrix));
}

signature_state signatures_from_pmt(const pmt::pmt_t &value, const signature_state &usual)
{
    const pmt::pmt_t dict = pmt::is_pair(value) ? pmt::car(value) : pmt::PMT_NIL;
    const pmt::pmt_t matrix = pmt::is_pair(value) ? pmt::cdr(value) : value;
    if (!pmt::is_c32vector(matrix))
        throw std::invalid_argument("signatures must be a c32vector, or a pair of a dict and one");
    expect_count(dict, "rows", usual.rows);
    expect_count(dict, "columns", usual.columns);
    if (pmt::length(matrix) != std::size_t{usual.rows} * usual.columns)
        throw std::invalid_argument("signatures must have " + std::to_string(usual.rows) +
                                    " rows of " + std::to_string(usual.columns) + ", not " +
                                    std::to_string(pmt::length(matrix)) + " values in all");
    const pmt::pmt_t noise = look_up(dict, "noise");
    return {usual.rows, usual.columns, pmt::c32vector_elements(matrix),
            noise ? noise_from_pmt(noise) : usual.noise};
}

std::vector<float> powers_from_pmt(const pmt::pmt_t &value)
{
    if (!pmt::is_f32vector(value))
        throw std::invalid_argument("powers must be an f32vector");
    return pmt::f32vector_elements(value);
}

float noise_from_pmt(const pmt::pmt_t &value)
{
    const double noise = pmt::is_real(value) || pmt::is_integer(value) ? pmt::to_double(value) : -1;
    if (!(noise >= 0 && noise <= std::numeric_limits<float>::max()))
        throw std::invalid_argument("noise must be a finite number, 0 or more, not " +
                                    pmt::write_string(value));
    return static_cast<float>(noise);
}

} // namespace gr::mccdma
