/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel models' block. */
#include "binding.h"

#include <gnuradio/mccdma/fading_channel.h>

namespace gr::mccdma
{
namespace
{

fading_channel::sptr make_fading_channel(const settings *profile, double noise, std::uint64_t seed,
                                         int redraw, const std::string &length_tag,
                                         const std::string &state, int refresh,
                                         const py::kwargs &keys)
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
    return fading_channel::make(values, noise, seed, redraw, length_tag, state, refresh);
}

const binding fading_binding([](py::module_ &module) {
    block_class<fading_channel>(
        module, "fading_channel",
        "A fading channel from users * tx_antennas inputs to rx_antennas outputs.")
        .def(py::init(&make_fading_channel), "settings"_a = py::none(), py::kw_only(),
             "noise"_a = 0, "seed"_a = 1, "redraw"_a = 0, "length_tag"_a = "", "state"_a = "none",
             "refresh"_a = 0,
             "`settings`, a modem's profile, gives tx_antennas, rx_antennas and sps.\n"
             "Also takes the keys tx_antennas, rx_antennas, users, sps (default 1), paths,\n"
             "decay, spacing, delays, doppler, correlation, rms_delay, bands, user_fading,\n"
             "desired, isr, nmse and carrier_offset (default 0).\n"
             "Draws a new channel every `redraw` samples and at each `length_tag`, if given.\n"
             "state is 'none', 'exact' or 'estimate': what the channel tag and message hold.\n"
             "They come with each change, and again every `refresh` samples, if given.")
        .def("set_noise", &fading_channel::set_noise, "noise"_a, without_gil(),
             "Sets the complex variance added to each output sample.")
        .def("set_carrier_offset", &fading_channel::set_carrier_offset, "cycles"_a, without_gil(),
             "Sets the carrier offset, in cycles a chip.");
});

} // namespace
} // namespace gr::mccdma
