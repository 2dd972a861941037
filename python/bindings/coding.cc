/* SPDX-License-Identifier: GPL-3.0-or-later */
/* FEC and mapping, which all schemes share, as blocks and as functions on NumPy arrays. */
#include "kernels.h"

#include "stages/fec_config.h"

#include <cmath>

namespace gr::mccdma
{
namespace
{

array<gr_complex> map_bits(const py::object &bits, const std::string &name)
{
    const auto modulation = modulation_of(name);
    const auto input = bit_array("bits", bits);
    const auto count = whole_groups("bits", input, mccdma_bits_per_symbol(modulation), "a symbol");
    return by_rows<gr_complex>(input, count,
                               [=](auto in, auto out) { mccdma_map(modulation, in, count, out); });
}

array<float> demap(const py::object &symbols, const std::string &name, float noise)
{
    const auto modulation = modulation_of(name);
    if (!std::isfinite(noise) || noise < 0)
        throw std::invalid_argument("noise must be finite and not negative");
    const auto input = complex_array("symbols", symbols);
    const auto count = row_length(input);
    return by_rows<float>(
        input, count * mccdma_bits_per_symbol(modulation),
        [=](auto in, auto out) { mccdma_demap(modulation, in, count, noise, out); });
}

array<std::uint8_t> fec_encode(const py::object &bits, const std::string &fec,
                               const std::string &code_rate)
{
    const auto input = bit_array("bits", bits);
    const auto length = in_range("the length of a message", static_cast<long>(row_length(input)), 1,
                                 max_message_bits);
    const sized_code sized(fec, code_rate, static_cast<int>(length));
    return by_rows<std::uint8_t>(input, sized.coded, [&](auto in, auto out) {
        mccdma_fec_encode(sized.code.get(), in, out);
    });
}

array<std::uint8_t> fec_decode(const py::object &llrs, int bits, const std::string &fec,
                               const std::string &code_rate, int iterations,
                               const std::string &decoder)
{
    const auto input = real_array("llrs", llrs);
    const sized_code sized(fec, code_rate, bits, iterations, decoder);
    if (row_length(input) != sized.coded)
        throw std::invalid_argument("the last axis of llrs must hold one codeword of " +
                                    std::to_string(sized.coded) + ", not " +
                                    std::to_string(row_length(input)));
    return by_rows<std::uint8_t>(
        input, bits, [&](auto in, auto out) { mccdma_fec_decode(sized.code.get(), in, out); });
}

void bind_coding_kernels(py::module_ kernels)
{
    kernels.def(
        "map", &map_bits, "bits"_a, "modulation"_a = "qpsk",
        "Gray-mapped symbols of unit power; modulation is 'bpsk', 'qpsk', '16qam' or '64qam'.");
    kernels.def("demap", &demap, "symbols"_a, "modulation"_a = "qpsk", "noise"_a = 1,
                "Max-log LLRs ln(P(0) / P(1)); noise is the complex variance per symbol.");
    kernels.def("fec_encode", &fec_encode, "bits"_a, "fec"_a = "turbo", "code_rate"_a = "1/2",
                "A codeword for each message along the last axis.");
    kernels.def("fec_decode", &fec_decode, "llrs"_a, "bits"_a, "fec"_a = "turbo",
                "code_rate"_a = "1/2", "iterations"_a = 8, "decoder"_a = "max-log",
                "A message of so many bits for each codeword of LLRs along the last axis.");
}

void bind_coding_blocks(py::module_ &module)
{
    module.def("coded_bits", &coded_bits, "fec"_a, "code_rate"_a, "bits"_a,
               "The length of the codeword, tails included, for a message of so many bits.");
    block_class<fec_encoder>(module, "fec_encoder", "Message bits in, codewords out; a bit a byte.")
        .def(py::init(&fec_encoder::make), "fec"_a = "turbo", "code_rate"_a = "1/2",
             "bits"_a = 1024,
             "fec is 'none', 'conv' or 'turbo'; code_rate is '1/4' (conv only), '1/3', '1/2',\n"
             "'2/3', '3/4' or '5/6'; bits is the length of a message, 1 to 131072.");
    block_class<fec_decoder>(module, "fec_decoder", "LLRs of codewords in, message bits out.")
        .def(py::init(&fec_decoder::make), "fec"_a = "turbo", "code_rate"_a = "1/2",
             "bits"_a = 1024, "iterations"_a = 8, "decoder"_a = "max-log",
             "As fec_encoder. iterations is the most that the turbo decoder runs, 1 to 64.\n"
             "decoder is 'max-log', for LLRs of any scale, or 'log-map', for true LLRs.");
    block_class<mapper>(module, "mapper", "A bit a byte in, Gray-mapped symbols of unit power out.")
        .def(py::init(&mapper::make), "modulation"_a = "qpsk",
             "modulation is 'bpsk', 'qpsk', '16qam' or '64qam'.");
    block_class<demapper>(module, "demapper", "Symbols in, max-log LLRs ln(P(0) / P(1)) out.")
        .def(py::init(&demapper::make), "modulation"_a = "qpsk", "noise"_a = 1,
             "noise is the complex variance per symbol, until a noise tag or message sets it.")
        .def("set_noise", &demapper::set_noise, "noise"_a, "Sets the variance per symbol.");
}

const binding coding_binding([](py::module_ &module) {
    bind_coding_blocks(module);
    bind_coding_kernels(kernels_of(module));
});

} // namespace
} // namespace gr::mccdma
