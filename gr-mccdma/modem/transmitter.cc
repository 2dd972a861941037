/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/transmitter.h>

#include "modem/packet_input.h"
#include "support/arguments.h"
#include <mccdma/transmitter.h>
#include <utility>

namespace gr::mccdma
{
namespace
{

enum class input_kind { pdu, stream, tagged };

class transmitter_impl final : public transmitter
{
public:
    transmitter_impl(const settings &settings, input_kind input, std::size_t packet_length,
                     const std::string &length_tag)
        : gr::block("mccdma_transmitter", streams_of<std::uint8_t>(input != input_kind::pdu),
                    streams_of<gr_complex>(std::stoi(settings.get("tx_antennas")))),
          d_settings(settings), d_input(input), d_length_tag(pmt::intern(length_tag)),
          d_modem(checked(mccdma_transmitter_create, settings.handle()),
                  mccdma_transmitter_destroy),
          d_queue(*d_logger), d_cutter(*d_logger, packet_length)
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(pmt::mp("feedback"));
        set_msg_handler(pmt::mp("feedback"), [this](const pmt::pmt_t &pdu) { take_feedback(pdu); });
        if (input != input_kind::pdu)
            return;
        message_port_register_in(pmt::mp("pdus"));
        set_msg_handler(pmt::mp("pdus"), [this](const pmt::pmt_t &pdu) {
            const gr::thread::scoped_lock guard(d_setlock);
            d_queue.push(pdu);
        });
    }

    void set(const std::string &key, const std::string &value) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        settings changed = d_settings;
        changed.set(key, value);
        apply(changed);
    }

    void update(const settings &settings) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        apply(settings);
    }

    bool try_update(const settings &settings) override
    {
        try {
            update(settings);
            return true;
        } catch (const std::invalid_argument &error) {
            d_logger->warn("kept the settings as they were: {:s}", error.what());
            return false;
        }
    }

    void set_padding(int padding) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_padding =
            std::size_t{not_negative("padding", padding)} * std::stoi(d_settings.get("sps"));
    }

    void schedule(double start, double sample_rate, double gap, double lead) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_timeline.start(start, sample_rate, gap, lead);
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
        return {{"bursts", counts->bursts},
                {"samples", counts->samples},
                {"limited", counts->limited},
                {"precoded", counts->precoded},
                {"feedback_taken", counts->feedback_taken},
                {"feedback_refused", counts->feedback_refused},
                {"bytes", d_bytes},
                {"refused", d_queue.refused() + d_cutter.refused() + d_too_long.count()},
                {"dropped", d_queue.dropped()},
                {"queued", d_queue.size()}};
    }

    void forecast(int, gr_vector_int &required) override
    {
        const bool busy = sending() || (d_cutter.has_tail() && input_ended(*this));
        std::fill(required.begin(), required.end(), busy ? 0 : 1);
    }

    /* With PDUs, producing nothing makes the scheduler sleep until the next message, or end this
     * block if the source of the messages has ended. */
    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        byte_window window = inputs.empty() ? byte_window() : window_on(inputs[0], available[0]);
        int done = 0;
        while (done < room && (sending() || begin(next_packet(window), done)))
            done += sending() ? write(outputs, done, room - done) : 0;
        if (!inputs.empty())
            consume(0, window.offset - nitems_read(0));
        return done;
    }

