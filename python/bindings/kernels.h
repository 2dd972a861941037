/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For binding files that add functions on NumPy arrays to `mccdma.kernels`. */
#ifndef MCCDMA_BINDING_KERNELS_H
#define MCCDMA_BINDING_KERNELS_H

#include "binding.h"

#include "support/arguments.h"
#include <pybind11/numpy.h>

namespace gr::mccdma
{

/* Every call gives the same submodule. */
inline py::module_ kernels_of(py::module_ &module)
{
    return module.def_submodule("kernels", "The modem's signal processing, on NumPy arrays.");
}

template <typename Item>
using array = py::array_t<Item, py::array::c_style | py::array::forcecast>;

/* These convert an argument of at least one axis. Rather than lose an imaginary part or take 0.5
 * for a bit, they raise an error that names the argument. */
array<std::uint8_t> bit_array(const std::string &name, const py::object &value);
array<float> real_array(const std::string &name, const py::object &value);
array<gr_complex> complex_array(const std::string &name, const py::object &value);
/* A row for each antenna; one axis means one antenna. */
array<gr_complex> antenna_array(const std::string &name, const py::object &value);

/* Gains that may be nested, with the receive antenna as first index, in row-major order. */
std::vector<gr_complex> flat_gains(const py::object &gains, int rx_antennas);

/* The receive antennas of a block's channel. Unless it says otherwise, each has an input. */
template <typename Block>
auto channel_antennas(const Block &block) -> decltype(block.rx_antennas())
{
    return block.rx_antennas();
}

inline int channel_antennas(const gr::block &block)
{
    return block.input_signature()->max_streams();
}

/* A block's set_channel, for gains that may be nested. */
template <typename Block>
void set_gains(Block &self, const py::object &channel, float noise)
{
    self.set_channel(flat_gains(channel, channel_antennas(self)), noise);
}

/* How many groups of `group` items the last axis holds. Raises unless that is a whole number. */
std::size_t whole_groups(const std::string &name, const py::array &input, std::size_t group,
                         const std::string &group_name);

inline std::size_t row_length(const py::array &input)
{
    return input.shape(input.ndim() - 1);
}

/* Calls kernel(input row, output row) along the last axis, without the GIL. The result has the
 * input's other axes, and rows of `length`. */
template <typename Output, typename Input, typename Kernel>
array<Output> by_rows(const array<Input> &input, std::size_t length, Kernel kernel)
{
    std::vector<py::ssize_t> shape(input.shape(), input.shape() + input.ndim());
    shape.back() = static_cast<py::ssize_t>(length);
    array<Output> output(shape);
    const std::size_t stride = row_length(input), rows = length ? output.size() / length : 0;
    const Input *from = input.data();
    Output *to = output.mutable_data();
    {
        const py::gil_scoped_release released;
        for (std::size_t row = 0; row < rows; row++)
            kernel(from + row * stride, to + row * length);
    }
    return output;
}

/* The start of each row of an array with two axes. */
template <typename Item>
std::vector<Item *> row_starts(Item *first, const py::array &rows)
{
    std::vector<Item *> starts(rows.shape(0));
    for (std::size_t row = 0; row < starts.size(); row++)
        starts[row] = first + row * row_length(rows);
    return starts;
}

} // namespace gr::mccdma
#endif
