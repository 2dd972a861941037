/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/link.h>

#include "link/link_peer.h"
#include "modem/burst_timeline.h"
#include "modem/receiving_block.h"
#include "support/arguments.h"
#include <random>

namespace gr::mccdma
{
namespace
{

const words peer_state_words{"absent", "up", "gone", "closed"};

/* The radio gets the start of a turn while the rest is still being made. */
constexpr std::size_t turn_piece = 4096;
constexpr double status_period = 0.2;

pmt::pmt_t statistic_to_pmt(const statistics::mapped_type &value)
{
    if (const auto *count = std::get_if<std::uint64_t>(&value))
        return pmt::from_uint64(*count);
    const auto *number = std::get_if<double>(&value);
    return number ? pmt::from_double(*number) : pmt::PMT_NIL;
}

class link_impl final : public link, public receiving_block
{
public:
    link_impl(const settings &sending, const settings &receiving, const mccdma_link_config &config,
              const std::string &length_tag, bool one_by_one, double power_spread)
        : gr::block("mccdma_link", streams_of<gr_complex>(std::stoi(receiving.get("rx_antennas"))),
                    streams_of<gr_complex>(std::stoi(sending.get("tx_antennas")))),
          d_sending(sending), d_receiving(receiving), d_config(config), d_one_by_one(one_by_one),
          d_power_spread(power_spread), d_length_tag(pmt::intern(length_tag))
    {
        create();
        const bool base = config.role == MCCDMA_LINK_BASE;
        for (unsigned k = 0; k < (base ? config.stations : 1); k++)
            d_peers.emplace_back(*d_logger, base ? k : config.station);
        radio_clock().assume_rate(config.sample_rate);
        /* A radio takes a turn only as it sends it, and a full output would stop the input. A turn
         * lasts a second at most, unless its one burst is longer. */
        const long longest = std::lround(std::clamp(2.5 * config.sample_rate, 2.5e6, 8e6));
        for (int port = 0; port < output_signature()->max_streams(); port++)
            set_min_output_buffer(port, longest);

        message_port_register_out(d_pdus_port);
        message_port_register_in(d_pdus_port);
        set_msg_handler(d_pdus_port, [this](const pmt::pmt_t &pdu) { take_pdu(pdu); });
        message_port_register_in(pmt::mp("async_msgs"));
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t &m) { take_report(m); });
    }

    void send_file(const std::string &path, int station) override
    {
        attach(&link_peer::outgoing, path, station, "a file to send");
    }

    void receive_file(const std::string &path, int station) override
    {
        attach(&link_peer::incoming, path, station, "a file to receive");
    }

    void open_tun(const std::string &name, int station) override
    {
        attach(&link_peer::tun, name, station, "a TUN device");
    }

    void close_when_done() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_closing = true;
    }

    std::string wait(double seconds) override
    {
        if (!(seconds >= 0))
            throw std::invalid_argument("seconds must be 0 or more");
        gr::thread::scoped_lock guard(d_setlock);
        const boost::posix_time::microseconds time(std::llround(std::min(seconds, 1e9) * 1e6));
        d_ended.timed_wait(guard, time, [this] { return !ending().empty(); });
        return ending();
    }

    std::string state(int station) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return peer_state_words[stats_of(peer_at(station)).state];
    }

    settings::values mode(int station) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return mode_of(peer_at(station));
    }

    statistics stats(int station) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return all_stats(peer_at(station));
    }

    std::string partial_path(int station) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const auto &file = peer_at(station).incoming;
        return file ? file->partial_path() : "";
    }

    std::string error() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        return d_error;
    }

    std::string diagnosis(bool recent) override { return explain(recent).text; }
    std::string cause(bool recent) override { return mccdma_cause_name(explain(recent).cause); }
    std::string log_error() override { return log_failure(); }

    void set_quiet(bool quiet) override
    {
        silence(quiet);
        const gr::thread::scoped_lock guard(d_setlock);
        d_silent = quiet;
    }

    void set_log(const std::string &path, bool arrays, double sample_rate) override
    {
        open_log(path, arrays, sample_rate);
    }

    bool start() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_stopped = false;
        return true;
    }

    /* A USRP Sink reports until it is destroyed, and aborts the process if its listener is gone. */
    bool stop() override
    {
        gr::thread::scoped_lock guard(d_setlock);
        d_stopped = true;
        d_ended.notify_all();
        const bool listening = d_timeline.has_reports();
        guard.unlock();
        if (listening)
            keep_alive(shared_from_this());
        return receiving_block::stop();
    }

    /* After an error the block ends, so that it acknowledges nothing that it has not stored. */
    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const int made = receiving_block::general_work(room, available, inputs, outputs);
        if (made != 0)
            return made;
        const gr::thread::scoped_lock guard(d_setlock);
        if (d_processed > 0)
            guarded([this] { serve(); });
        if (!ending().empty())
            d_ended.notify_all();
        if (!d_error.empty())
            return WORK_DONE;
        return has_output() ? write(outputs, room) : 0;
    }