private:
    void apply(const settings &settings)
    {
        checked(mccdma_transmitter_update, d_modem.get(), settings.handle());
        d_settings = settings;
    }

    /* The modem refuses anything that is not feedback for this link, an empty message included. */
    void take_feedback(const pmt::pmt_t &pdu)
    {
        const bool bytes = pmt::is_pair(pdu) && pmt::is_u8vector(pmt::cdr(pdu));
        const packet_bytes message = bytes ? pmt::u8vector_elements(pmt::cdr(pdu)) : packet_bytes();
        const gr::thread::scoped_lock guard(d_setlock);
        mccdma_error error{};
        if (!mccdma_transmitter_feedback(d_modem.get(), message.data(), message.size(), &error))
            d_bad_feedback.add(*d_logger, error.message);
    }

    bool sending() const { return d_lead + d_body + d_trail > 0; }

    byte_window window_on(const void *bytes, int count)
    {
        const std::uint64_t offset = nitems_read(0);
        std::vector<tag_t> tags;
        if (d_input == input_kind::tagged)
            get_tags_in_range(tags, 0, offset, offset + count, d_length_tag);
        return {static_cast<const std::uint8_t *>(bytes),
                offset,
                offset + count,
                {tags.begin(), tags.end()}};
    }

    packet_bytes next_packet(byte_window &window)
    {
        if (d_input == input_kind::pdu)
            return d_queue.pop(d_asked_time);
        const packet_bytes packet = d_cutter.cut(window);
        const bool last = packet.empty() && input_ended(*this, window.offset - nitems_read(0));
        return last ? d_cutter.tail() : packet;
    }

    /* Starts the packet's burst at item `at` of this call's output. False if there is no packet. */
    bool begin(const packet_bytes &packet, int at)
    {
        if (packet.empty())
            return false;
        if (const std::size_t most = mccdma_transmitter_capacity(d_modem.get());
            packet.size() > most) {
            d_too_long.add(*d_logger, "refused a packet of " + std::to_string(packet.size()) +
                                          " bytes: this user's share of the slot holds " +
                                          std::to_string(most));
            return true;
        }
        const auto sequence =
            static_cast<std::uint16_t>(mccdma_transmitter_get_stats(d_modem.get())->bursts);
        d_body = checked(mccdma_transmitter_begin, d_modem.get(), packet.data(), packet.size());
        d_lead = d_trail = d_padding;
        d_bytes += packet.size();
        d_description = dict_of({{"sequence", pmt::from_long(sequence)},
                                 {"samples", pmt::from_long(d_body)},
                                 {"bytes", pmt::from_long(packet.size())}});
        const std::size_t samples = d_lead + d_body + d_trail;
        tag_outputs(at, d_length_tag, pmt::from_long(samples));
        tag_outputs(at, pmt::mp("tx_sob"), pmt::PMT_T);
        if (const auto time = d_timeline.place(samples, d_asked_time))
            tag_outputs(at, pmt::mp("tx_time"), time->to_pmt());
        return true;
    }

    /* Writes some of the padding or of the burst proper, and returns how many samples. */
    std::size_t write(const gr_vector_void_star &outputs, int at, std::size_t room)
    {
        std::size_t &left = d_lead ? d_lead : d_body ? d_body : d_trail;
        const std::size_t count = std::min(left, room);
        gr_complex *samples[MCCDMA_MAX_ANTENNAS];
        for (std::size_t port = 0; port < outputs.size(); port++)
            samples[port] = static_cast<gr_complex *>(outputs[port]) + at;
        if (&left == &d_body) {
            if (d_description)
                tag_outputs(at, pmt::mp("burst"), std::exchange(d_description, nullptr));
            mccdma_transmitter_read(d_modem.get(), samples, count);
        } else {
            for (std::size_t port = 0; port < outputs.size(); port++)
                std::fill_n(samples[port], count, gr_complex());
        }
        left -= count;
        if (!sending())
            tag_outputs(at + count - 1, pmt::mp("tx_eob"), pmt::PMT_T);
        return count;
    }

    void tag_outputs(int at, const pmt::pmt_t &key, const pmt::pmt_t &value)
    {
        for (int port = 0; port < output_signature()->max_streams(); port++)
            add_item_tag(port, nitems_written(port) + at, key, value);
    }

    settings d_settings;
    const input_kind d_input;
    const pmt::pmt_t d_length_tag;
    const owned<mccdma_transmitter> d_modem;
    pdu_queue d_queue;
    packet_cutter d_cutter;
    complaints d_bad_feedback, d_too_long;
    burst_timeline d_timeline;
    std::optional<device_time> d_asked_time; /* by the last PDU */
    std::size_t d_padding = 0;               /* samples */
    std::uint64_t d_bytes = 0;

    /* The burst under way: the samples still to write, and its tag until that is placed. */
    std::size_t d_lead = 0, d_body = 0, d_trail = 0;
    pmt::pmt_t d_description;
};

} // namespace

transmitter::sptr transmitter::make(const settings &settings, const std::string &input,
                                    int packet_bytes, const std::string &length_tag, int padding)
{
    const auto kind = choice<input_kind>("input", input, {"pdu", "stream", "tagged"});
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
