/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/receiver.h>

#include "modem/device_time.h"
#include "stages/channel_state.h"
#include "support/arguments.h"
#include "support/ports.h"
#include <cmath>
#include <map>
#include <mccdma/diagnosis.h>
#include <utility>

namespace gr::mccdma
{
namespace
{

pmt::pmt_t packet_metadata(const mccdma_packet &packet, const pmt::pmt_t &gains)
{
    return dict_of({{"sequence", pmt::from_long(packet.sequence)},
                    {"user", pmt::from_long(packet.user)},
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
                    {"codes", pmt::from_long(packet.codes)},
                    {"feedback_age", pmt::from_long(packet.feedback_age)}});
}

/* The scheduler ends a block without stream outputs as soon as its finished input is empty, and
 * tells the blocks behind its message ports to end too. To get a last call in which to flush, this
 * block leaves the newest sample unconsumed, although the modem has already seen it. */
class receiver_impl final : public receiver
{
public:
    receiver_impl(const settings &settings, const std::string &length_tag, int stream_user)
        : gr::block("mccdma_receiver",
                    streams_of<gr_complex>(std::stoi(settings.get("rx_antennas"))),
                    io_signature::make(0, 1, sizeof(std::uint8_t))),
          d_length_tag(pmt::intern(length_tag)), d_stream_user(stream_user),
          d_modem(checked(mccdma_receiver_create, settings.handle(), on_packet, this),
                  mccdma_receiver_destroy)
    {
        set_tag_propagation_policy(TPP_DONT);
        for (const auto &port : {d_pdus_port, d_symbols_port, d_channel_port, d_feedback_port})
            message_port_register_out(port);
        mccdma_receiver_on_feedback(d_modem.get(), on_feedback);
    }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const auto *counts = mccdma_receiver_get_stats(d_modem.get());
        const auto mean = [counts](double sum) {
            return counts->packets_ok ? sum / counts->packets_ok : statistics::mapped_type();
        };
        const double power = counts->energy / counts->samples / input_signature()->max_streams();
        return {{"samples", counts->samples},
                {"packets_ok", counts->packets_ok},
                {"header_failures", counts->header_failures},
                {"crc_failures", counts->crc_failures},
                {"inseparable", counts->inseparable},
                {"other_version", counts->other_version},
                {"other_profile", counts->other_profile},
                {"rescued", counts->rescued},
                {"unknown_feedback", counts->unknown_feedback},
                {"mirrored", counts->mirrored},
                {"clipped", counts->clipped},
                {"invalid", counts->invalid},
                {"power_db", power > 0 ? 10 * std::log10(power) : statistics::mapped_type()},
                {"peak", double{counts->peak}},
                {"overflows", d_clock.overflows()},
                {"lost_samples", d_clock.lost_samples()},
                {"bytes", d_sums.bytes},
                {"snr_db", mean(d_sums.snr_db)},
                {"carrier_offset", mean(d_sums.carrier_offset)},
                {"evm", mean(d_sums.evm)}};
    }

    std::map<unsigned, std::uint64_t> packets_by_user() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_packets_by_user;
    }

