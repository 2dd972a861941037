/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the Transmitter and the Burst Framer share: their inputs, live settings, padding, times and
 * the tags for a USRP. */
#ifndef GR_MCCDMA_BURST_SENDER_H
#define GR_MCCDMA_BURST_SENDER_H

#include "modem/burst_timeline.h"
#include "modem/packet_input.h"
#include "support/arguments.h"
#include <gnuradio/mccdma/settings.h>
#include <mccdma/transmitter.h>
#include <thread>
#include <utility>

namespace gr::mccdma
{

enum class input_kind { pdu, stream, tagged };

inline input_kind input_kind_of(const std::string &word)
{
    return choice<input_kind>("input", word, {"pdu", "stream", "tagged"});
}

/* Interface is the block's public class. */
template <typename Interface>
class burst_sender : public Interface
{
public:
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
        if (std::exchange(d_awaits_schedule, false))
            this->_post(d_reports_port, pmt::PMT_NIL); /* wakes the block */
    }

    void await_schedule() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_awaits_schedule = true;
    }

    /* A USRP Sink reports until it is destroyed, and aborts the process if its listener is gone. */
    bool stop() override
    {
        gr::thread::scoped_lock guard(d_setlock);
        const bool listening = d_timeline.has_reports();
        guard.unlock();
        if (listening)
            keep_alive(this->shared_from_this());
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        std::fill(required.begin(), required.end(), 0);
        if (sending() || required.empty())
            return;
        bool pending = false;
        for (std::size_t i = 0; i < lanes_of(required.size()); i++) {
            if (d_lanes[i].next.length == 0 && !ended(i)) {
                std::fill_n(required.begin() + i, d_format.users ? 1 : required.size(), 1);
                return;
            }
            pending |= d_lanes[i].next.length > 0 || d_lanes[i].cutter.has_tail();
        }
        std::fill(required.begin(), required.end(), pending ? 0 : 1);
    }

    /* With PDUs, producing nothing makes the scheduler sleep until the next message, or end this
     * block if the source of the messages has ended. */
    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        gr::thread::scoped_lock guard(d_setlock);
        if (!sending() && held()) {
            guard.unlock();
            if (!inputs.empty()) /* then the scheduler calls again at once */
                std::this_thread::sleep_for(std::chrono::milliseconds(1));
            return 0;
        }
        const std::size_t lanes = lanes_of(inputs.size());
        for (std::size_t i = 0; i < lanes; i++)
            d_lanes[i].window = window_on(i, inputs, available);
        int done = 0;
        while (done < room && (sending() || (!held() && begin(next_packet(lanes), done))))
            done += sending() ? write(outputs, done, room - done) : 0;
        for (std::size_t port = 0; port < inputs.size(); port++) {
            const input_window &window = d_lanes[d_format.users ? port : 0].window;
            this->consume(port, window.offset - window.first);
        }
        return done;
    }

protected:
    using Interface::d_logger;
    using Interface::d_setlock;

    /* A stream input is cut every `length` items. */
    burst_sender(const settings &settings, const packet_format &format, input_kind input,
                 std::size_t length, const std::string &length_tag)
        : d_modem(checked(mccdma_transmitter_create, settings.handle()),
                  mccdma_transmitter_destroy),
          d_settings(settings), d_input(input), d_length_tag(pmt::intern(length_tag)),
          d_format(format), d_queue(*d_logger, format),
          d_lanes(std::max<std::size_t>(format.users, 1), lane{{*d_logger, format, length}, {}, {}})
    {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
        this->message_port_register_in(d_reports_port);
        this->set_msg_handler(d_reports_port, [this](const pmt::pmt_t &report) {
            const gr::thread::scoped_lock guard(d_setlock);
            d_timeline.take_report(report);
        });
        if (input != input_kind::pdu)
            return;
        this->message_port_register_in(pmt::mp("pdus"));
        this->set_msg_handler(pmt::mp("pdus"), [this](const pmt::pmt_t &pdu) {
            const gr::thread::scoped_lock guard(d_setlock);
            d_queue.push(pdu);
        });
    }

    /* Starts the modem on a packet, which lasts until its burst is over, and returns the burst's
     * samples. `description` is for its `burst` tag. Throws std::invalid_argument to refuse it. */
    virtual std::size_t start_burst(const input_packet &packet, pmt::pmt_t &description) = 0;

    /* Whether the next burst must wait. The caller holds the lock. */
    virtual bool awaits_feedback() { return false; }

    /* The counts that both blocks have, added to `own`. The caller holds the lock. */
    statistics with_shared_stats(statistics own) const
    {
        const auto *counts = mccdma_transmitter_get_stats(d_modem.get());
        std::uint64_t refused = d_queue.refused() + d_unfit.count();
        for (const lane &one : d_lanes)
            refused += one.cutter.refused();
        own.insert({{"bursts", counts->bursts},
                    {"samples", counts->samples},
                    {"limited", counts->limited},
                    {"refused", refused},
                    {"dropped", d_queue.dropped()},
                    {"queued", d_queue.size()}});
        own.merge(d_timeline.counts());
        return own;
    }

    const owned<mccdma_transmitter> d_modem;

