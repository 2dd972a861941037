/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The MC-CDMA stages, as blocks and as functions on NumPy arrays. */
#include "kernels.h"

#include "stages/mc_cdma_config.h"

namespace gr::mccdma
{
namespace
{

using rate_list = std::vector<int>;

array<gr_complex> matrix_of(const std::vector<gr_complex> &values, int columns)
{
    return array<gr_complex>({static_cast<int>(values.size()) / columns, columns}, values.data());
}

/* A signature matrix, nested or row after row, as the blocks take it. */
std::vector<gr_complex> flat_matrix(const py::object &signatures, int columns)
{
    const auto values = complex_array("signatures", signatures);
    if (values.ndim() > 1 && static_cast<int>(row_length(values)) != columns)
        throw std::invalid_argument("signatures must have " + std::to_string(columns) +
                                    " columns, not " + std::to_string(row_length(values)));
    return {values.data(), values.data() + values.size()};
}

py::list assign_codes(int subcarriers, const std::string &access, const rate_list &rates)
{
    const auto modem = multicarrier_of({subcarriers, 0, access, rates});
    const auto *layout = mccdma_multicarrier_get_layout(modem.get());
    py::list users;
    for (unsigned index = 0; index < layout->users; index++) {
        const auto &user = layout->user[index];
        users.append(py::dict("first"_a = user.first, "symbols"_a = user.symbols,
                              "length"_a = user.length, "row"_a = user.row));
    }
    return users;
}

array<gr_complex> mc_cdma_modulate(const py::object &symbols, int subcarriers, int prefix,
                                   const std::string &access, const rate_list &rates, bool chirp)
{
    const auto modem = multicarrier_of({subcarriers, prefix, access, rates, chirp});
    const auto *layout = mccdma_multicarrier_get_layout(modem.get());
    const auto input = complex_array("symbols", symbols);
    const auto frames = whole_groups("symbols", input, layout->symbols, "a frame");
    return by_rows<gr_complex>(input, frames * layout->chips, [&](auto in, auto out) {
        mccdma_multicarrier_modulate(modem.get(), in, frames, out);
    });
}

/* Borrows `gains`, whose axes are tap; antenna and tap; or antenna, user and tap. */
mccdma_channel users_channel(const array<gr_complex> &gains, unsigned rx_antennas)
{
    const auto rows = gains.ndim() > 1 ? gains.shape(0) : 1;
    if (gains.ndim() > 3 || rows != rx_antennas)
        throw std::invalid_argument("channel must have at most 3 axes, and a row for each of the " +
                                    std::to_string(rx_antennas) + " antennas");
    return {rx_antennas, static_cast<unsigned>(gains.ndim() == 3 ? gains.shape(1) : 1),
            static_cast<unsigned>(row_length(gains)), gains.data(), 0};
}

py::tuple mc_cdma_demodulate(const py::object &received, const py::object &channel, int subcarriers,
                             int prefix, const std::string &access, const rate_list &rates,
                             bool chirp)
{
    const auto modem = multicarrier_of({subcarriers, prefix, access, rates, chirp});
    const auto *layout = mccdma_multicarrier_get_layout(modem.get());
    const auto input = antenna_array("received", received);
    const unsigned antennas = in_range("the antennas", input.shape(0), 1, MCCDMA_MAX_ANTENNAS);
    const std::size_t frames = whole_groups("received", input, layout->chips, "a frame");
    const std::size_t rows = std::size_t{antennas} * layout->subcarriers;

    const auto gains = complex_array("channel", channel);
    const auto state = users_channel(gains, antennas);
    array<gr_complex> vectors({frames, rows}), signatures({rows, std::size_t{layout->symbols}});
    checked(mccdma_multicarrier_signatures, modem.get(), &state, signatures.mutable_data());
    const auto starts = row_starts(input.data(), input);
    gr_complex *out = vectors.mutable_data();
    {
        const py::gil_scoped_release released;
        mccdma_multicarrier_demodulate(modem.get(), starts.data(), antennas, frames, out);
    }
    return py::make_tuple(vectors, signatures);
}

py::tuple sic_detect(const py::object &vectors, const py::object &signatures, float noise,
                     const std::string &detector, const std::string &modulation,
                     const std::string &ordering, const std::string &decisions,
                     const std::vector<float> &powers)
{
    const auto matrix = complex_array("signatures", signatures);
    if (matrix.ndim() != 2)
        throw std::invalid_argument("signatures must have 2 axes, not " +
                                    std::to_string(matrix.ndim()));
    const auto config = sic_config_of(matrix.shape(0), matrix.shape(1),
                                      {detector, modulation, ordering, decisions});
    const owned<mccdma_sic> sic(checked(mccdma_sic_create, &config), mccdma_sic_destroy);
    checked(mccdma_sic_set_channel, sic.get(), matrix.data(),
            amplitudes_of(powers, config.columns).data(), noise);

    const auto input = complex_array("vectors", vectors);
    const std::size_t each = whole_groups("vectors", input, config.rows, "a vector");
    std::vector<std::size_t> shape(input.shape(), input.shape() + input.ndim());
    shape.back() = each * config.columns;
    array<gr_complex> symbols(shape);
    shape.back() *= mccdma_bits_per_symbol(config.modulation);
    array<float> llrs(shape), sinr(static_cast<py::ssize_t>(config.columns));
    mccdma_sic_sinr(sic.get(), sinr.mutable_data());
    const std::size_t count = input.size() / config.rows;
    gr_complex *estimates = symbols.mutable_data();
    float *ratios = llrs.mutable_data();
    {
        const py::gil_scoped_release released;
        mccdma_sic_detect(sic.get(), input.data(), count, estimates, ratios, nullptr);
    }
    return py::make_tuple(llrs, symbols, sinr);
}

void bind_mc_cdma_kernels(py::module_ kernels)
{
    kernels.def("mc_cdma_modulate", &mc_cdma_modulate, "symbols"_a, "subcarriers"_a = 16,
                "prefix"_a = 8, "access"_a = "mfsl", "rates"_a = rate_list{16}, "chirp"_a = true,
                "Frames of symbols, each user after user, to chips with their prefixes.");
    kernels.def("mc_cdma_demodulate", &mc_cdma_demodulate, "received"_a, "channel"_a,
                "subcarriers"_a = 16, "prefix"_a = 8, "access"_a = "mfsl",
                "rates"_a = rate_list{16}, "chirp"_a = true,
                "Gives a vector for each frame, and the signature matrix. An uplink's channel has\n"
                "the axes antenna, user and tap.");
    kernels.def("sic_detect", &sic_detect, "vectors"_a, "signatures"_a, "noise"_a,
                "detector"_a = "mmse-sic", "modulation"_a = "qpsk", "ordering"_a = "none",
                "decisions"_a = "soft", "powers"_a = std::vector<float>(),
                "Gives the LLRs, the symbols' estimates and each column's SINR.");
}

void bind_multicarrier_blocks(py::module_ &module)
{
    module.def(
        "assign_codes", &assign_codes, "subcarriers"_a, "access"_a, "rates"_a,
        "For each user, a dict: its first symbol in a frame, its number of symbols, and the\n"
        "length and row of its (first) Walsh code.");
    block_class<mc_cdma_modulator>(module, "mc_cdma_modulator",
                                   "A frame's symbols in, user after user; its chips out.")
        .def(py::init([](int subcarriers, int prefix, const std::string &access,
                         const rate_list &rates, bool chirp, int user) {
                 return mc_cdma_modulator::make({subcarriers, prefix, access, rates, chirp}, user);
             }),
             "subcarriers"_a = 16, "prefix"_a = 8, "access"_a = "mfsl", "rates"_a = rate_list{16},
             "chirp"_a = true, "user"_a = -1,
             "access is 'ufsl', 'cfsl', 'mfsl' or 'vsl'. rates holds each user's symbols a frame.\n"
             "With a user other than -1, the input holds only that user's symbols.")
        .def("symbols", &mc_cdma_modulator::symbols, "The input items of a frame.")
        .def("chips", &mc_cdma_modulator::chips, "The output items of a frame.");
    block_class<mc_cdma_demodulator>(module, "mc_cdma_demodulator",
                                     "A frame's chips in from each antenna, its subcarriers out.")
        .def(py::init([](int subcarriers, int prefix, const std::string &access,
                         const rate_list &rates, bool chirp, const std::string &direction,
                         int rx_antennas, const py::object &channel, float noise) {
                 return mc_cdma_demodulator::make({subcarriers, prefix, access, rates, chirp},
                                                  direction, rx_antennas,
                                                  flat_gains(channel, rx_antennas), noise);
             }),
             "subcarriers"_a = 16, "prefix"_a = 8, "access"_a = "mfsl", "rates"_a = rate_list{16},
             "chirp"_a = true, "direction"_a = "downlink", "rx_antennas"_a = 1,
             "channel"_a = py::tuple(), "noise"_a = 0,
             "The first five are the modulator's. direction is 'downlink' or 'uplink'.")
        .def(
            "set_channel", &set_gains<mc_cdma_demodulator>, "channel"_a, "noise"_a,
            "As fde_equalizer.set_channel. In an uplink each antenna has a response for each user.")
        .def(
            "signatures",
            [](mc_cdma_demodulator &self) { return matrix_of(self.signatures(), self.symbols()); },
            "The present matrix, with a column for each symbol.");
}

template <typename Block>
block_class<Block> signature_class(py::module_ &module, const char *name, const char *summary)
{
    return block_class<Block>(module, name, summary)
        .def(
            "set_signatures",
            [](Block &self, const py::object &signatures, float noise) {
                self.set_signatures(flat_matrix(signatures, self.columns()), noise);
            },
            "signatures"_a, "noise"_a,
            "signatures is nested or row after row. noise is the complex variance per row.");
}

void bind_sic_blocks(py::module_ &module)
{
    signature_class<sic_detector>(module, "sic_detector", "Vectors in; LLRs, symbols or bits out.")
        .def(py::init([](int rows, int columns, const std::string &detector,
                         const std::string &modulation, const std::string &ordering,
                         const std::string &decisions, const std::string &output,
                         const py::object &signatures, float noise,
                         const std::vector<float> &powers) {
                 return sic_detector::make(rows, columns,
                                           {detector, modulation, ordering, decisions, output},
                                           flat_matrix(signatures, columns), noise, powers);
             }),
             "rows"_a = 16, "columns"_a = 16, "detector"_a = "mmse-sic", "modulation"_a = "qpsk",
             "ordering"_a = "none", "decisions"_a = "soft", "output"_a = "llrs",
             "signatures"_a = py::tuple(), "noise"_a = 0, "powers"_a = std::vector<float>(),
             "detector is 'mf', 'zf' or 'mmse', with or without '-sic'; ordering is 'none',\n"
             "'power' or 'sinr'; decisions is 'soft' or 'hard'; output is 'llrs', 'symbols' or\n"
             "'bits'. Without signatures the output is 0.")
        .def("set_powers", &sic_detector::set_powers, "powers"_a, "One a column; empty is ones.")
        .def("sinr", &sic_detector::sinr, "For each column, if earlier decisions are right.");
    signature_class<power_control>(module, "power_control", "Gives each symbol its power for SIC.")
        .def(
            py::init([](int rows, int columns, const std::string &detector,
                        const std::string &power, const std::string &constraint, double cap,
                        const std::string &modulation, const std::vector<int> &owners,
                        const py::object &signatures, float noise) {
                return power_control::make(rows, columns,
                                           {detector, power, constraint, cap, modulation, owners},
                                           flat_matrix(signatures, columns), noise);
            }),
            "rows"_a = 16, "columns"_a = 16, "detector"_a = "mmse-sic", "power"_a = "equal-ber",
            "constraint"_a = "short", "cap"_a = 10, "modulation"_a = "qpsk",
            "owners"_a = std::vector<int>(), "signatures"_a = py::tuple(), "noise"_a = 0,
            "power is 'equal', 'equal-received', 'equal-ber' or 'optimal'; constraint is 'short',\n"
            "'long' or 'long-each'. owners gives each column's user. Without signatures every\n"
            "power is 1.")
        .def("powers", &power_control::powers, "The present power of each column.");
}

const binding mc_cdma_stages_binding([](py::module_ &module) {
    bind_multicarrier_blocks(module);
    bind_sic_blocks(module);
    bind_mc_cdma_kernels(kernels_of(module));
});

} // namespace
} // namespace gr::mccdma