    std::string diagnosis(bool recent) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const mccdma_cause cause =
            recent ? d_recent : mccdma_receiver_cause(d_modem.get(), nullptr);
        /* A cut burst looks like any other lost one to the modem. */
        const std::uint64_t cut = d_clock.overflows();
        const bool all_cut = cut > 0 && cause == MCCDMA_CAUSE_CRC_FAILURES &&
                             mccdma_receiver_get_stats(d_modem.get())->crc_failures <= cut;
        return mccdma_cause_text(all_cut ? MCCDMA_CAUSE_OVERFLOWS : cause);
    }

    void set_quiet(bool quiet) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_quiet = quiet;
    }

    void set_packet_tags(bool wanted) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_packet_tags = wanted;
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

    static void on_feedback(const std::uint8_t *message, std::size_t length, void *context)
    {
        auto *self = static_cast<receiver_impl *>(context);
        self->message_port_pub(self->d_feedback_port,
                               pmt::cons(pmt::make_dict(), pmt::init_u8vector(length, message)));
    }

    void feed(const gr_vector_const_void_star &inputs, int available)
    {
        if (available > d_held) {
            int done = d_held;
            for (const auto &[at, tags] : tags_by_sample(available)) {
                process(inputs, std::exchange(done, at), at);
                follow(tags);
            }
            process(inputs, done, available);
            review();
            consume_each(available - 1);
            d_held = 1;
        } else if (input_ended(*this, d_held)) {
            mccdma_receiver_flush(d_modem.get());
            d_flushed = true;
        }
    }

    /* The first input's tags that the modem has not yet reached. */
    std::map<int, std::vector<tag_t>> tags_by_sample(int available)
    {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, d_held, available);
        std::map<int, std::vector<tag_t>> sorted;
        for (const tag_t &tag : tags)
            sorted[tag.offset - nitems_read(0)].push_back(tag);
        return sorted;
    }

    void process(const gr_vector_const_void_star &inputs, int from, int to)
    {
        const gr_complex *samples[MCCDMA_MAX_ANTENNAS];
        for (std::size_t port = 0; port < inputs.size(); port++)
            samples[port] = static_cast<const gr_complex *>(inputs[port]) + from;
        mccdma_receiver_process(d_modem.get(), samples, to - from);
    }

    /* Packets from before a gap are stamped by the clock as it was. */
    void follow(const std::vector<tag_t> &tags)
    {
        stream_clock next = d_clock;
        if (next.take(tags, mccdma_receiver_get_stats(d_modem.get())->samples))
            mccdma_receiver_flush(d_modem.get());
        d_clock = next;
    }

    void review()
    {
        const auto now = std::chrono::steady_clock::now();
        const mccdma_receiver_stats &counts = *mccdma_receiver_get_stats(d_modem.get());
        if (d_reviewed.samples > 0) {
            if (now - d_review_time < std::chrono::seconds(2))
                return;
            const mccdma_cause cause = mccdma_receiver_cause(d_modem.get(), &d_reviewed);
            if (cause != d_recent && counts.packets_ok == d_reviewed.packets_ok && !d_quiet)
                d_logger->warn("{:s}", mccdma_cause_text(cause));
            d_recent = cause;
        }
        d_reviewed = counts;
        d_review_time = now;
    }

    void deliver(const mccdma_packet &packet)
    {
        d_packets_by_user[packet.user]++;
        d_sums.bytes += packet.length;
        d_sums.snr_db += packet.snr_db;
        d_sums.carrier_offset += packet.carrier_offset;
        d_sums.evm += packet.evm;

        const bool streamed =
            d_streaming && (d_stream_user < 0 || std::int64_t{d_stream_user} == packet.user);
        const bool described =
            (streamed && d_packet_tags) || connected(d_pdus_port) || connected(d_symbols_port);
        const pmt::pmt_t metadata = described ? describe(packet) : pmt::PMT_NIL;
        const pmt::pmt_t pdu =
            pmt::cons(metadata, pmt::init_u8vector(packet.length, packet.payload));
        if (described)
            message_port_pub(d_pdus_port, pdu);
        if (connected(d_channel_port))
            message_port_pub(d_channel_port, channel_to_pmt(packet.channel));
        if (described && connected(d_symbols_port))
            message_port_pub(
                d_symbols_port,
                pmt::cons(metadata, pmt::init_c32vector(packet.symbol_count, packet.symbols)));
        if (streamed)
            d_unsent.push_back(pdu);
    }

    bool connected(const pmt::pmt_t &port) { return !pmt::is_null(message_subscribers(port)); }

    pmt::pmt_t describe(const mccdma_packet &packet) const
    {
        const pmt::pmt_t metadata =
            packet_metadata(packet, pmt::cdr(channel_to_pmt(packet.channel)));
        const auto time = d_clock.time_of(packet.start);
        return time ? pmt::acons(pmt::mp("rx_time"), time->to_pmt(), metadata) : metadata;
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
                if (const pmt::pmt_t metadata = pmt::car(d_unsent[0]);
                    d_packet_tags && !pmt::is_null(metadata))
                    add_item_tag(0, offset, pmt::mp("packet"), metadata);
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
    const pmt::pmt_t d_feedback_port = pmt::mp("feedback");
    const pmt::pmt_t d_length_tag;
    const int d_stream_user;
    const owned<mccdma_receiver> d_modem;
    struct {
        std::uint64_t bytes = 0;
        double snr_db = 0, carrier_offset = 0, evm = 0;
    } d_sums;
    std::map<unsigned, std::uint64_t> d_packets_by_user;
    stream_clock d_clock;

    /* The diagnosis of the last few seconds, and where the next begins. */
    mccdma_cause d_recent = MCCDMA_CAUSE_NONE;
    mccdma_receiver_stats d_reviewed{};
    std::chrono::steady_clock::time_point d_review_time;
    bool d_quiet = false;

    int d_held = 0; /* samples at the front of the input that the modem has seen: 0 or 1 */
    bool d_flushed = false;

    /* Packets for the stream output. No input is read while any wait: that is the back-pressure. */
    bool d_streaming = false;
    bool d_packet_tags = true;
    std::deque<pmt::pmt_t> d_unsent;
    std::size_t d_sent = 0; /* bytes of the first */
};

} // namespace

receiver::sptr receiver::make(const settings &settings, const std::string &length_tag,
                              int stream_user)
{
    const int last =
        std::max(std::stoi(settings.get("users")) - 1, std::stoi(settings.get("user")));
    if (stream_user < -1 || stream_user > last)
        throw std::invalid_argument("stream_user must be -1 to " + std::to_string(last) + ", not " +
                                    std::to_string(stream_user));
    return std::make_shared<receiver_impl>(settings, length_tag, stream_user);
}

} // namespace gr::mccdma
