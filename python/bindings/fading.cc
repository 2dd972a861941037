/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel models' block. */
#include "binding.h"

#include <cmath>
#include <gnuradio/mccdma/fading_channel.h>
#include <optional>

namespace gr::mccdma
{
namespace
{

fading_channel::sptr make_fading_channel(const settings *profile, double noise, std::uint64_t seed,
                                         int redraw, const std::string &length_tag,
                                         const std::string &state, int refresh,
                                         std::optional<double> signal_power,
                                         const py::object &channel, const py::kwargs &keys)
{
    settings::values values;
    for (const auto &[key, value] : keys)
        values[setting_text(key)] = setting_text(value);
    if (profile) {
        for (const char *key : {"tx_antennas", "rx_antennas", "sps"}) {
            const std::string &value = values.emplace(key, profile->get(key)).first->second;
            if (value != profile->get(key))
                throw std::invalid_argument(std::string(key) + " is " + value +
                                            ", but the profile has " + profile->get(key));
        }
    }
    const auto measured = py::cast(settings()).attr("replaying")(channel).cast<settings>();
    auto block = fading_channel::replaying(mccdma_settings_get_responses(measured.handle()), values,
                                           noise, seed, redraw, length_tag, state, refresh);
    if (signal_power)
        block->set_signal_power(*signal_power);
    else if (profile)
        block->set_signal_power(
            std::pow(10, -double(py::float_(py::str(profile->get("backoff")))) / 10));
    return block;
}

const binding fading_binding([](py::module_ &module) {
    block_class<fading_channel>(
        module, "fading_channel",
        "A fading channel from users * tx_antennas inputs to rx_antennas outputs.")
        .def(py::init(&make_fading_channel), "settings"_a = py::none(), py::kw_only(),
             "noise"_a = 0, "seed"_a = 1, "redraw"_a = 0, "length_tag"_a = "", "state"_a = "none",
             "refresh"_a = 0, "signal_power"_a = py::none(), "channel"_a = py::none(),
             "`settings`, a modem's profile, gives tx_antennas, rx_antennas and sps.\n"
             "Also takes the keys tx_antennas, rx_antennas, users, sps (default 1) and the\n"
             "channel's keys, but for the amplifier's and feedback's; carrier_offset defaults to "
             "0.\n"
             "interference and dc refer to signal_power: by default the profile's, or else 1.\n"
             "channel, a file from `mccdma sound`, takes the place of the keys of the fading.\n"
             "Draws a new channel every `redraw` samples and at each `length_tag`, if given.\n"
             "state is 'none', 'exact' or 'estimate': what the channel tag and message hold.\n"
             "They come with each change, and again every `refresh` samples, if given.")
        .def("set_noise", &fading_channel::set_noise, "noise"_a, without_gil(),
             "Sets the complex variance added to each output sample.")
        .def("set_carrier_offset", &fading_channel::set_carrier_offset, "cycles"_a, without_gil(),
             "Sets the carrier offset, in cycles a chip.")
        .def("set_signal_power", &fading_channel::set_signal_power, "power"_a, without_gil(),
             "Sets the mean power of a burst, to which interference and dc refer.");
});

} // namespace
} // namespace gr::mccdma
