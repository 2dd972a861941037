/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The MDMC stages, as blocks and as functions on NumPy arrays. */
#include "kernels.h"

#include "stages/mdmc_config.h"
#include <gnuradio/mccdma/mdmc.h>

namespace gr::mccdma
{
namespace
{

array<gr_complex> mdmc_precode(const py::object &bits, int spreading_factor, int scrambling,
                               std::uint64_t first)
{
    const auto config = mdmc_config_of(spreading_factor, scrambling);
    const auto input = bit_array("bits", bits);
    const auto frames =
        whole_groups("bits", input, mccdma_mdmc_frame_bits(config.spreading_factor), "a frame");
    return by_rows<gr_complex>(input, frames * config.spreading_factor, [&](auto in, auto out) {
        checked(mccdma_mdmc_precode, &config, in, first, frames, out);
    });
}

/* Borrows `rows`, which has an impulse response for each antenna. */
mccdma_channel rake_channel(const array<gr_complex> &rows, float noise)
{
    return {static_cast<unsigned>(rows.shape(0)), 1,
            in_range("the taps of channel", rows.shape(1), 1, MCCDMA_RAKE_MAX_DELAY + 1),
            rows.data(), noise};
}

array<float> mdmc_decode(const py::object &chips, const py::object &channel, float noise,
                         int spreading_factor, int scrambling, const std::string &detector,
                         std::uint64_t first)
{
    const auto config = mdmc_config_of(spreading_factor, scrambling, detector);
    const owned<mccdma_mdmc_decoder> decoder(checked(mccdma_mdmc_decoder_create, &config),
                                             mccdma_mdmc_decoder_destroy);
    const auto gains = antenna_array("channel", channel);
    const auto state = rake_channel(gains, noise);
    checked(mccdma_mdmc_decoder_set_channel, decoder.get(), &state);
    const auto input = complex_array("chips", chips);
    const auto frames = whole_groups("chips", input, config.spreading_factor, "a frame");
    return by_rows<float>(
        input, frames * mccdma_mdmc_frame_bits(config.spreading_factor),
        [&](auto in, auto out) { mccdma_mdmc_decode(decoder.get(), in, first, frames, out); });
}

py::tuple rake_combine(const py::object &received, const py::object &channel, float noise)
{
    const auto input = antenna_array("received", received);
    const auto gains = antenna_array("channel", channel);
    const auto state = rake_channel(gains, noise);
    const auto config = rake_config_of(input.shape(0), state.taps - 1);
    const owned<mccdma_rake> rake(checked(mccdma_rake_create, &config), mccdma_rake_destroy);
    checked(mccdma_rake_set_channel, rake.get(), &state);
    if (row_length(input) < config.delay_spread)
        throw std::invalid_argument(
            "received must include the " + std::to_string(config.delay_spread) +
            " chips of the last echo, but has only " + std::to_string(row_length(input)));

    const std::size_t count = row_length(input) - config.delay_spread;
    array<gr_complex> chips(static_cast<py::ssize_t>(count));
    const auto rows = row_starts(input.data(), input);
    gr_complex *out = chips.mutable_data();
    {
        const py::gil_scoped_release released;
        mccdma_rake_combine(rake.get(), rows.data(), count, out);
    }
    return py::make_tuple(chips, mccdma_rake_noise(rake.get()));
}

array<gr_complex> rake_taps(const std::vector<double> &delays, const py::object &gains,
                            int delay_spread)
{
    const auto rows = antenna_array("gains", gains);
    if (row_length(rows) != delays.size())
        throw std::invalid_argument("gains must have a value for each of the " +
                                    std::to_string(delays.size()) + " delays, not " +
                                    std::to_string(row_length(rows)));
    const auto config = rake_config_of(rows.shape(0), delay_spread);
    std::vector<py::ssize_t> shape{delay_spread + 1};
    if (complex_array("gains", gains).ndim() == 2)
        shape.insert(shape.begin(), rows.shape(0));
    array<gr_complex> taps(shape);
    checked(mccdma_rake_taps, &config, delays.data(), rows.data(), delays.size(),
            taps.mutable_data());
    return taps;
}

void bind_mdmc_kernels(py::module_ kernels)
{
    kernels.def("mdmc_precode", &mdmc_precode, "bits"_a, "spreading_factor"_a = 128,
                "scrambling"_a = 1, "first"_a = 0,
                "Each frame of 36, 54 or 72 bits becomes 32, 64 or 128 chips of magnitude 1.\n"
                "first counts the frames before these in the scrambling code; code 0 is none.");
    kernels.def("mdmc_decode", &mdmc_decode, "chips"_a, "channel"_a, "noise"_a,
                "spreading_factor"_a = 128, "scrambling"_a = 1, "detector"_a = "ml", "first"_a = 0,
                "LLRs for the chips that rake gave with this channel and noise. detector is\n"
                "'conventional', 'sml', 'multistage', 'ml' or 'canceller'.");
    kernels.def("rake", &rake_combine, "received"_a, "channel"_a, "noise"_a,
                "Maximal-ratio combining, given an impulse response and the noise per chip. Both\n"
                "arrays may have a row per antenna. received includes the last echo, as from\n"
                "numpy.convolve. Returns the chips and their error variance.");
    kernels.def("rake_taps", &rake_taps, "delays"_a, "gains"_a, "delay_spread"_a = 32,
                "The delay_spread + 1 taps of paths at any delays, in chips. gains may have a row\n"
                "per antenna. A delay between chips must be over 7 from both ends of the range.");
}

void bind_mdmc_blocks(py::module_ &module)
{
    block_class<mdmc_precoder>(module, "mdmc_precoder",
                               "A bit a byte in, chips of magnitude 1 out.")
        .def(py::init(&mdmc_precoder::make), "spreading_factor"_a = 128, "scrambling"_a = 1,
             "A frame is 32, 64 or 128 chips, for 36, 54 or 72 bits. Scrambling code 0 is none.");
    block_class<rake_combiner>(module, "rake_combiner",
                               "Chips in from each antenna, combined over paths and antennas.")
        .def(
            py::init([](int delay_spread, int rx_antennas, const py::object &channel, float noise) {
                return rake_combiner::make(delay_spread, rx_antennas,
                                           flat_gains(channel, rx_antennas), noise);
            }),
            "delay_spread"_a = 32, "rx_antennas"_a = 1, "channel"_a = py::tuple(), "noise"_a = 0,
            "delay_spread is the last tap that a channel may have, 0 to 256.")
        .def("set_channel", &set_gains<rake_combiner>, "channel"_a, "noise"_a,
             "As fde_equalizer.set_channel.")
        .def("output_noise", &rake_combiner::output_noise,
             "The variance per output chip of noise plus echoes.");
    block_class<mdmc_decoder>(module, "mdmc_decoder", "A Rake's chips in, LLRs out.")
        .def(
            py::init([](int spreading_factor, int scrambling, const std::string &detector,
                        int rx_antennas, const py::object &channel, float noise) {
                return mdmc_decoder::make(spreading_factor, scrambling, detector, rx_antennas,
                                          flat_gains(channel, rx_antennas), noise);
            }),
            "spreading_factor"_a = 128, "scrambling"_a = 1, "detector"_a = "ml",
            "rx_antennas"_a = 1, "channel"_a = py::tuple(), "noise"_a = 1,
            "detector is 'conventional', 'sml', 'multistage', 'ml' or 'canceller'. The last three\n"
            "arguments are the Rake's; a rake_combiner's tags replace channel and noise.")
        .def("set_channel", &set_gains<mdmc_decoder>, "channel"_a, "noise"_a,
             "As fde_equalizer.set_channel.");
}

const binding mdmc_binding([](py::module_ &module) {
    bind_mdmc_blocks(module);
    bind_mdmc_kernels(kernels_of(module));
});

} // namespace
} // namespace gr::mccdma
