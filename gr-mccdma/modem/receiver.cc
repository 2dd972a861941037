/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/receiver.h>

#include "measure/payload_size.h"
#include "measure/tally_rows.h"
#include "modem/receiving_block.h"
#include "modem/report_dict.h"
#include "stages/channel_state.h"
#include "support/arguments.h"
#include "support/ports.h"
#include <algorithm>
#include <map>

namespace gr::mccdma
{
namespace
{

class receiver_impl final : public receiver, public receiving_block
{
public:
    receiver_impl(const settings &settings, const std::string &length_tag, int stream_user,
                  bool all_users, const receiver_impl *first = nullptr)
        : gr::block("mccdma_receiver",
                    streams_of<gr_complex>(std::stoi(settings.get("rx_antennas"))),
                    io_signature::make(0, 1, sizeof(std::uint8_t))),
          d_length_tag(pmt::intern(length_tag)), d_stream_user(stream_user), d_settings(settings),
          d_all_users(all_users), d_is_variant(first != nullptr),
          d_modem(make_modem(settings, first))
    {
        for (const auto &port : {d_pdus_port, d_feedback_port})
            message_port_register_out(port);
        mccdma_receiver_on_feedback(d_modem.get(), on_feedback);
        mccdma_receiver_on_report(d_modem.get(), on_report);
        diagnose_with(settings, mccdma_receiver_diagnosis(d_modem.get()));
    }

    void set_threads(long threads)
    {
        checked(mccdma_receiver_set_threads, d_modem.get(),
                static_cast<unsigned>(in_range("threads", threads, 1, MCCDMA_MAX_THREADS)));
        if (threads > 1)
            drain_at_pauses();
    }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const mccdma_receiver_stats &now = counts();
        const auto mean = [&now](double sum) {
            return now.packets_ok ? sum / now.packets_ok : statistics::mapped_type();
        };
        statistics all = input_stats();
        all.insert({{"packets_ok", now.packets_ok},
                    {"crc_failures", now.crc_failures},
                    {"inseparable", now.inseparable},
                    {"rescued", now.rescued},
                    {"unknown_feedback", now.unknown_feedback},
                    {"mirrored", now.mirrored},
                    {"bytes", d_sums.bytes},
                    {"snr_db", mean(d_sums.snr_db)},
                    {"carrier_offset", mean(d_sums.carrier_offset)},
                    {"evm", mean(d_sums.evm)}});
        return all;
    }

    std::map<unsigned, std::uint64_t> packets_by_user() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_packets_by_user;
    }

    std::string diagnosis(bool recent) override { return explain(recent).text; }
    std::string cause(bool recent) override { return mccdma_cause_name(explain(recent).cause); }

    void set_quiet(bool quiet) override { silence(quiet); }

    void set_log(const std::string &path, bool arrays, double sample_rate) override
    {
        open_log(path, arrays, sample_rate);
    }

    std::string log_error() override { return log_failure(); }

    void set_packet_tags(bool wanted) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_packet_tags = wanted;
    }

    receiver::sptr add_variant(const settings &settings) override
    {
        if (d_is_variant)
            throw std::invalid_argument("a variant cannot have variants");
        const gr::thread::scoped_lock guard(d_setlock);
        const auto variant = std::make_shared<receiver_impl>(
            settings, pmt::symbol_to_string(d_length_tag), d_stream_user, d_all_users, this);
        variant->set_quiet(true);
        d_variants.push_back(variant);
        drive(*variant);
        lay_out_streams();
        return variant;
    }

    void set_stream_per_user() override
    {
        if (d_is_variant)
            throw std::invalid_argument("a variant has the streams of its first receiver");
        const gr::thread::scoped_lock guard(d_setlock);
        d_stream_per_user = true;
        lay_out_streams();
    }

    void set_test(std::uint64_t seed, long bursts, long steps) override
    {
        const std::uint64_t each = bursts_sent(bursts);
        const std::size_t count = in_range("steps", steps, 1, 1024);
        if (count > 1)
            in_range("bursts times steps", bursts * steps, 1, 65536);
        const auto create =
            d_all_users ? mccdma_test_tally_create_all_users : mccdma_test_tally_create;
        std::vector<owned<mccdma_test_tally>> tallies;
        for (std::size_t step = 0; step < count; step++)
            tallies.emplace_back(
                checked(create, d_settings.handle(), static_cast<std::uint16_t>(step * each), each),
                mccdma_test_tally_destroy);
        const gr::thread::scoped_lock guard(d_setlock);
        checked(mccdma_receiver_expect_test, d_modem.get(), seed);
        d_tallies = std::move(tallies);
    }

    test_rows test_counts(bool ended, long step) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        if (d_tallies.empty())
            throw std::invalid_argument("test_counts needs set_test");
        const long last = static_cast<long>(d_tallies.size()) - 1;
        return tally_rows(d_tallies[in_range("step", step, 0, last)].get(), ended);
    }

    bool check_topology(int, int outputs) override
    {
        for (int port = 0; port < output_signature()->max_streams(); port++) {
            byte_stream &stream = behind(port);
            if (port >= outputs)
                stream = {};
            stream.connected = port < outputs;
        }
        return !d_is_variant;
    }

