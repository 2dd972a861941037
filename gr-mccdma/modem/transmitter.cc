/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/transmitter.h>

#include "modem/burst_sender.h"

namespace gr::mccdma
{
namespace
{

packet_format format_of(const settings &settings)
{
    packet_format format = byte_packets;
    if (settings.get("scheme") == "mc-cdma" && settings.get("multiplex") == "on") {
        format.users = std::stoi(settings.get("users"));
        format.user = std::stoi(settings.get("user"));
    }
    return format;
}

gr::io_signature::sptr inputs_of(const settings &settings, input_kind input)
{
    const int users = static_cast<int>(format_of(settings).users);
    return input != input_kind::pdu && users > 1
               ? gr::io_signature::make(1, users, 1)
               : streams_of<std::uint8_t>(input != input_kind::pdu);
}

class transmitter_impl final : public burst_sender<transmitter>
{
public:
    transmitter_impl(const settings &settings, input_kind input, std::size_t packet_length,
                     const std::string &length_tag)
        : gr::block("mccdma_transmitter", inputs_of(settings, input),
                    streams_of<gr_complex>(std::stoi(settings.get("tx_antennas")))),
          burst_sender(settings, format_of(settings), input, packet_length, length_tag),
          d_multiplexed(format_of(settings).users > 0)
    {
        message_port_register_in(pmt::mp("feedback"));
        set_msg_handler(pmt::mp("feedback"), [this](const pmt::pmt_t &pdu) { take_feedback(pdu); });
    }

    void set_feedback_window(int bursts, double timeout) override
    {
        if (!(timeout > 0 && timeout <= 3600))
            throw std::invalid_argument("timeout must be above 0 and at most 3600 seconds");
        const gr::thread::scoped_lock guard(d_setlock);
        d_window = in_range("bursts", bursts, 0, 255);
        d_timeout = std::chrono::duration<double>(timeout);
    }

    std::size_t capacity() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return mccdma_transmitter_capacity(d_modem.get());
    }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const auto *counts = mccdma_transmitter_get_stats(d_modem.get());
        return with_shared_stats({{"precoded", counts->precoded},
                                  {"feedback_taken", counts->feedback_taken},
                                  {"feedback_refused", counts->feedback_refused},
                                  {"bytes", d_bytes}});
    }

private:
    /* Having timed out, it waits again only after a sign that the link is back. */
    bool awaits_feedback() override
    {
        if (d_window == 0)
            return false;
        const std::uint64_t bursts = mccdma_transmitter_get_stats(d_modem.get())->bursts;
        const unsigned age = mccdma_transmitter_feedback_age(d_modem.get());
        if ((age ? age : bursts + 1) <= d_window) {
            d_waiting_since.reset();
            return false;
        }
        const auto now = std::chrono::steady_clock::now();
        d_waiting_since = d_waiting_since.value_or(now);
        return now - *d_waiting_since < d_timeout;
    }

    /* The modem refuses anything that is not feedback for this link, an empty message included. */
    void take_feedback(const pmt::pmt_t &pdu)
    {
        const bool bytes = pmt::is_pair(pdu) && pmt::is_u8vector(pmt::cdr(pdu));
        const auto message =
            bytes ? pmt::u8vector_elements(pmt::cdr(pdu)) : std::vector<std::uint8_t>();
        const gr::thread::scoped_lock guard(d_setlock);
        d_waiting_since.reset();
        mccdma_error error{};
        if (!mccdma_transmitter_feedback(d_modem.get(), message.data(), message.size(), &error))
            d_bad_feedback.add(*d_logger, error.message);
    }

    std::size_t begin_one(const input_packet &packet)
    {
        if (const std::size_t most = mccdma_transmitter_capacity(d_modem.get());
            packet.length > most)
            throw std::invalid_argument("refused a packet of " + std::to_string(packet.length) +
                                        " bytes: this user's share of the slot holds " +
                                        std::to_string(most));
        return checked(mccdma_transmitter_begin, d_modem.get(), packet.rows[0].data(),
                       packet.length);
    }

    std::size_t begin_users(const input_packet &packet)
    {
        std::vector<const std::uint8_t *> payloads;
        std::vector<std::size_t> lengths;
        for (const auto &row : packet.rows) {
            payloads.push_back(row.data());
            lengths.push_back(row.size());
        }
        return checked(mccdma_transmitter_begin_users, d_modem.get(), payloads.data(),
                       lengths.data());
    }

    std::size_t start_burst(const input_packet &packet, pmt::pmt_t &description) override
    {
        const auto sequence =
            static_cast<std::uint16_t>(mccdma_transmitter_get_stats(d_modem.get())->bursts);
        const std::size_t samples = d_multiplexed ? begin_users(packet) : begin_one(packet);
        d_bytes += packet.length;
        description = dict_of({{"sequence", pmt::from_long(sequence)},
                               {"samples", pmt::from_long(samples)},
                               {"bytes", pmt::from_long(packet.length)}});
        return samples;
    }

    const bool d_multiplexed;
    complaints d_bad_feedback;
    unsigned d_window = 0; /* bursts */
    std::chrono::duration<double> d_timeout{};
    std::optional<std::chrono::steady_clock::time_point> d_waiting_since;
    std::uint64_t d_bytes = 0;
};

} // namespace

transmitter::sptr transmitter::make(const settings &settings, const std::string &input,
                                    int packet_bytes, const std::string &length_tag, int padding)
{
    const auto kind = input_kind_of(input);
    if (settings.get("scheme") == "raw")
        throw std::invalid_argument("the raw profile carries chips, not packets: use the Burst "
                                    "Framer (burst_framer), or another profile");
    const std::size_t length = kind == input_kind::stream
                                   ? in_range("packet_bytes", packet_bytes, 1, MCCDMA_MAX_PAYLOAD)
                                   : 0;
    auto block = std::make_shared<transmitter_impl>(settings, kind, length, length_tag);
    if (kind == input_kind::stream)
        in_range("packet_bytes", packet_bytes, 1, block->capacity());
    block->set_padding(padding);
    return block;
}

} // namespace gr::mccdma
