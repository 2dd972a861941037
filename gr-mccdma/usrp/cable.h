/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef STANDIN_CABLE_H
#define STANDIN_CABLE_H

#include "options.h"

#include <array>
#include <complex>
#include <map>
#include <random>

namespace standin
{

constexpr size_t max_channels = 2;
using sample = std::complex<float>;
using frame = std::array<sample, max_channels>; /* all channels at one instant */

struct front_end {
    double lo = 1e9, shift = 0, gain = 0; /* tuned to lo + shift */
    double bandwidth = 56e6;              /* of the analogue filter, around lo */
    std::string antenna;
};

/* The settings of one direction. */
struct side {
    double rate = 1e6;
    double default_gain = 0; /* at which a room's SNR holds */
    std::array<front_end, max_channels> channels;
};

/* What a 16-bit converter makes of a value. */
sample quantise(sample value);

/* Everything between the two converters. Samples are numbered from device time 0. */
class cable
{
public:
    /* A received sample depends on the transmitted ones this far to either side. */
    static constexpr int reach = 12;

    explicit cable(const options &given);

    /* Frames come in order of time; silence lies between them. */
    void put(int64_t at, std::vector<frame> frames);
    void forget_before(int64_t at);
    void clear() { pieces.clear(); }

    /* Lays the file to be played, if any, so that it starts at this received sample. */
    void start_playing(int64_t at) { play_start = at; }

    std::vector<frame> receive(const side &tx, const side &rx, int64_t first, size_t count);

private:
    frame sent(int64_t at) const;
    frame sent_between(double at) const;
    void overload(const front_end &receiver, size_t channel, std::vector<frame> &frames);
    side player(const side &rx) const;
    std::complex<double> path(const side &tx, const side &rx, size_t to, size_t from) const;

    const options &config;
    std::map<int64_t, std::vector<frame>> pieces;
    int64_t play_start = 0;
    std::mt19937 random;
    std::normal_distribution<float> normal;
};

} // namespace standin
#endif
