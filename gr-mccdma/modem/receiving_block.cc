/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The scheduler ends a block without stream outputs as soon as its finished input is empty, and
 * tells the blocks behind its message ports to end too. To get a last call in which to flush, this
 * block leaves the newest sample unconsumed, although it has already been processed. */
#include "modem/receiving_block.h"

#include "modem/report_dict.h"
#include "support/ports.h"
#include <cmath>
#include <utility>

namespace gr::mccdma
{

receiving_block::receiving_block()
{
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_out(d_bursts_port);
}

bool receiving_block::stop()
{
    if (d_held)
        consume_each(std::exchange(d_held, 0));
    d_flushed = false;
    return true;
}

void receiving_block::forecast(int, gr_vector_int &required)
{
    const bool busy = has_output() || input_ended(*this, d_held);
    std::fill(required.begin(), required.end(), busy ? 0 : d_held + 1);
}

int receiving_block::general_work(int room, gr_vector_int &available,
                                  gr_vector_const_void_star &inputs, gr_vector_void_star &outputs)
{
    const gr::thread::scoped_lock guard(d_setlock);
    if (!has_output() && !d_flushed)
        feed(inputs, *std::min_element(available.begin(), available.end()));
    if (has_output())
        return write(outputs, room);
    return d_flushed ? WORK_DONE : 0;
}

void receiving_block::feed(const gr_vector_const_void_star &inputs, int available)
{
    if (available > d_held) {
        int done = d_held;
        for (const auto &[at, tags] : tags_by_sample(available)) {
            process_range(inputs, std::exchange(done, at), at);
            follow(tags);
        }
        process_range(inputs, done, available);
        review();
        consume_each(available - 1);
        d_held = 1;
    } else if (input_ended(*this, d_held)) {
        flush();
        d_flushed = true;
    }
}

/* The first input's tags on samples that have not been processed. */
std::map<int, std::vector<tag_t>> receiving_block::tags_by_sample(int available)
{
    std::vector<tag_t> tags;
    get_tags_in_window(tags, 0, d_held, available);
    std::map<int, std::vector<tag_t>> sorted;
    for (const tag_t &tag : tags)
        sorted[tag.offset - nitems_read(0)].push_back(tag);
    return sorted;
}

void receiving_block::process_range(const gr_vector_const_void_star &inputs, int from, int to)
{
    const gr_complex *samples[MCCDMA_MAX_ANTENNAS];
    for (std::size_t port = 0; port < inputs.size(); port++)
        samples[port] = static_cast<const gr_complex *>(inputs[port]) + from;
    process(samples, to - from);
}

/* Bursts from before a gap are stamped by the clock as it was. */
void receiving_block::follow(const std::vector<tag_t> &tags)
{
    stream_clock next = d_clock;
    if (next.take(tags, counts().samples))
        flush();
    d_clock = next;
}

void receiving_block::report(const mccdma_report &burst)
{
    const mccdma_packet &packet = *burst.packet;
    d_bursts++;
    d_found += burst.outcome == MCCDMA_BURST_FOUND;
    if (connected(d_bursts_port))
        message_port_pub(d_bursts_port,
                         pmt::cons(with_time(report_dict(burst), packet.start),
                                   pmt::init_c32vector(packet.symbol_count, packet.symbols)));
}

pmt::pmt_t receiving_block::with_time(const pmt::pmt_t &dict, std::int64_t start) const
{
    const auto time = d_clock.time_of(start);
    return time ? pmt::acons(pmt::mp("rx_time"), time->to_pmt(), dict) : dict;
}

bool receiving_block::connected(const pmt::pmt_t &port)
{
    return !pmt::is_null(message_subscribers(port));
}

statistics receiving_block::input_stats() const
{
    const mccdma_receiver_stats &now = counts();
    const double power = now.energy / now.samples / input_signature()->max_streams();
    return {{"samples", now.samples},
            {"bursts_heard", d_bursts},
            {"header_failures", now.header_failures},
            {"other_version", now.other_version},
            {"other_profile", now.other_profile},
            {"clipped", now.clipped},
            {"invalid", now.invalid},
            {"power_db", power > 0 ? 10 * std::log10(power) : statistics::mapped_type()},
            {"peak", double{now.peak}},
            {"overflows", d_clock.overflows()},
            {"lost_samples", d_clock.lost_samples()}};
}

mccdma_receiver_stats receiving_block::judged_counts() const
{
    mccdma_receiver_stats now = counts();
    now.packets_ok += d_found;
    return now;
}

mccdma_cause receiving_block::cause_since(const mccdma_receiver_stats *since) const
{
    const mccdma_receiver_stats now = judged_counts();
    return mccdma_stats_cause(&now, since, input_signature()->max_streams());
}

std::string receiving_block::explain(bool recent)
{
    const gr::thread::scoped_lock guard(d_setlock);
    const mccdma_cause cause = recent ? d_recent : cause_since(nullptr);
    /* A cut burst looks like any other lost one to the modem. */
    const std::uint64_t cut = d_clock.overflows();
    const bool all_cut =
        cut > 0 && cause == MCCDMA_CAUSE_CRC_FAILURES && counts().crc_failures <= cut;
    return mccdma_cause_text(all_cut ? MCCDMA_CAUSE_OVERFLOWS : cause);
}

void receiving_block::silence(bool quiet)
{
    const gr::thread::scoped_lock guard(d_setlock);
    d_quiet = quiet;
}

void receiving_block::review()
{
    const auto now = std::chrono::steady_clock::now();
    if (d_reviewed.samples > 0) {
        if (now - d_review_time < std::chrono::seconds(2))
            return;
        const mccdma_cause cause = cause_since(&d_reviewed);
        if (cause != d_recent && judged_counts().packets_ok == d_reviewed.packets_ok && !d_quiet)
            d_logger->warn("{:s}", mccdma_cause_text(cause));
        d_recent = cause;
    }
    d_reviewed = judged_counts();
    d_review_time = now;
}

} // namespace gr::mccdma
