/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The weights of both ends, as NumPy arrays. */
#include "kernels.h"

#include <gnuradio/mccdma/equalizer.h>

namespace gr::mccdma
{
namespace
{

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

const binding fde_weights_binding([](py::module_ &module) {
    py::module_ kernels = kernels_of(module);
    kernels.def("fde_weights", &fde_weights, "channel"_a, "noise"_a, "block"_a = 256,
                "equalizer"_a = "joint", "criterion"_a = "mmse",
                "(transmit, receive): each end's weight for every FFT bin.\n\n"
                "channel is a chip-spaced impulse response, or a row of one for each antenna, and\n"
                "then receive has such rows too. noise is the variance per chip. equalizer is\n"
                "'receive', 'transmit' or 'joint'. transmit has a mean square of 1, and receive\n"
                "gives the whole chain a mean gain of 1.");
});

} // namespace
} // namespace gr::mccdma
