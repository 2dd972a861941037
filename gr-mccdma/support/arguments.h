/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns arguments into what the C API takes, and its errors into exceptions. */
#ifndef GR_MCCDMA_ARGUMENTS_H
#define GR_MCCDMA_ARGUMENTS_H

#include <mccdma/base.h>
#include <mccdma/modulation.h>
#include <mccdma/settings.h>

#include <algorithm>
#include <iterator>
#include <memory>
#include <sstream>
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

/* The words that the settings accept for `key`. */
inline words setting_words(const std::string &key)
{
    const owned<mccdma_settings> settings(checked(mccdma_settings_create, "fde"),
                                          mccdma_settings_destroy);
    for (std::size_t i = 0; const auto *info = mccdma_settings_info(settings.get(), i); i++)
        if (info->key == key) {
            std::istringstream text(info->choices);
            return {std::istream_iterator<std::string>(text), {}};
        }
    throw std::logic_error("there is no setting " + key);
}

inline const words modulation_words = setting_words("modulation");
inline const words fec_words = setting_words("fec");
inline const words rate_words = setting_words("code_rate");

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

inline mccdma_modulation modulation_of(const std::string &word)
{
    return choice<mccdma_modulation>("modulation", word, modulation_words);
}

inline bool soft_decisions(const std::string &word)
{
    return choice<bool>("decisions", word, {"hard", "soft"});
}

inline unsigned rx_antennas_of(long count)
{
    return in_range("rx_antennas", count, 1, MCCDMA_MAX_ANTENNAS);
}

/* For a list that is either empty or has a value for each of `count` things. */
inline void expect_none_or_each(const std::string &name, std::size_t size, std::size_t count,
                                const std::string &things)
{
    if (size != 0 && size != count)
        throw std::invalid_argument(name + " must be empty or have a value for each of the " +
                                    std::to_string(count) + " " + things + ", not " +
                                    std::to_string(size));
}

} // namespace gr::mccdma
#endif
