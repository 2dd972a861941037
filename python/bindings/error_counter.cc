/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "binding.h"

#include <gnuradio/mccdma/error_counter.h>
#include <mccdma/error_rate.h>

namespace gr::mccdma
{
namespace
{

std::uint64_t payload_seed(const py::object &seed)
{
    try {
        return seed.cast<std::uint64_t>();
    } catch (const py::cast_error &) {
        throw std::invalid_argument("seed must be a whole number from 0 to 2^64 - 1, not " +
                                    py::repr(seed).cast<std::string>());
    }
}

void bind_error_counter(py::module_ &module)
{
    block_class<test_source>(module, "test_source",
                             "Gives bursts of bits that follow from a seed and a sequence number.")
        .def(py::init([](long bits, const py::object &seed, long bursts, const std::string &output,
                         const std::string &length_tag) {
                 return test_source::make(bits, payload_seed(seed), bursts, output, length_tag);
             }),
             "bits"_a, "seed"_a = 0, "bursts"_a = 0, "output"_a = "bits",
             "length_tag"_a = "packet_len",
             "Ends after `bursts` bursts, or with 0 never. The output 'bits' has one to a byte\n"
             "and `burst` tags; 'packets' has eight and `length_tag`, for a transmitter.")
        .def("set_linger", &test_source::set_linger, "linger"_a,
             "While set, the block idles after its last burst instead of ending.");

    block_class<error_counter>(module, "error_counter",
                               "Counts wrong bits and lost bursts against a test_source.")
        .def(py::init([](long bits, const py::object &seed, const std::string &input, long bursts,
                         int user) {
                 return error_counter::make(bits, payload_seed(seed), input, bursts, user);
             }),
             "bits"_a, "seed"_a = 0, "input"_a = "bits", "bursts"_a = 0, "user"_a = -1,
             "bits, seed and bursts are the source's; bursts may be 0 for unknown. input is\n"
             "'bits', 'llrs' or 'pdu'. Unless user is -1, other users' bursts are left out.")
        .def("stats", &error_counter::stats, without_gil(),
             "A dict of ber and per (None at first), each with _low and _high, and of bits,\n"
             "bit_errors, bursts, bad_bursts, short_bursts, missed, duplicates and restarts.")
        .def("summary", &error_counter::summary, without_gil(), "The counts as one line.")
        .def("set_quiet", &error_counter::set_quiet, "quiet"_a, without_gil(),
             "While set, the block does not print its summary when the flowgraph ends.")
        .def("set_label", &error_counter::set_label, "label"_a, without_gil(),
             "Names the printed summary, unless the block has an alias.")
        .def("reset", &error_counter::reset, without_gil(), "Starts the counts again.");

    module.def(
        "_interval",
        [](double draws, double trials, double errors, double squares) {
            const mccdma_error_sums sums{draws, trials, errors, squares};
            const mccdma_error_rate rate = mccdma_error_sums_rate(&sums);
            return std::pair(rate.low, rate.high);
        },
        "draws"_a, "trials"_a, "errors"_a, "squares"_a);
}

const binding error_counter_binding(bind_error_counter);

} // namespace
} // namespace gr::mccdma
