/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/receiver.h>

#include "arguments.h"
#include "channel_state.h"
#include "ports.h"
#include <mccdma/receiver.h>
#include <utility>

namespace gr::mccdma
{
namespace
{

pmt::pmt_t packet_metadata(const mccdma_packet &packet, const pmt::pmt_t &gains)
{
    return dict_of({{"sequence", pmt::from_long(packet.sequence)},
                    {"start", pmt::from_long(packet.start)},
                    {"samples", pmt::from_long(packet.samples)},
                    {"snr_db", pmt::from_double(packet.snr_db)},
                    {"carrier_offset", pmt::from_double(packet.carrier_offset)},
                    {"clock_ppm", pmt::from_double(packet.clock_ppm)},
                    {"evm", pmt::from_double(packet.evm)},
                    {"channel", gains},
                    {"modulation", pmt::intern(modulation_words[packet.modulation])},
                    {"fec", pmt::intern(fec_words[packet.fec])},
                    {"code_rate", pmt::intern(rate_words[packet.code_rate])},
                    {"codes", pmt::from_long(packet.codes)}});
}

/* The scheduler ends a block without stream outputs as soon as its finished input is empty, and
 * tells the blocks behind its message ports to end too. To get a last call in which to flush, this
 * block leaves the newest sample unconsumed, although the modem has already seen it. */
class receiver_impl final : public receiver
{
public:
    receiver_impl(const settings &settings, const std::string &length_tag)
        : gr::block("mccdma_receiver",
                    streams_of<gr_complex>(std::stoi(settings.get("rx_antennas"))),
                    io_signature::make(0, 1, sizeof(std::uint8_t))),
          d_length_tag(pmt::intern(length_tag)),
          d_modem(checked(mccdma_receiver_create, settings.handle(), on_packet, this),
                  mccdma_receiver_destroy)
    {
        set_tag_propagation_policy(TPP_DONT);
        for (const auto &port : {d_pdus_port, d_symbols_port, d_channel_port})
            message_port_register_out(port);
    }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const auto *counts = mccdma_receiver_get_stats(d_modem.get());
        const auto mean = [counts](double sum) {
            return counts->packets_ok ? sum / counts->packets_ok : statistics::mapped_type();
        };
        return {{"samples", counts->samples},
                {"packets_ok", counts->packets_ok},
                {"header_failures", counts->header_failures},
                {"crc_failures", counts->crc_failures},
                {"other_version", counts->other_version},
                {"other_profile", counts->other_profile},
                {"bytes", d_sums.bytes},
                {"snr_db", mean(d_sums.snr_db)},
                {"carrier_offset", mean(d_sums.carrier_offset)},
                {"evm", mean(d_sums.evm)}};
    }

    bool check_topology(int, int outputs) override
    {
        d_streaming = outputs > 0;
        if (!d_streaming) {
            d_unsent.clear();
            d_sent = 0;
        }
        return true;
    }

    bool stop() override
    {
        if (d_held)
            consume_each(std::exchange(d_held, 0));
        d_flushed = false;
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        const bool busy = !d_unsent.empty() || input_ended(*this, d_held);
        std::fill(required.begin(), required.end(), busy ? 0 : d_held + 1);
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        if (d_unsent.empty() && !d_flushed)
            feed(inputs, *std::min_element(available.begin(), available.end()));
        if (d_unsent.empty())
            return d_flushed ? WORK_DONE : 0;
        return write(static_cast<std::uint8_t *>(outputs[0]), room);
    }

private:
    static void on_packet(const mccdma_packet *packet, void *self)
    {
        static_cast<receiver_impl *>(self)->deliver(*packet);
    }

    void feed(const gr_vector_const_void_star &inputs, int available)
    {
        if (available > d_held) {
            const gr_complex *samples[MCCDMA_MAX_ANTENNAS];
            for (std::size_t port = 0; port < inputs.size(); port++)
                samples[port] = static_cast<const gr_complex *>(inputs[port]) + d_held;
            mccdma_receiver_process(d_modem.get(), samples, available - d_held);
            consume_each(available - 1);
            d_held = 1;
        } else if (input_ended(*this, d_held)) {
            mccdma_receiver_flush(d_modem.get());
            d_flushed = true;
        }
    }

    void deliver(const mccdma_packet &packet)
    {
        d_sums.bytes += packet.length;
        d_sums.snr_db += packet.snr_db;
        d_sums.carrier_offset += packet.carrier_offset;
        d_sums.evm += packet.evm;

        const pmt::pmt_t channel = channel_to_pmt(packet.channel);
        const pmt::pmt_t metadata = packet_metadata(packet, pmt::cdr(channel));
        const pmt::pmt_t pdu =
            pmt::cons(metadata, pmt::init_u8vector(packet.length, packet.payload));
        message_port_pub(d_pdus_port, pdu);
        message_port_pub(d_channel_port, channel);
        if (!pmt::is_null(message_subscribers(d_symbols_port)))
            message_port_pub(
                d_symbols_port,
                pmt::cons(metadata, pmt::init_c32vector(packet.symbol_count, packet.symbols)));
        if (d_streaming)
            d_unsent.push_back(pdu);
    }

    /* Moves waiting packets to the stream output, and returns how many bytes. */
    int write(std::uint8_t *output, std::size_t room)
    {
        std::size_t done = 0;
        while (done < room && !d_unsent.empty()) {
            std::size_t length = 0;
            const std::uint8_t *bytes = pmt::u8vector_elements(pmt::cdr(d_unsent[0]), length);
            if (d_sent == 0) {
                const std::uint64_t offset = nitems_written(0) + done;
                add_item_tag(0, offset, d_length_tag, pmt::from_long(length));
                add_item_tag(0, offset, pmt::mp("packet"), pmt::car(d_unsent[0]));
            }
            const std::size_t count = std::min(length - d_sent, room - done);
            std::copy_n(bytes + d_sent, count, output + done);
            done += count;
            d_sent += count;
            if (d_sent == length) {
                d_unsent.pop_front();
                d_sent = 0;
            }
        }
        return done;
    }

    const pmt::pmt_t d_pdus_port = pmt::mp("pdus");
    const pmt::pmt_t d_symbols_port = pmt::mp("symbols");
    const pmt::pmt_t d_channel_port = pmt::mp("channel");
    const pmt::pmt_t d_length_tag;
    const owned<mccdma_receiver> d_modem;
    struct {
        std::uint64_t bytes = 0;
        double snr_db = 0, carrier_offset = 0, evm = 0;
    } d_sums;

    int d_held = 0; /* samples at the front of the input that the modem has seen: 0 or 1 */
    bool d_flushed = false;

    /* Packets for the stream output. No input is read while any wait: that is the back-pressure. */
    bool d_streaming = false;
    std::deque<pmt::pmt_t> d_unsent;
    std::size_t d_sent = 0; /* bytes of the first */
};

} // namespace

receiver::sptr receiver::make(const settings &settings, const std::string &length_tag)
{
    return std::make_shared<receiver_impl>(settings, length_tag);
}

} // namespace gr::mccdma