private:
    struct byte_stream {
        bool connected = false;
        std::deque<pmt::pmt_t> unsent;
        std::size_t sent = 0; /* bytes of the first */
    };

    /* A variant's keeps the first's alive. */
    std::shared_ptr<mccdma_receiver> make_modem(const settings &settings,
                                                const receiver_impl *first)
    {
        if (first)
            return {first->d_modem, checked(mccdma_receiver_add_variant, first->d_modem.get(),
                                            settings.handle(), nullptr, this)};
        return {checked(d_all_users ? mccdma_receiver_create_all_users : mccdma_receiver_create,
                        settings.handle(), nullptr, this),
                mccdma_receiver_destroy};
    }

    void lay_out_streams()
    {
        d_streams.resize(d_stream_per_user ? std::stoul(d_settings.get("users")) : 1);
        for (const auto &variant : d_variants) {
            variant->d_stream_per_user = d_stream_per_user;
            variant->d_streams.resize(d_streams.size());
        }
        const auto ports = static_cast<int>((d_variants.size() + 1) * d_streams.size());
        set_output_signature(io_signature::make(0, ports, sizeof(std::uint8_t)));
    }

    byte_stream &behind(std::size_t port)
    {
        const std::size_t run = port / d_streams.size();
        return (run ? *d_variants[run - 1] : *this).d_streams[port % d_streams.size()];
    }

    /* The connected stream that takes a user's packets, if any. */
    byte_stream *stream_of(unsigned user)
    {
        const std::size_t index = d_stream_per_user ? user : 0;
        const bool wanted =
            d_stream_per_user || d_stream_user < 0 || std::int64_t{d_stream_user} == user;
        return wanted && index < d_streams.size() && d_streams[index].connected ? &d_streams[index]
                                                                                : nullptr;
    }

    static void on_report(const mccdma_report *burst, void *context)
    {
        auto *self = static_cast<receiver_impl *>(context);
        if (burst->outcome == MCCDMA_BURST_OK)
            self->deliver(*burst->packet);
        for (const auto &tally : self->d_tallies)
            mccdma_test_tally_add(tally.get(), burst);
        self->report(*burst);
    }

    static void on_feedback(const std::uint8_t *message, std::size_t length, void *context)
    {
        auto *self = static_cast<receiver_impl *>(context);
        self->message_port_pub(self->d_feedback_port,
                               pmt::cons(pmt::make_dict(), pmt::init_u8vector(length, message)));
    }

    void process(const gr_complex *const *samples, std::size_t count) override
    {
        mccdma_receiver_process(d_modem.get(), samples, count);
    }

    void drain() override { mccdma_receiver_drain(d_modem.get()); }

    void flush() override { mccdma_receiver_flush(d_modem.get()); }
    bool tries_across_gaps() const override { return true; }

    const mccdma_receiver_stats &counts() const override
    {
        return *mccdma_receiver_get_stats(d_modem.get());
    }

    void deliver(const mccdma_packet &packet)
    {
        d_packets_by_user[packet.user]++;
        d_sums.bytes += packet.length;
        d_sums.snr_db += packet.snr_db;
        d_sums.carrier_offset += packet.carrier_offset;
        d_sums.evm += packet.evm;

        byte_stream *const stream = stream_of(packet.user);
        const bool described =
            (stream && d_packet_tags) || connected(d_pdus_port) || d_symbols_port.connected();
        const pmt::pmt_t metadata =
            described ? with_time(packet_dict(packet), packet.start) : pmt::PMT_NIL;
        const pmt::pmt_t pdu =
            pmt::cons(metadata, pmt::init_u8vector(packet.length, packet.payload));
        if (described)
            message_port_pub(d_pdus_port, pdu);
        if (d_channel_port.connected())
            d_channel_port.publish(channel_to_pmt(packet.channel));
        if (described && d_symbols_port.connected())
            d_symbols_port.publish(
                pmt::cons(metadata, pmt::init_c32vector(packet.symbol_count, packet.symbols)));
        if (stream)
            stream->unsent.push_back(pdu);
    }

    bool has_output() const override
    {
        return std::any_of(d_streams.begin(), d_streams.end(),
                           [](const auto &stream) { return !stream.unsent.empty(); }) ||
               std::any_of(d_variants.begin(), d_variants.end(),
                           [](const auto &variant) { return variant->has_output(); });
    }

    int write(gr_vector_void_star &outputs, std::size_t room) override
    {
        for (int port = 0; port < static_cast<int>(outputs.size()); port++)
            produce(port, write_to(port, static_cast<std::uint8_t *>(outputs[port]), room));
        return WORK_CALLED_PRODUCE;
    }

    int write_to(int port, std::uint8_t *output, std::size_t room)
    {
        byte_stream &stream = behind(port);
        std::size_t done = 0;
        while (done < room && !stream.unsent.empty()) {
            std::size_t length = 0;
            const std::uint8_t *bytes = pmt::u8vector_elements(pmt::cdr(stream.unsent[0]), length);
            if (stream.sent == 0) {
                const std::uint64_t offset = nitems_written(port) + done;
                add_item_tag(port, offset, d_length_tag, pmt::from_long(length));
                if (const pmt::pmt_t metadata = pmt::car(stream.unsent[0]);
                    d_packet_tags && !pmt::is_null(metadata))
                    add_item_tag(port, offset, pmt::mp("packet"), metadata);
            }
            const std::size_t count = std::min(length - stream.sent, room - done);
            std::copy_n(bytes + stream.sent, count, output + done);
            done += count;
            stream.sent += count;
            if (stream.sent == length) {
                stream.unsent.pop_front();
                stream.sent = 0;
            }
        }
        return done;
    }

    const pmt::pmt_t d_pdus_port = pmt::mp("pdus");
    display_port &d_symbols_port = add_display("symbols");
    display_port &d_channel_port = add_display("channel");
    const pmt::pmt_t d_feedback_port = pmt::mp("feedback");
    const pmt::pmt_t d_length_tag;
    const int d_stream_user;
    const settings d_settings;
    const bool d_all_users;
    const bool d_is_variant;
    const std::shared_ptr<mccdma_receiver> d_modem;
    std::vector<std::shared_ptr<receiver_impl>> d_variants;
    std::vector<owned<mccdma_test_tally>> d_tallies; /* for each step of a test */
    struct {
        std::uint64_t bytes = 0;
        double snr_db = 0, carrier_offset = 0, evm = 0;
    } d_sums;
    std::map<unsigned, std::uint64_t> d_packets_by_user;

    bool d_stream_per_user = false;
    bool d_packet_tags = true;
    std::vector<byte_stream> d_streams = std::vector<byte_stream>(1);
};

} // namespace

receiver::sptr receiver::make(const settings &settings, const std::string &length_tag,
                              int stream_user, bool all_users, long threads)
{
    const int last =
        std::max(std::stoi(settings.get("users")) - 1, std::stoi(settings.get("user")));
    if (stream_user < -1 || stream_user > last)
        throw std::invalid_argument("stream_user must be -1 to " + std::to_string(last) + ", not " +
                                    std::to_string(stream_user));
    const auto block =
        std::make_shared<receiver_impl>(settings, length_tag, stream_user, all_users);
    block->set_threads(threads);
    return block;
}

} // namespace gr::mccdma
