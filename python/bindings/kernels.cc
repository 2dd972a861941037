/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The stages that all schemes share, and the whole modem, as functions on NumPy arrays. */
#include "kernels.h"

#include <gnuradio/mccdma/coding.h>
#include <gnuradio/mccdma/settings.h>
#include <mccdma/equalizer.h>
#include <mccdma/receiver.h>
#include <mccdma/spreader.h>
#include <mccdma/transmitter.h>

#include <cmath>

namespace gr::mccdma
{
namespace
{

constexpr int max_message_bits = 131072;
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

array<gr_complex> map_bits(const py::object &bits, const std::string &name)
{
    const auto modulation = choice<mccdma_modulation>("modulation", name, modulation_words);
    const auto input = bit_array("bits", bits);
    const auto count = whole_groups("bits", input, mccdma_bits_per_symbol(modulation), "a symbol");
    return by_rows<gr_complex>(input, count,
                               [=](auto in, auto out) { mccdma_map(modulation, in, count, out); });
}

array<float> demap(const py::object &symbols, const std::string &name, float noise)
{
    const auto modulation = choice<mccdma_modulation>("modulation", name, modulation_words);
    if (!std::isfinite(noise) || noise < 0)
        throw std::invalid_argument("noise must be finite and not negative");
    const auto input = complex_array("symbols", symbols);
    const auto count = row_length(input);
    return by_rows<float>(
        input, count * mccdma_bits_per_symbol(modulation),
        [=](auto in, auto out) { mccdma_demap(modulation, in, count, noise, out); });
}

template <bool Forward>
array<gr_complex> spreading(const py::object &values, int spreading_factor, int codes,
                            const py::object &powers, int scrambling, std::uint64_t first)
{
    mccdma_spreader_config config{not_negative("spreading_factor", spreading_factor),
                                  not_negative("codes", codes), nullptr,
                                  not_negative("scrambling", scrambling)};
    array<float> weights;
    if (!powers.is_none()) {
        weights = real_array("powers", powers);
        if (weights.ndim() != 1 || weights.size() != codes)
            throw std::invalid_argument("powers must have a value for each of the " +
                                        std::to_string(codes) + " codes");
        config.powers = weights.data();
    }
    const owned<mccdma_spreader> spreader(checked(mccdma_spreader_create, &config),
                                          mccdma_spreader_destroy);
    const char *name = Forward ? "symbols" : "chips";
    const auto input = complex_array(name, values);
    const auto periods = whole_groups(name, input, Forward ? codes : spreading_factor, "a period");
    return by_rows<gr_complex>(
        input, periods * (Forward ? spreading_factor : codes), [&](auto in, auto out) {
            (Forward ? mccdma_spread : mccdma_despread)(spreader.get(), in, first, periods, out);
        });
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
    const mccdma_equalizer_config config{
        not_negative("block", block), not_negative("prefix", prefix), antennas,
        choice<mccdma_criterion>("criterion", criterion, {"mmse", "zf"})};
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

owned<mccdma_fec> sized_code(const mccdma_fec_config &config, std::size_t coded)
{
    owned<mccdma_fec> code(checked(mccdma_fec_create, &config), mccdma_fec_destroy);
    checked(mccdma_fec_set_lengths, code.get(), config.max_bits, coded);
    return code;
}

array<std::uint8_t> fec_encode(const py::object &bits, const std::string &fec,
                               const std::string &code_rate)
{
    const auto input = bit_array("bits", bits);
    mccdma_fec_config config{};
    config.code = choice<mccdma_fec_code>("fec", fec, fec_words);
    config.max_bits = in_range("the length of a message", static_cast<long>(row_length(input)), 1,
                               max_message_bits);
    const auto coded = coded_bits(fec, code_rate, static_cast<int>(config.max_bits));
    const auto code = sized_code(config, coded);
    return by_rows<std::uint8_t>(
        input, coded, [&](auto in, auto out) { mccdma_fec_encode(code.get(), in, out); });
}

array<std::uint8_t> fec_decode(const py::object &llrs, int bits, const std::string &fec,
                               const std::string &code_rate, int iterations,
                               const std::string &decoder)
{
    const auto input = real_array("llrs", llrs);
    const auto coded = coded_bits(fec, code_rate, bits);
    if (row_length(input) != coded)
        throw std::invalid_argument("the last axis of llrs must hold one codeword of " +
                                    std::to_string(coded) + ", not " +
                                    std::to_string(row_length(input)));
    mccdma_fec_config config{};
    config.code = choice<mccdma_fec_code>("fec", fec, fec_words);
    config.max_bits = bits;
    config.iterations = in_range("iterations", iterations, 1, 64);
    config.log_map = choice<bool>("decoder", decoder, {"max-log", "log-map"});
    const auto code = sized_code(config, coded);
    return by_rows<std::uint8_t>(
        input, bits, [&](auto in, auto out) { mccdma_fec_decode(code.get(), in, out); });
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
    kernels.def("map", &map_bits, "bits"_a, "modulation"_a = "qpsk",
                "Gray-mapped symbols of unit power; modulation is 'bpsk', 'qpsk' or '16qam'.");
    kernels.def("demap", &demap, "symbols"_a, "modulation"_a = "qpsk", "noise"_a = 1,
                "Max-log LLRs ln(P(0) / P(1)); noise is the complex variance per symbol.");
    kernels.def("spread", &spreading<true>, "symbols"_a, "spreading_factor"_a, "codes"_a,
                "powers"_a = py::none(), "scrambling"_a = 1, "first"_a = 0,
                "Each period of codes symbols becomes spreading_factor chips of unit power.\n"
                "first counts the periods before these in the scrambling code; code 0 is none.");
    kernels.def("despread", &spreading<false>, "chips"_a, "spreading_factor"_a, "codes"_a,
                "powers"_a = py::none(), "scrambling"_a = 1, "first"_a = 0,
                "The inverse of spread.");
    kernels.def(
        "equalize", &equalize, "received"_a, "channel"_a, "noise"_a, "block"_a = 256,
        "prefix"_a = 32, "criterion"_a = "mmse",
        "Equalises prefixed blocks, given an impulse response and the noise per chip. Both\n"
        "arrays may have a row per antenna. Returns the chips and their error variance.");
    kernels.def("fec_encode", &fec_encode, "bits"_a, "fec"_a = "turbo", "code_rate"_a = "1/2",
                "A codeword for each message along the last axis.");
    kernels.def("fec_decode", &fec_decode, "llrs"_a, "bits"_a, "fec"_a = "turbo",
                "code_rate"_a = "1/2", "iterations"_a = 8, "decoder"_a = "max-log",
                "A message of so many bits for each codeword of LLRs along the last axis.");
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
