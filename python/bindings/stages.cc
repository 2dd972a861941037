/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The stages of a hand-wired chain. */
#include "kernels.h"

#include <gnuradio/mccdma/canceller.h>
#include <gnuradio/mccdma/coding.h>
#include <gnuradio/mccdma/equalizer.h>
#include <gnuradio/mccdma/spreader.h>

namespace gr::mccdma
{
namespace
{

void bind_coding(py::module_ &module)
{
    module.def("coded_bits", &coded_bits, "fec"_a, "code_rate"_a, "bits"_a,
               "The length of the codeword, tails included, for a message of so many bits.");
    block_class<fec_encoder>(module, "fec_encoder", "Message bits in, codewords out; a bit a byte.")
        .def(py::init(&fec_encoder::make), "fec"_a = "turbo", "code_rate"_a = "1/2",
             "bits"_a = 1024,
             "fec is 'none', 'conv' or 'turbo'; code_rate is '1/4' (conv only), '1/3', '1/2',\n"
             "'2/3' or '3/4'; bits is the length of a message, 1 to 131072.");
    block_class<fec_decoder>(module, "fec_decoder", "LLRs of codewords in, message bits out.")
        .def(py::init(&fec_decoder::make), "fec"_a = "turbo", "code_rate"_a = "1/2",
             "bits"_a = 1024, "iterations"_a = 8, "decoder"_a = "max-log",
             "As fec_encoder. iterations is the most that the turbo decoder runs, 1 to 64.\n"
             "decoder is 'max-log', for LLRs of any scale, or 'log-map', for true LLRs.");
    block_class<mapper>(module, "mapper", "A bit a byte in, Gray-mapped symbols of unit power out.")
        .def(py::init(&mapper::make), "modulation"_a = "qpsk",
             "modulation is 'bpsk', 'qpsk' or '16qam'.");
    block_class<demapper>(module, "demapper", "Symbols in, max-log LLRs ln(P(0) / P(1)) out.")
        .def(py::init(&demapper::make), "modulation"_a = "qpsk", "noise"_a = 1,
             "noise is the complex variance per symbol, until a noise tag or message sets it.")
        .def("set_noise", &demapper::set_noise, "noise"_a, "Sets the variance per symbol.");
}

template <typename Block>
void bind_spreading(py::module_ &module, const char *name, const char *summary)
{
    block_class<Block>(module, name, summary)
        .def(py::init(&Block::make), "spreading_factor"_a, "codes"_a,
             "powers"_a = std::vector<float>(), "scrambling"_a = 1,
             "Uses Walsh rows 0 to codes - 1. powers holds their relative powers, or nothing for\n"
             "equal ones. scrambling numbers the complex scrambling code; 0 is none.")
        .def("set_powers", &Block::set_powers, "powers"_a, "Sets the codes' relative powers.");
}

void bind_transmit_fde(py::module_ &module)
{
    block_class<transmit_fde>(module, "transmit_fde",
                              "Weighs blocks of chips for the channel ahead.")
        .def(py::init([](int block, int rx_antennas, const std::string &criterion,
                         const std::string &equalizer, const py::object &channel, float noise) {
                 return transmit_fde::make(block, rx_antennas, criterion, equalizer,
                                           flat_gains(channel, rx_antennas), noise);
             }),
             "block"_a = 256, "rx_antennas"_a = 1, "criterion"_a = "mmse", "equalizer"_a = "joint",
             "channel"_a = py::tuple(), "noise"_a = 0,
             "The arguments are those of the fde_equalizer at the far end.")
        .def(
            "set_channel",
            [](transmit_fde &self, const py::object &channel, float noise) {
                self.set_channel(flat_gains(channel, self.rx_antennas()), noise);
            },
            "channel"_a, "noise"_a, "As fde_equalizer.set_channel.")
        .def("weights", &transmit_fde::weights, "One for each FFT bin, with a mean square of 1.");
}

void bind_equalizer(py::module_ &module)
{
    block_class<prefix_adder>(module, "prefix_adder", "Puts each block's last chips before it.")
        .def(py::init(&prefix_adder::make), "block"_a = 256, "prefix"_a = 32, "Both are in chips.");
    block_class<fde_equalizer>(module, "fde_equalizer",
                               "Prefixed blocks in from each antenna, equalised chips out.")
        .def(py::init([](int block, int prefix, int rx_antennas, const std::string &criterion,
                         const std::string &equalizer, const py::object &channel, float noise) {
                 return fde_equalizer::make(block, prefix, rx_antennas, criterion, equalizer,
                                            flat_gains(channel, rx_antennas), noise);
             }),
             "block"_a = 256, "prefix"_a = 32, "rx_antennas"_a = 1, "criterion"_a = "mmse",
             "equalizer"_a = "receive", "channel"_a = py::tuple(), "noise"_a = 0,
             "criterion is 'mmse' or 'zf'. channel and noise are as in set_channel, and hold\n"
             "until a channel tag or message replaces them. equalizer is 'receive', or 'transmit'\n"
             "or 'joint' behind a transmit_fde that has the same channel state.")
        .def(
            "set_channel",
            [](fde_equalizer &self, const py::object &channel, float noise) {
                self.set_channel(flat_gains(channel, self.input_signature()->max_streams()), noise);
            },
            "channel"_a, "noise"_a,
            "channel is a chip-spaced impulse response for each antenna, nested or end to end;\n"
            "empty means gain 1. noise is the complex variance per input chip.")
        .def("weights", &fde_equalizer::weights, "For each antenna in turn, one for each FFT bin.")
        .def("output_noise", &fde_equalizer::output_noise,
             "The variance per output chip of noise plus residual interference.");
}

void bind_canceller(py::module_ &module)
{
    block_class<fde_canceller>(
        module, "fde_canceller",
        "Prefixed blocks in, LLRs out, with inter-chip interference cancelled.")
        .def(py::init([](int block, int prefix, int spreading_factor, int codes, int scrambling,
                         const std::string &modulation, int cancellations, int rx_antennas,
                         const py::object &channel, float noise) {
                 return fde_canceller::make(block, prefix, spreading_factor, codes, scrambling,
                                            modulation, cancellations, rx_antennas,
                                            flat_gains(channel, rx_antennas), noise);
             }),
             "block"_a = 256, "prefix"_a = 32, "spreading_factor"_a = 256, "codes"_a = 256,
             "scrambling"_a = 1, "modulation"_a = "qpsk", "cancellations"_a = 3,
             "rx_antennas"_a = 1, "channel"_a = py::tuple(), "noise"_a = 0,
             "cancellations counts the passes after the first, 0 to 16. The rest are as in\n"
             "fde_equalizer, despreader and demapper.")
        .def(
            "set_channel",
            [](fde_canceller &self, const py::object &channel, float noise) {
                self.set_channel(flat_gains(channel, self.input_signature()->max_streams()), noise);
            },
            "channel"_a, "noise"_a, "As fde_equalizer.set_channel.");
}

const binding stages_binding([](py::module_ &module) {
    bind_coding(module);
    bind_spreading<spreader>(module, "spreader", "codes symbols in, spreading_factor chips out.");
    bind_spreading<despreader>(module, "despreader",
                               "spreading_factor chips in, codes symbols out.");
    bind_transmit_fde(module);
    bind_equalizer(module);
    bind_canceller(module);
});

} // namespace

std::vector<gr_complex> flat_gains(const py::object &gains, int rx_antennas)
{
    const py::object array = py::module_::import("numpy").attr("asarray")(gains, "complex64");
    if (array.attr("ndim").cast<int>() > 1 && static_cast<int>(py::len(array)) != rx_antennas)
        throw std::invalid_argument("channel must have a row for each of the " +
                                    std::to_string(rx_antennas) + " antennas, not " +
                                    std::to_string(py::len(array)));
    return array.attr("ravel")().attr("tolist")().cast<std::vector<gr_complex>>();
}

} // namespace gr::mccdma
