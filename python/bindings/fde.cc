/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The FDE stages, as blocks and as functions on NumPy arrays. */
#include "kernels.h"

#include "stages/fde_config.h"
#include <gnuradio/mccdma/canceller.h>
#include <gnuradio/mccdma/equalizer.h>
#include <gnuradio/mccdma/spreader.h>

namespace gr::mccdma
{
namespace
{

code_rows rows_of(const py::object &matrix)
{
    const char *const shapeless = "matrix must have a row of chips for each code";
    if (!py::isinstance<py::iterable>(matrix) || py::isinstance<py::str>(matrix))
        throw std::invalid_argument(shapeless);
    /* The rows of a numpy.matrix have two axes. */
    const py::object plain = py::isinstance<py::array>(matrix)
                                 ? py::module_::import("numpy").attr("asarray")(matrix)
                                 : matrix;
    code_rows rows;
    std::size_t total = 0;
    for (const py::handle row : plain) {
        if (!py::isinstance<py::sequence>(row))
            throw std::invalid_argument(shapeless);
        in_range("the number of codes", static_cast<long>(rows.size() + 1), 1,
                 MCCDMA_MAX_MATRIX_CODES);
        if ((total += py::len(row)) > MCCDMA_MAX_MATRIX_CHIPS)
            throw std::invalid_argument("the chips of all codes must be at most " +
                                        std::to_string(MCCDMA_MAX_MATRIX_CHIPS));
        const auto chips = complex_array("matrix", py::reinterpret_borrow<py::object>(row));
        if (chips.ndim() != 1)
            throw std::invalid_argument(shapeless);
        rows.emplace_back(chips.data(), chips.data() + chips.size());
    }
    return rows;
}

template <bool Forward>
array<gr_complex> spreading(const py::object &values, const sized_spreader &spreader,
                            const py::object &powers, std::uint64_t first)
{
    const std::size_t codes = spreader.codes, factor = spreader.spreading_factor;
    if (!powers.is_none()) {
        const auto weights = real_array("powers", powers);
        if (weights.ndim() != 1 || row_length(weights) != codes)
            throw std::invalid_argument("powers must have a value for each of the " +
                                        std::to_string(codes) + " codes");
        checked(mccdma_spreader_set_codes, spreader.object.get(), spreader.codes, weights.data());
    }
    const char *name = Forward ? "symbols" : "chips";
    const auto input = complex_array(name, values);
    const auto periods = whole_groups(name, input, Forward ? codes : factor, "a period");
    return by_rows<gr_complex>(input, periods * (Forward ? factor : codes), [&](auto in, auto out) {
        (Forward ? mccdma_spread : mccdma_despread)(spreader.object.get(), in, first, periods, out);
    });
}

template <bool Forward>
array<gr_complex> by_walsh(const py::object &values, int spreading_factor, int codes,
                           const py::object &powers, int scrambling, std::uint64_t first)
{
    return spreading<Forward>(values, walsh_spreader(spreading_factor, codes, scrambling), powers,
                              first);
}

array<gr_complex> spread_by_matrix(const py::object &symbols, const py::object &matrix,
                                   const py::object &powers, int scrambling, std::uint64_t first)
{
    return spreading<true>(symbols, matrix_spreader(rows_of(matrix), scrambling, "matched"), powers,
                           first);
}

array<gr_complex> despread_by_matrix(const py::object &chips, const py::object &matrix,
                                     const py::object &powers, int scrambling, std::uint64_t first,
                                     const std::string &detector)
{
    return spreading<false>(chips, matrix_spreader(rows_of(matrix), scrambling, detector), powers,
                            first);
}

double despread_noise(double noise, const py::object &matrix, const std::string &detector)
{
    return mccdma_despread_noise(matrix_spreader(rows_of(matrix), 0, detector).object.get(), noise);
}

py::tuple equalize(const py::object &received, const py::object &channel, float noise, int block,
                   int prefix, const std::string &criterion)
{
    const auto input = antenna_array("received", received);
    const auto gains = antenna_array("channel", channel);
    const auto antennas = static_cast<unsigned>(input.shape(0));
    if (gains.shape(0) != antennas)
        throw std::invalid_argument("channel must have a row for each of the " +
                                    std::to_string(antennas) + " antennas, not " +
                                    std::to_string(gains.shape(0)));
    const auto config = equalizer_config_of(block, prefix, antennas, criterion);
    const owned<mccdma_equalizer> equalizer(checked(mccdma_equalizer_create, &config),
                                            mccdma_equalizer_destroy);
    const mccdma_channel state{antennas, 1, static_cast<unsigned>(row_length(gains)), gains.data(),
                               noise};
    checked(mccdma_equalizer_set_channel, equalizer.get(), &state);

    const auto blocks = whole_groups("received", input, prefix + block, "a prefixed block");
    array<gr_complex> chips(static_cast<py::ssize_t>(blocks * block));
    const auto rows = row_starts(input.data(), input);
    gr_complex *out = chips.mutable_data();
    {
        const py::gil_scoped_release released;
        mccdma_equalize(equalizer.get(), rows.data(), blocks, out);
    }
    return py::make_tuple(chips, mccdma_equalizer_noise(equalizer.get()));
}

py::tuple fde_weights(const py::object &channel, float noise, int block,
                      const std::string &equalizer, const std::string &criterion)
{
    const auto rows = antenna_array("channel", channel);
    if (rows.size() == 0)
        throw std::invalid_argument("channel must have at least 1 tap");
    const int antennas = static_cast<int>(rows.shape(0));
    const std::vector<gr_complex> gains(rows.data(), rows.data() + rows.size());
    const auto transmit =
        transmit_fde::make(block, antennas, criterion, equalizer, gains, noise)->weights();
    const auto receive =
        fde_equalizer::make(block, 0, antennas, criterion, equalizer, gains, noise)->weights();
    std::vector<py::ssize_t> shape{block};
    if (complex_array("channel", channel).ndim() == 2)
        shape = {antennas, block};
    return py::make_tuple(array<gr_complex>(block, transmit.data()),
                          array<gr_complex>(shape, receive.data()));
}

void bind_fde_kernels(py::module_ kernels)
{
    kernels.def("spread", &by_walsh<true>, "symbols"_a, "spreading_factor"_a, "codes"_a,
                "powers"_a = py::none(), "scrambling"_a = 1, "first"_a = 0,
                "Each period of codes symbols becomes spreading_factor chips of unit power.\n"
                "first counts the periods before these in the scrambling code; code 0 is none.");
    kernels.def("despread", &by_walsh<false>, "chips"_a, "spreading_factor"_a, "codes"_a,
                "powers"_a = py::none(), "scrambling"_a = 1, "first"_a = 0,
                "The inverse of spread.");
    kernels.def("spread", &spread_by_matrix, "symbols"_a, "matrix"_a, py::kw_only(),
                "powers"_a = py::none(), "scrambling"_a = 1, "first"_a = 0,
                "With any codes: matrix has a row for each, which is scaled to a mean power of 1.");
    kernels.def("despread", &despread_by_matrix, "chips"_a, "matrix"_a, py::kw_only(),
                "powers"_a = py::none(), "scrambling"_a = 1, "first"_a = 0,
                "detector"_a = "decorrelator",
                "With any codes. detector is 'decorrelator' or 'matched'; both have a gain of 1.");
    kernels.def("despread_noise", &despread_noise, "noise"_a, "matrix"_a,
                "detector"_a = "decorrelator",
                "The variance of a despread symbol's noise and interference, given the noise per\n"
                "chip: the mean over the codes, at equal powers.");
    kernels.def(
        "equalize", &equalize, "received"_a, "channel"_a, "noise"_a, "block"_a = 256,
        "prefix"_a = 32, "criterion"_a = "mmse",
        "Equalises prefixed blocks, given an impulse response and the noise per chip. Both\n"
        "arrays may have a row per antenna. Returns the chips and their error variance.");
    kernels.def("fde_weights", &fde_weights, "channel"_a, "noise"_a, "block"_a = 256,
                "equalizer"_a = "joint", "criterion"_a = "mmse",
                "(transmit, receive): each end's weight for every FFT bin.\n\n"
                "channel is a chip-spaced impulse response, or a row of one for each antenna, and\n"
                "then receive has such rows too. noise is the variance per chip. equalizer is\n"
                "'receive', 'transmit' or 'joint'. transmit has a mean square of 1, and receive\n"
                "gives the whole chain a mean gain of 1.");
}

template <typename Block>
block_class<Block> bind_spreading(py::module_ &module, const char *name, const char *summary)
{
    return block_class<Block>(module, name, summary)
        .def(py::init(py::overload_cast<int, int, const std::vector<float> &, int>(&Block::make)),
             "spreading_factor"_a, "codes"_a, "powers"_a = std::vector<float>(), "scrambling"_a = 1,
             "Uses Walsh rows 0 to codes - 1. powers holds their relative powers, or nothing for\n"
             "equal ones. scrambling numbers the complex scrambling code; 0 is none.")
        .def("set_powers", &Block::set_powers, "powers"_a, "Sets the codes' relative powers.");
}

void bind_spreaders(py::module_ &module)
{
    bind_spreading<spreader>(module, "spreader", "codes symbols in, spreading_factor chips out.")
        .def(py::init(
                 [](const py::object &matrix, const std::vector<float> &powers, int scrambling) {
                     return spreader::make(rows_of(matrix), powers, scrambling);
                 }),
             "matrix"_a, "powers"_a = std::vector<float>(), "scrambling"_a = 1,
             "Uses any codes: matrix has a row for each, which is scaled to a mean power of 1.");
    bind_spreading<despreader>(module, "despreader",
                               "spreading_factor chips in, codes symbols out.")
        .def(py::init([](const py::object &matrix, const std::vector<float> &powers, int scrambling,
                         const std::string &detector) {
                 return despreader::make(rows_of(matrix), powers, scrambling, detector);
             }),
             "matrix"_a, "powers"_a = std::vector<float>(), "scrambling"_a = 1,
             "detector"_a = "decorrelator",
             "Uses any codes. detector is 'decorrelator' or 'matched'; both have a gain of 1.");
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
        .def("set_channel", &set_gains<transmit_fde>, "channel"_a, "noise"_a,
             "As fde_equalizer.set_channel.")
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
        .def("set_channel", &set_gains<fde_equalizer>, "channel"_a, "noise"_a,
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
        .def("set_channel", &set_gains<fde_canceller>, "channel"_a, "noise"_a,
             "As fde_equalizer.set_channel.");
}

const binding fde_binding([](py::module_ &module) {
    bind_spreaders(module);
    bind_transmit_fde(module);
    bind_equalizer(module);
    bind_canceller(module);
    bind_fde_kernels(kernels_of(module));
});

} // namespace
} // namespace gr::mccdma
