/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef STANDIN_OPTIONS_H
#define STANDIN_OPTIONS_H

#include "model.h"

#include <uhd/exception.hpp>
#include <uhd/types/device_addr.hpp>

#include <cstdint>
#include <optional>
#include <set>
#include <sstream>
#include <vector>

namespace standin
{

/* The device arguments, which README.md explains. */
class options
{
    uhd::device_addr_t args;

    std::vector<double> numbers(const std::string &key) const
    {
        std::vector<double> values;
        std::istringstream list(args.get(key, ""));
        for (std::string item; std::getline(list, item, ':');) {
            char *end = nullptr;
            values.push_back(std::strtod(item.c_str(), &end));
            if (item.empty() || *end)
                throw uhd::value_error("stand-in: " + key + " takes numbers");
        }
        return values;
    }

    std::optional<double> number(const std::string &key) const
    {
        const auto values = numbers(key);
        return values.empty() ? std::nullopt : std::optional(values[0]);
    }

    std::set<int64_t> indices(const std::string &key) const
    {
        const auto values = numbers(key);
        return {values.begin(), values.end()};
    }

public:
    explicit options(const uhd::device_addr_t &given) : args(given)
    {
        if (args.get("type", "") == "virtual" && room.empty())
            throw uhd::value_error("a virtual radio needs room=ROOM, as given to mccdma air");
        if (!mix.empty() && mix.size() != 8)
            throw uhd::value_error("stand-in: mix takes 8 numbers");
        if (play_channels < 1 || play_channels > 2)
            throw uhd::value_error("stand-in: play_channels is 1 or 2");
        if (!neighbour.empty() && neighbour.size() != 2)
            throw uhd::value_error("stand-in: neighbour takes 2 numbers");
        if (master_clock_rate != 0 && !(master_clock_rate >= 1e6 && master_clock_rate <= 1e9))
            throw uhd::value_error("master_clock_rate is 1e6 to 1e9");
        if (!(late_by >= 0 && late_by <= 10))
            throw uhd::value_error("stand-in: late_by is 0 to 10 seconds");
        if (delay < 0)
            throw uhd::value_error("stand-in: delay is 0 or more");
        if (echoes.size() % 3 != 0)
            throw uhd::value_error("stand-in: echoes takes 3 numbers for each");
        for (size_t i = 0; i < echoes.size(); i += 3)
            if (!(echoes[i] >= 0 && echoes[i] <= max_echo))
                throw uhd::value_error("stand-in: an echo is 0 to 1000 samples late");
    }

    static constexpr int max_echo = 1000;

    const model &device = model::named(args.get("model", "b210"));
    double master_clock_rate = number("master_clock_rate").value_or(0);

    double noise = number("noise").value_or(-60);
    unsigned seed = number("seed").value_or(1);
    double delay = number("delay").value_or(0);
    std::vector<double> echoes = numbers("echoes");
    double cfo = number("cfo").value_or(0);
    std::optional<double> loss = number("loss");
    std::vector<double> mix = numbers("mix");
    std::string cable = args.get("cable", "");
    std::vector<double> neighbour = numbers("neighbour");

    bool locked = number("locked").value_or(1) != 0;
    double lock_after = number("lock_after").value_or(0);
    std::optional<double> gps_time = number("gps_time");

    std::set<int64_t> overflow = indices("overflow");
    std::set<int64_t> overflow_burst = indices("overflow_burst");
    std::set<int64_t> underflow = indices("underflow");
    std::set<int64_t> late = indices("late");
    double late_by = number("late_by").value_or(0.01);
    int64_t fault_at = number("fault_at").value_or(500);
    int64_t lost = number("lost").value_or(300);

    std::string capture = args.get("capture", "");
    std::string play = args.get("play", "");
    int64_t play_from = number("play_from").value_or(0);
    size_t play_channels = number("play_channels").value_or(1);
    std::optional<double> play_freq = number("play_freq");
    std::optional<double> play_rate = number("play_rate");

    std::string room = args.get("room", "");
    std::string name = args.get("name", "");

    std::string log = args.get("log", "");
    double speed = number("speed").value_or(1);
    double patience = number("patience").value_or(3);
};

} // namespace standin
#endif