private:
    void create()
    {
        std::random_device entropy;
        d_config.seed = std::uint64_t{entropy()} << 32 | entropy();
        d_link.reset(checked(mccdma_link_create, d_sending.handle(), d_receiving.handle(),
                             &d_config, on_message, this));
        checked(mccdma_link_set_slots, d_link.get(), d_one_by_one, d_power_spread);
        mccdma_link_on_report(d_link.get(), on_report);
        diagnose_with(d_receiving);
    }

    link_peer &peer_at(long station)
    {
        const long first = d_peers.front().station(), last = d_peers.back().station();
        return d_peers[station == -1 ? 0 : in_range("station", station, first, last) - first];
    }

    const mccdma_link_stats &stats_of(const link_peer &peer) const
    {
        return *mccdma_link_get_stats(d_link.get(), peer.station());
    }

    /* Opening can take long, so the link runs on meanwhile. */
    template <typename Part>
    void attach(std::unique_ptr<Part> link_peer::*part, const std::string &name, int station,
                const std::string &what)
    {
        gr::thread::scoped_lock guard(d_setlock);
        link_peer &peer = peer_at(station);
        const auto check_free = [&] {
            if (peer.*part)
                throw std::invalid_argument("station " + std::to_string(peer.station()) +
                                            " already has " + what);
        };
        check_free();
        guard.unlock();
        auto opened = std::make_unique<Part>(name);
        guard.lock();
        check_free();
        peer.*part = std::move(opened);
    }

    /* Keeps the first fault, and does nothing after it. */
    template <typename Action>
    void guarded(Action action)
    {
        try {
            if (d_error.empty())
                action();
        } catch (const std::exception &fault) {
            d_error = fault.what();
            if (!d_silent)
                d_logger->error("{:s}", d_error);
        }
    }

    std::string ending() const
    {
        if (!d_error.empty())
            return "failed";
        bool gone = false;
        for (const link_peer &peer : d_peers) {
            const mccdma_peer_state state = stats_of(peer).state;
            const bool copying = peer.incoming && peer.incoming->copying();
            if (copying || (state != MCCDMA_PEER_GONE && state != MCCDMA_PEER_CLOSED))
                return d_stopped ? "stopped" : "";
            gone |= state == MCCDMA_PEER_GONE;
        }
        return gone ? "gone" : "closed";
    }

    void take_pdu(const pmt::pmt_t &pdu)
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const pmt::pmt_t metadata = pmt::is_pair(pdu) ? pmt::car(pdu) : pmt::PMT_NIL;
        const pmt::pmt_t station = entry_of(metadata, "station"), flow = entry_of(metadata, "flow");
        try {
            const bool ip = pmt::eq(flow, pmt::mp("ip"));
            if (!ip && !pmt::is_null(flow) && !pmt::eq(flow, pmt::mp("messages")))
                throw std::invalid_argument("its flow must be messages or ip");
            if (!pmt::is_null(station) && !pmt::is_integer(station))
                throw std::invalid_argument("its station must be from pmt.from_long");
            peer_at(pmt::is_null(station) ? -1 : pmt::to_long(station))
                .push(ip ? MCCDMA_FLOW_IP : MCCDMA_FLOW_MESSAGES, pdu);
        } catch (const std::invalid_argument &fault) {
            d_misaddressed.add(*d_logger, std::string("refused a PDU: ") + fault.what());
        }
    }

    void take_report(const pmt::pmt_t &message)
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_timeline.take_report(message);
        const auto late = std::get<std::uint64_t>(d_timeline.counts().at("late_bursts"));
        if (late > d_late.count() && !d_silent)
            d_late.add(*d_logger, "a turn reached the radio late; if many do, raise turnaround");
    }

    /* As at a Receiver, `start` counts the input's samples. */
    static void on_report(const mccdma_report *heard, void *context)
    {
        auto *self = static_cast<link_impl *>(context);
        mccdma_packet packet = *heard->packet;
        packet.start -= static_cast<std::int64_t>(self->d_skipped);
        mccdma_report burst = *heard;
        burst.packet = &packet;
        self->report(burst);
    }

    static void on_message(unsigned station, mccdma_link_flow flow, const std::uint8_t *message,
                           std::size_t length, void *context)
    {
        auto *self = static_cast<link_impl *>(context);
        self->guarded([&] { self->deliver(self->peer_at(station), flow, message, length); });
    }

    void deliver(link_peer &peer, mccdma_link_flow flow, const std::uint8_t *message,
                 std::size_t length)
    {
        if (peer.take(d_link.get(), flow, message, length))
            return;
        if (!connected(d_pdus_port))
            return peer.discard(d_link.get(), flow);
        const pmt::pmt_t metadata = dict_of(
            {{"station", pmt::from_long(peer.station())}, {"flow", pmt::mp(flow_words[flow])}});
        message_port_pub(d_pdus_port, pmt::cons(metadata, pmt::init_u8vector(length, message)));
    }

    void process(const gr_complex *const *samples, std::size_t count) override
    {
        if (count == 0)
            return;
        if (d_processed == 0 && !d_config.untimed && !radio_clock().time_of(0)) {
            d_config.untimed = true;
            guarded([this] { create(); });
        }
        guarded([this] { supply(); });
        mccdma_link_process(d_link.get(), samples, count);
        d_processed += count;
    }

    void flush() override {} /* the link does that as it skips */

    void skip(std::uint64_t lost) override
    {
        if (d_processed == 0)
            return;
        mccdma_link_skip(d_link.get(), lost);
        d_skipped += lost;
    }

    std::uint64_t position() const override { return d_processed; }

    const mccdma_receiver_stats &counts() const override
    {
        return *mccdma_receiver_get_stats(mccdma_link_receiver(d_link.get()));
    }

    void supply()
    {
        for (link_peer &peer : d_peers) {
            peer.supply(d_link.get());
            if (d_closing && empty_p(d_pdus_port) && peer.done(d_link.get()))
                mccdma_link_close(d_link.get(), peer.station());
        }
    }

    /* Follows each stretch of input. */
    void serve()
    {
        supply();
        if (mccdma_link_next_turn(d_link.get(), &d_turn)) {
            d_unwritten = d_turn.samples;
            d_turns++;
        }
        d_seconds = static_cast<double>(d_processed + d_skipped) / d_config.sample_rate;
        if (d_seconds < d_next_status || !d_status_port.connected())
            return;
        d_next_status = d_seconds + status_period;
        for (const link_peer &peer : d_peers)
            d_status_port.publish(status_of(peer));
    }

    bool has_output() const override { return d_unwritten > 0; }

    int write(gr_vector_void_star &outputs, std::size_t room) override
    {
        if (d_unwritten == d_turn.samples)
            tag_start();
        gr_complex *samples[MCCDMA_MAX_ANTENNAS];
        for (std::size_t port = 0; port < outputs.size(); port++)
            samples[port] = static_cast<gr_complex *>(outputs[port]);
        const std::size_t count =
            mccdma_link_read(d_link.get(), samples, std::min({room, d_unwritten, turn_piece}));
        d_unwritten -= count;
        if (d_unwritten == 0)
            tag_outputs(count - 1, pmt::mp("tx_eob"), pmt::PMT_T);
        return static_cast<int>(count);
    }

    void tag_start()
    {
        tag_outputs(0, d_length_tag, pmt::from_long(d_turn.samples));
        tag_outputs(0, pmt::mp("tx_sob"), pmt::PMT_T);
        if (d_config.untimed)
            return;
        const auto start =
            radio_clock().time_of(d_turn.start - static_cast<std::int64_t>(d_skipped));
        if (const auto time = d_timeline.place(d_turn.samples, start))
            tag_outputs(0, pmt::mp("tx_time"), time->to_pmt());
    }

    void tag_outputs(std::size_t at, const pmt::pmt_t &key, const pmt::pmt_t &value)
    {
        for (int port = 0; port < output_signature()->max_streams(); port++)
            add_item_tag(port, nitems_written(port) + at, key, value);
    }

    settings::values mode_of(const link_peer &peer) const
    {
        const mccdma_link_stats &now = stats_of(peer);
        return {{"modulation", modulation_words[now.modulation]},
                {"code_rate", rate_words[now.code_rate]},
                {"codes", std::to_string(now.codes)}};
    }

    statistics all_stats(const link_peer &peer) const
    {
        statistics all = peer.stats(d_link.get());
        std::get<std::uint64_t>(all.at("pdus_refused")) += d_misaddressed.count();
        all.insert({{"seconds", d_seconds},
                    {"timed", std::uint64_t{!d_config.untimed}},
                    {"turns", d_turns},
                    {"samples", d_processed},
                    {"packets_ok", counts().packets_ok},
                    {"crc_failures", counts().crc_failures}});
        all.merge(d_timeline.counts());
        all.merge(input_stats());
        return all;
    }

    pmt::pmt_t status_of(const link_peer &peer) const
    {
        pmt::pmt_t dict = dict_of({{"station", pmt::from_long(peer.station())},
                                   {"state", pmt::mp(peer_state_words[stats_of(peer).state])}});
        for (const auto &[key, word] : mode_of(peer))
            dict = pmt::acons(pmt::mp(key), pmt::mp(word), dict);
        for (const auto &[key, value] : all_stats(peer))
            dict = pmt::acons(pmt::mp(key), statistic_to_pmt(value), dict);
        return dict;
    }

    const settings d_sending, d_receiving;
    mccdma_link_config d_config;
    const bool d_one_by_one;
    const double d_power_spread;
    const pmt::pmt_t d_length_tag;
    const pmt::pmt_t d_pdus_port = pmt::mp("pdus");
    display_port &d_status_port = add_display("status");
    owned<mccdma_link> d_link{nullptr, mccdma_link_destroy};
    std::deque<link_peer> d_peers; /* by address */

    /* The link's clock is the sum of these samples. */
    std::uint64_t d_processed = 0, d_skipped = 0;
    double d_seconds = 0, d_next_status = 0;

    mccdma_link_turn d_turn{};
    std::size_t d_unwritten = 0;
    std::uint64_t d_turns = 0;
    burst_timeline d_timeline;

    bool d_closing = false, d_stopped = false, d_silent = false;
    std::string d_error;
    gr::thread::condition_variable d_ended;
    complaints d_misaddressed, d_late;
};

} // namespace

link::sptr link::make(const settings &sending, const std::string &role, double sample_rate,
                      const std::optional<settings> &receiving, int station, int stations,
                      bool untimed, bool two_frequencies, bool fixed_mode, double turnaround,
                      double turn, double queue_time, double timeout, const std::string &length_tag,
                      bool one_by_one, double power_spread)
{
    mccdma_link_config config{};
    config.role = choice<mccdma_link_role>("role", role, {"base", "station"});
    config.station = in_range("station", station, 0, MCCDMA_LINK_STATIONS - 1);
    config.stations = in_range("stations", stations, 1, MCCDMA_LINK_STATIONS);
    config.sample_rate = sample_rate;
    config.turnaround = turnaround;
    config.turn = turn;
    config.queue_time = queue_time;
    config.timeout = timeout;
    config.two_frequencies = two_frequencies;
    config.untimed = untimed;
    config.fixed_mode = fixed_mode;
    return std::make_shared<link_impl>(sending, receiving.value_or(sending), config, length_tag,
                                       one_by_one, power_spread);
}

} // namespace gr::mccdma
