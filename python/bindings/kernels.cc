/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The whole modem as functions on NumPy arrays, and the conversions that kernels.h declares. */
#include "kernels.h"

#include <gnuradio/mccdma/settings.h>
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>

namespace gr::mccdma
{
namespace
{

constexpr int max_gap = 1 << 24;

/* `kinds` holds the letters of NumPy's dtype.kind that are acceptable. */
py::array of_kind(const std::string &name, const py::object &value, const std::string &kinds,
                  const std::string &wanted)
{
    py::array input = py::module_::import("numpy").attr("asarray")(value);
    if (input.size() && kinds.find(input.dtype().kind()) == std::string::npos)
        throw py::type_error(name + " must hold " + wanted + ", not " +
                             py::str(input.dtype()).cast<std::string>());
    if (input.ndim() == 0)
        throw std::invalid_argument(name + " must be an array, not a single number");
    return input;
}

std::vector<std::string> payload_bytes(const py::iterable &payloads)
{
    std::vector<std::string> packets;
    for (const py::handle payload : payloads) {
        if (!PyObject_CheckBuffer(payload.ptr()) ||
            py::reinterpret_borrow<py::buffer>(payload).request().itemsize != 1)
            throw py::type_error("payloads must be a list of bytes objects or uint8 arrays");
        const py::memoryview view(py::reinterpret_borrow<py::object>(payload));
        if (view.attr("ndim").cast<int>() != 1)
            throw py::type_error("each of the payloads must have one axis");
        packets.push_back(view.attr("tobytes")().cast<std::string>());
    }
    return packets;
}

py::object transmit(const settings &chosen, const py::iterable &payloads, int gap)
{
    const owned<mccdma_transmitter> modem(checked(mccdma_transmitter_create, chosen.handle()),
                                          mccdma_transmitter_destroy);
    const py::ssize_t antennas = std::stoi(chosen.get("tx_antennas"));
    const py::module_ numpy = py::module_::import("numpy");
    const py::object silence = numpy.attr("zeros")(
        py::make_tuple(antennas, in_range("gap", gap, 0, max_gap)), "complex64");
    py::list pieces;
    pieces.append(silence);
    for (const std::string &payload : payload_bytes(payloads)) {
        const auto length =
            checked(mccdma_transmitter_begin, modem.get(),
                    reinterpret_cast<const std::uint8_t *>(payload.data()), payload.size());
        array<gr_complex> burst({antennas, static_cast<py::ssize_t>(length)});
        mccdma_transmitter_read(modem.get(), row_starts(burst.mutable_data(), burst).data(),
                                length);
        pieces.append(burst);
        pieces.append(silence);
    }
    const py::object samples = numpy.attr("concatenate")(pieces, 1);
    return antennas == 1 ? samples.attr("ravel")() : samples;
}

py::object describe(const mccdma_packet &packet)
{
    const mccdma_channel &channel = packet.channel;
    return py::module_::import("types").attr("SimpleNamespace")(
        "payload"_a = py::bytes(reinterpret_cast<const char *>(packet.payload), packet.length),
        "sequence"_a = packet.sequence, "start"_a = packet.start, "samples"_a = packet.samples,
        "snr_db"_a = packet.snr_db, "carrier_offset"_a = packet.carrier_offset,
        "clock_ppm"_a = packet.clock_ppm, "evm"_a = packet.evm,
        "channel"_a =
            array<gr_complex>({channel.rx_antennas, channel.streams, channel.taps}, channel.gains),
        "symbols"_a =
            array<gr_complex>(static_cast<py::ssize_t>(packet.symbol_count), packet.symbols));
}

/* An exception cannot pass through the C receiver, so it waits here. */
struct packet_list {
    py::list packets;
    std::exception_ptr failure;

    static void add(const mccdma_packet *packet, void *context)
    {
        auto *self = static_cast<packet_list *>(context);
        const py::gil_scoped_acquire held;
        try {
            self->packets.append(describe(*packet));
        } catch (...) {
            self->failure = std::current_exception();
        }
    }
};

py::list receive(const settings &chosen, const py::object &samples)
{
    packet_list found;
    const owned<mccdma_receiver> modem(
        checked(mccdma_receiver_create, chosen.handle(), packet_list::add, &found),
        mccdma_receiver_destroy);
    const auto input = antenna_array("samples", samples);
    const std::string antennas = chosen.get("rx_antennas");
    if (input.shape(0) != std::stoi(antennas))
        throw std::invalid_argument("samples must have as many rows as rx_antennas, " + antennas +
                                    ", not " + std::to_string(input.shape(0)));
    const auto rows = row_starts(input.data(), input);
    const auto count = row_length(input);
    {
        const py::gil_scoped_release released;
        mccdma_receiver_process(modem.get(), rows.data(), count);
        mccdma_receiver_flush(modem.get());
    }
    if (found.failure)
        std::rethrow_exception(found.failure);
    return found.packets;
}

const binding kernels_binding([](py::module_ &module) {
    py::module_ kernels = kernels_of(module);
    kernels.def("transmit", &transmit, "settings"_a, "payloads"_a, "gap"_a = 256,
                "A burst for each payload, with gap zero samples before, between and after.\n"
                "With several antennas the result has a row for each.");
    kernels.def("receive", &receive, "settings"_a, "samples"_a,
                "The packets that pass their CRC, each with payload, sequence, start, samples,\n"
                "snr_db, carrier_offset, clock_ppm, evm, channel and symbols.");
});

} // namespace

array<std::uint8_t> bit_array(const std::string &name, const py::object &value)
{
    const py::array input = of_kind(name, value, "biu", "integers or booleans");
    if (input.size() && (input.attr("min")() < py::int_(0) || input.attr("max")() > py::int_(1)))
        throw std::invalid_argument(name + " must all be 0 or 1; numpy.unpackbits splits bytes");
    return input;
}

array<float> real_array(const std::string &name, const py::object &value)
{
    return of_kind(name, value, "iuf", "real numbers");
}

array<gr_complex> complex_array(const std::string &name, const py::object &value)
{
    return of_kind(name, value, "iufc", "numbers");
}

array<gr_complex> antenna_array(const std::string &name, const py::object &value)
{
    const auto input = complex_array(name, value);
    if (input.ndim() > 2 || (input.ndim() == 2 && input.shape(0) > MCCDMA_MAX_ANTENNAS))
        throw std::invalid_argument(name + " must have one axis, or a row for each of at most " +
                                    std::to_string(MCCDMA_MAX_ANTENNAS) + " antennas, not shape " +
                                    py::str(input.attr("shape")).cast<std::string>());
    return py::module_::import("numpy").attr("atleast_2d")(input);
}

std::vector<gr_complex> flat_gains(const py::object &gains, int rx_antennas)
{
    const py::object array = py::module_::import("numpy").attr("asarray")(gains, "complex64");
    if (array.attr("ndim").cast<int>() > 1 && static_cast<int>(py::len(array)) != rx_antennas)
        throw std::invalid_argument("channel must have a row for each of the " +
                                    std::to_string(rx_antennas) + " antennas, not " +
                                    std::to_string(py::len(array)));
    return array.attr("ravel")().attr("tolist")().cast<std::vector<gr_complex>>();
}

std::size_t whole_groups(const std::string &name, const py::array &input, std::size_t group,
                         const std::string &group_name)
{
    if (row_length(input) % group)
        throw std::invalid_argument("the last axis of " + name + " must be a multiple of " +
                                    std::to_string(group) + " (" + group_name + "), not " +
                                    std::to_string(row_length(input)));
    return row_length(input) / group;
}

} // namespace gr::mccdma