private:
    /* The inputs that give one packet: all of them, but each by itself if bursts are multiplexed.
     */
    struct lane {
        packet_cutter cutter;
        input_window window; /* during work */
        input_packet next;   /* while it waits for the other lanes' */
    };

    std::size_t lanes_of(std::size_t inputs) const
    {
        return d_format.users ? inputs : std::min<std::size_t>(inputs, 1);
    }

    bool ended(std::size_t index, std::size_t left = 0) const
    {
        return d_format.users ? port_ended(*this, index, left) : input_ended(*this, left);
    }

    void apply(const settings &settings)
    {
        checked(mccdma_transmitter_update, d_modem.get(), settings.handle());
        d_settings = settings;
    }

    bool sending() const { return d_lead + d_body + d_trail > 0; }

    /* Once the source of its PDUs has ended, a block that waited would be ended with its queue. */
    bool held() { return !this->finished() && (d_awaits_schedule || awaits_feedback()); }

    input_window window_on(std::size_t index, const gr_vector_const_void_star &inputs,
                           const gr_vector_int &available)
    {
        const std::uint64_t offset = this->nitems_read(index);
        const std::uint64_t end =
            offset + (d_format.users ? available[index]
                                     : *std::min_element(available.begin(), available.end()));
        std::vector<tag_t> tags;
        if (d_input == input_kind::tagged)
            this->get_tags_in_range(tags, index, offset, end);
        return {d_format.users ? gr_vector_const_void_star{inputs[index]} : inputs, offset, offset,
                end, d_lanes[index].cutter.starts(std::move(tags), d_length_tag)};
    }

    /* A burst waits for a packet from every lane that has not ended. */
    input_packet next_packet(std::size_t lanes)
    {
        if (d_input == input_kind::pdu)
            return d_queue.pop();
        bool waiting = false;
        for (std::size_t i = 0; i < lanes; i++) {
            auto &[cutter, window, next] = d_lanes[i];
            if (next.length == 0)
                next = cutter.cut(window);
            if (next.length == 0 && ended(i, window.offset - window.first))
                next = cutter.tail();
            else
                waiting |= next.length == 0;
        }
        if (d_format.users == 0)
            return std::exchange(d_lanes[0].next, {});
        input_packet all;
        for (std::size_t i = 0; !waiting && i < lanes; i++)
            all.join(d_format, lanes > 1 ? i : d_format.user, std::exchange(d_lanes[i].next, {}));
        return all;
    }

    /* Starts the packet's burst at item `at` of this call's output. False if there is no packet. */
    bool begin(input_packet packet, int at)
    {
        if (packet.length == 0)
            return false;
        d_packet = std::move(packet);
        try {
            d_body = start_burst(d_packet, d_description);
        } catch (const std::invalid_argument &error) {
            d_unfit.add(*d_logger, error.what());
            return true;
        }
        d_lead = d_trail = d_padding;
        const std::size_t samples = d_lead + d_body + d_trail;
        tag_outputs(at, d_length_tag, pmt::from_long(samples));
        tag_outputs(at, pmt::mp("tx_sob"), pmt::PMT_T);
        if (const auto time = d_timeline.place(samples, d_packet.time))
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
        for (int port = 0; port < this->output_signature()->max_streams(); port++)
            this->add_item_tag(port, this->nitems_written(port) + at, key, value);
    }

    settings d_settings;
    const input_kind d_input;
    const pmt::pmt_t d_length_tag;
    const packet_format d_format;
    pdu_queue d_queue;
    std::vector<lane> d_lanes;
    complaints d_unfit;
    const pmt::pmt_t d_reports_port = pmt::mp("async_msgs");
    burst_timeline d_timeline;
    bool d_awaits_schedule = false;
    std::size_t d_padding = 0; /* samples */

    /* The burst under way: the samples still to write, and its tag until that is placed. */
    input_packet d_packet;
    std::size_t d_lead = 0, d_body = 0, d_trail = 0;
    pmt::pmt_t d_description;
};

} // namespace gr::mccdma
#endif
