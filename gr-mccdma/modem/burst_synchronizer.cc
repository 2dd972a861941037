/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/burst_synchronizer.h>

#include "modem/chip_finder.h"
#include "modem/receiving_block.h"
#include "stages/channel_state.h"
#include "support/burst_tag.h"
#include "support/ports.h"

namespace gr::mccdma
{
namespace
{

class burst_synchronizer_impl final : public burst_synchronizer, public receiving_block
{
public:
    burst_synchronizer_impl(const settings &settings, int antennas)
        : gr::block("mccdma_burst_synchronizer", streams_of<gr_complex>(antennas),
                    streams_of<gr_complex>(antennas)),
          d_antennas(antennas),
          d_finder(
              settings, [this](const auto &part, const auto &run) { take_run(part, run); },
              [this](const auto &last, std::size_t missing) { end_burst(last, missing); })
    {
        diagnose_with(settings);
    }

    statistics stats() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        statistics all = input_stats();
        all.insert({{"bursts", d_passed}, {"chips", d_chips}, {"cut", counts().crc_failures}});
        return all;
    }

    std::string diagnosis(bool recent) override { return explain(recent).text; }
    std::string cause(bool recent) override { return mccdma_cause_name(explain(recent).cause); }
    void set_quiet(bool quiet) override { silence(quiet); }

private:
    /* Chips that wait for the outputs, and the values of their tags; null for none. */
    struct piece {
        std::size_t count;
        std::vector<gr_complex> chips; /* by antenna; empty for zeros */
        pmt::pmt_t burst, channel, tail;
    };

    void process(const gr_complex *const *samples, std::size_t count) override
    {
        d_finder.process(samples, count);
    }

    void flush() override { d_finder.flush(); }
    const mccdma_receiver_stats &counts() const override { return d_finder.counts(); }
    bool has_output() const override { return !d_pieces.empty(); }

    std::vector<gr_complex> joined(const gr_complex *const *rows, std::size_t count) const
    {
        std::vector<gr_complex> all;
        all.reserve(d_antennas * count);
        for (std::size_t antenna = 0; antenna < d_antennas; antenna++)
            all.insert(all.end(), rows[antenna], rows[antenna] + count);
        return all;
    }

    pmt::pmt_t mark_of(const mccdma_report &report) const
    {
        const mccdma_packet &packet = *report.packet;
        const pmt::pmt_t more = dict_of({{"user", pmt::from_long(packet.user)},
                                         {"start", pmt::from_long(packet.start)},
                                         {"snr_db", pmt::from_double(packet.snr_db)}});
        return burst_mark{report.chips, packet.sequence}.value(with_time(more, packet.start));
    }

    void take_run(const mccdma_burst &part, const mccdma_chip_run &run)
    {
        piece next{run.count, joined(run.chips, run.count), {}, {}, {}};
        d_echoes = run.channel.taps - 1;
        if (run.first == 0) {
            const mccdma_report &report = chip_finder::leader(part);
            next.burst = mark_of(report);
            d_passed++;
            d_chips += report.chips;
        }
        if (run.new_channel)
            next.channel = channel_to_pmt(run.channel);
        if (run.tail)
            next.tail = pmt::init_c32vector(d_antennas * d_echoes, joined(run.tail, d_echoes));
        d_pieces.push_back(std::move(next));
    }

    void end_burst(const mccdma_burst &last, std::size_t missing)
    {
        if (missing > 0)
            d_pieces.push_back(
                {missing, {}, {}, {}, pmt::make_c32vector(d_antennas * d_echoes, 0)});
        for (unsigned user = 0; user < last.users; user++)
            report(*last.reports[user]);
    }

    int write(gr_vector_void_star &outputs, std::size_t room) override
    {
        std::size_t done = 0;
        while (done < room && !d_pieces.empty()) {
            const piece &next = d_pieces.front();
            const std::size_t count = std::min(next.count - d_written, room - done);
            for (std::size_t port = 0; port < d_antennas; port++) {
                gr_complex *to = static_cast<gr_complex *>(outputs[port]) + done;
                if (next.chips.empty())
                    std::fill_n(to, count, gr_complex());
                else
                    std::copy_n(&next.chips[port * next.count + d_written], count, to);
            }
            if (d_written == 0) {
                tag_outputs(done, burst_key(), next.burst);
                tag_outputs(done, d_channel_key, next.channel);
            }
            done += count;
            d_written += count;
            if (d_written == next.count) {
                tag_outputs(done - 1, tail_key(), next.tail);
                d_pieces.pop_front();
                d_written = 0;
            }
        }
        return done;
    }

    void tag_outputs(std::size_t at, const pmt::pmt_t &key, const pmt::pmt_t &value)
    {
        for (std::size_t port = 0; value && port < d_antennas; port++)
            add_item_tag(port, nitems_written(port) + at, key, value);
    }

    const pmt::pmt_t d_channel_key = pmt::mp("channel");
    const std::size_t d_antennas;
    chip_finder d_finder;
    std::deque<piece> d_pieces;
    std::size_t d_written = 0; /* chips of the first piece */
    std::size_t d_echoes = 0;  /* chips in a tail */
    std::uint64_t d_passed = 0, d_chips = 0;
};

} // namespace

burst_synchronizer::sptr burst_synchronizer::make(const settings &settings)
{
    return std::make_shared<burst_synchronizer_impl>(settings,
                                                     std::stoi(settings.get("rx_antennas")));
}

} // namespace gr::mccdma
