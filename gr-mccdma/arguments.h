/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns arguments into what the C API takes, and its errors into exceptions. */
#ifndef GR_MCCDMA_ARGUMENTS_H
#define GR_MCCDMA_ARGUMENTS_H

#include <mccdma/base.h>

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::mccdma
{

/* Calls a C function whose last parameter is the error, and throws that if the call fails. */
template <typename Function, typename... Arguments>
auto checked(Function function, Arguments... arguments)
{
    mccdma_error error{};
    const auto result = function(arguments..., &error);
    if (!result)
        throw std::invalid_argument(error.message);
    return result;
}

/* A C object with its destroy function. */
template <typename Object>
using owned = std::unique_ptr<Object, void (*)(Object *)>;

inline unsigned in_range(const std::string &name, long value, long minimum, long maximum)
{
    if (value < minimum || value > maximum)
        throw std::invalid_argument(name + " must be " + std::to_string(minimum) + " to " +
                                    std::to_string(maximum) + ", not " + std::to_string(value));
    return value;
}

/* For a count whose range the C API checks. */
inline unsigned not_negative(const std::string &name, int value)
{
    if (value < 0)
        throw std::invalid_argument(name + " cannot be negative, but is " + std::to_string(value));
    return value;
}

/* The names of an enum's values, in their order. */
using words = std::vector<std::string>;

inline const words modulation_words{"bpsk", "qpsk", "16qam"};
inline const words fec_words{"none", "conv", "turbo"};
inline const words rate_words{"1/4", "1/3", "1/2", "2/3", "3/4"};

inline std::string listed(const words &choices)
{
    std::string text;
    for (const auto &word : choices)
        text += (text.empty() ? "" : ", ") + word;
    return text;
}

template <typename Enum>
Enum choice(const std::string &name, const std::string &value, const words &choices)
{
    const auto found = std::find(choices.begin(), choices.end(), value);
    if (found == choices.end())
        throw std::invalid_argument(name + " must be one of " + listed(choices) + ", not '" +
                                    value + "'");
    return static_cast<Enum>(found - choices.begin());
}

} // namespace gr::mccdma
#endif
