/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The scheduler ends a block without stream outputs as soon as its finished input is empty, and
 * tells the blocks behind its message ports to end too. To get a last call in which to flush, this
 * block leaves the newest sample unconsumed, although it has already been processed. */
#include "modem/receiving_block.h"

#include "modem/report_dict.h"
#include "support/arguments.h"
#include "support/ports.h"
#include <algorithm>
#include <cmath>
#include <thread>
#include <utility>

namespace gr::mccdma
{

/* Shorter waits for input are the scheduler's doing, and draining then would idle the threads. */
constexpr std::chrono::milliseconds PAUSE{10};

receiving_block::receiving_block()
{
    set_tag_propagation_policy(TPP_DONT);
}

display_port &receiving_block::add_display(const char *name)
{
    return d_displays.emplace_back(*this, name);
}

void receiving_block::diagnose_with(const settings &settings, mccdma_diagnosis *modems)
{
    d_sps = std::stoi(settings.get("sps"));
    d_diagnosis = modems;
    if (modems)
        return;
    d_diagnosis = checked(mccdma_diagnosis_create, settings.handle(), &counts());
    d_own_diagnosis.reset(d_diagnosis, mccdma_diagnosis_destroy);
}

void receiving_block::drain_at_pauses()
{
    d_drains = true;
    set_blkd_input_timer_value(PAUSE.count());
}

bool receiving_block::paused() const
{
    return d_fed_at && std::chrono::steady_clock::now() - *d_fed_at >= PAUSE;
}

/* Runs a step that may report bursts, to this block and to its variants. */
template <typename Step>
void receiving_block::run_step(gr::thread::scoped_lock &guard, Step step)
{
    std::list<gr::thread::scoped_lock> guards;
    for (receiving_block *variant : d_driven)
        guards.emplace_back(variant->d_setlock);
    step();
    for (receiving_block *variant : d_driven) {
        variant->review();
        variant->write_log(guards.front());
        guards.pop_front();
    }
    write_log(guard);
}

bool receiving_block::stop()
{
    if (std::exchange(d_fed_at, {})) {
        gr::thread::scoped_lock guard(d_setlock);
        run_step(guard, [this] { drain(); });
    }
    if (d_held)
        consume_each(std::exchange(d_held, 0));
    d_flushed = false;
    return true;
}

/* The scheduler calls this a few times a second even while no samples come. */
void receiving_block::forecast(int, gr_vector_int &required)
{
    if (const gr::thread::scoped_lock guard(d_setlock, boost::try_to_lock); guard)
        pump_displays();
    const bool busy = has_output() || paused() || input_ended(*this, d_held);
    std::fill(required.begin(), required.end(), busy ? 0 : d_held + 1);
}

int receiving_block::general_work(int room, gr_vector_int &available,
                                  gr_vector_const_void_star &inputs, gr_vector_void_star &outputs)
{
    gr::thread::scoped_lock guard(d_setlock);
    if (!has_output() && !d_flushed)
        run_step(guard,
                 [&] { feed(inputs, *std::min_element(available.begin(), available.end())); });
    if (has_output())
        return write(outputs, room);
    if (!d_flushed)
        return 0;
    if (pump_displays())
        return WORK_DONE;
    guard.unlock();
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return 0;
}

/* False if messages still wait. */
bool receiving_block::pump_displays()
{
    bool done = true;
    for (display_port &port : d_displays)
        done &= port.pump();
    return done;
}

/* A slow file holds up the samples, but not those who ask for the stats. */
void receiving_block::write_log(gr::thread::scoped_lock &guard)
{
    const std::shared_ptr<burst_log> log = d_log;
    if (!log)
        return;
    guard.unlock();
    const std::string error = log->write();
    guard.lock();
    if (error.empty() || log != d_log)
        return;
    d_log.reset();
    d_log_error = error;
    if (!d_quiet)
        d_logger->error("{:s}", error);
}

void receiving_block::open_log(const std::string &path, bool arrays, double sample_rate)
{
    auto log = path.empty() ? nullptr : std::make_shared<burst_log>(path, arrays, sample_rate);
    const gr::thread::scoped_lock guard(d_setlock);
    d_log = std::move(log);
    d_log_error.clear();
    d_log_rate = sample_rate;
}

std::string receiving_block::log_failure()
{
    const gr::thread::scoped_lock guard(d_setlock);
    return d_log_error;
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
        if (d_drains)
            d_fed_at = std::chrono::steady_clock::now();
    } else if (input_ended(*this, d_held)) {
        flush();
        d_flushed = true;
        d_fed_at.reset();
    } else if (paused()) {
        drain();
        d_fed_at.reset();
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

void receiving_block::follow(const std::vector<tag_t> &tags)
{
    if (std::any_of(tags.begin(), tags.end(), stream_clock::heeds))
        drain();
    const stream_clock::news told = d_clock->take(tags, position());
    if (told.overflow) {
        mccdma_diagnosis_overflow(d_diagnosis);
        for (receiving_block *variant : d_driven)
            mccdma_diagnosis_overflow(variant->d_diagnosis);
    }
    if (tries_across_gaps() ? told.broken : told.likely_broken) {
        flush();
        skip(told.lost);
    }
    if (told.broken)
        d_clock->forget_earlier();
}

void receiving_block::report(const mccdma_report &burst)
{
    const mccdma_packet &packet = *burst.packet;
    d_bursts++;
    d_good += burst.outcome == MCCDMA_BURST_OK || burst.outcome == MCCDMA_BURST_FOUND;
    /* The code can mend a burst that a real gap hit, but its symbols show the damage. */
    if (burst.outcome == MCCDMA_BURST_OK && packet.evm < 0.5F)
        d_clock->take_good_burst(packet.start, static_cast<std::int64_t>(packet.samples));
    if (d_own_diagnosis)
        mccdma_diagnosis_add(d_diagnosis, &burst);
    d_burst_sums.snr += std::pow(10.0, packet.snr_db / 10);
    d_burst_sums.level += std::pow(10.0, burst.level_db / 10);
    d_burst_sums.carrier_offset += packet.carrier_offset;
    if (!d_log && !d_bursts_port.connected())
        return;
    const pmt::pmt_t pdu = pmt::cons(with_time(report_dict(burst), packet.start),
                                     pmt::init_c32vector(packet.symbol_count, packet.symbols));
    if (d_log)
        d_log->add(pdu);
    d_bursts_port.publish(pdu);
}

pmt::pmt_t receiving_block::with_time(const pmt::pmt_t &dict, std::int64_t start) const
{
    const auto time = d_clock->time_of(start);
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
    /* In fading, a mean of decibels would lie below the channel's mean SNR. */
    const auto decibels = [](double mean) {
        return mean > 0 ? 10 * std::log10(mean) : statistics::mapped_type();
    };
    const auto bursts = static_cast<double>(d_bursts);
    const mccdma_interference &met = now.interference;
    const auto if_met = [&met](double value) {
        return met.sightings ? value : statistics::mapped_type();
    };
    const double hz = met.frequency * sample_rate() / d_sps;
    std::uint64_t left_out = 0;
    for (const display_port &port : d_displays)
        left_out += port.left_out();
    return {{"samples", now.samples},
            {"bursts_heard", d_bursts},
            {"burst_snr_db", decibels(d_burst_sums.snr / bursts)},
            {"burst_level_db", decibels(d_burst_sums.level / bursts)},
            {"burst_carrier_offset",
             d_bursts ? d_burst_sums.carrier_offset / bursts : statistics::mapped_type()},
            {"messages_left_out", left_out},
            {"header_failures", now.header_failures},
            {"other_version", now.other_version},
            {"other_profile", now.other_profile},
            {"clipped", now.clipped},
            {"invalid", now.invalid},
            {"power_db", decibels(power)},
            {"peak", double{now.peak}},
            {"excised", met.excised},
            {"blanked", met.blanked},
            {"interferer_frequency", if_met(met.frequency)},
            {"interferer_hz", sample_rate() > 0 ? if_met(hz) : statistics::mapped_type()},
            {"interferer_level_db", if_met(met.level_db)},
            {"interferer_excess_db", if_met(met.excess_db)},
            {"overflows", d_clock->overflows()},
            {"lost_samples", d_clock->lost_samples()}};
}

/* 0 if it is not known. */
double receiving_block::sample_rate() const
{
    return d_log_rate > 0 ? d_log_rate : d_clock->rate().value_or(0);
}

receiving_block::finding receiving_block::diagnose(bool since_review) const
{
    char text[MCCDMA_DIAGNOSIS_SIZE];
    const mccdma_cause cause =
        mccdma_diagnosis_explain(d_diagnosis, since_review, sample_rate(), text, sizeof text);
    return {cause, text};
}

receiving_block::finding receiving_block::explain(bool recent)
{
    const gr::thread::scoped_lock guard(d_setlock);
    return recent ? d_recent : diagnose(false);
}

void receiving_block::silence(bool quiet)
{
    const gr::thread::scoped_lock guard(d_setlock);
    d_quiet = quiet;
}

void receiving_block::review()
{
    const auto now = std::chrono::steady_clock::now();
    if (d_review_time) {
        if (now - *d_review_time < std::chrono::seconds(2))
            return;
        const finding found = diagnose(true);
        if (found.cause != d_recent.cause && d_good == d_good_at_review && !d_quiet)
            d_logger->warn("{:s}", found.text);
        d_recent = found;
    }
    mccdma_diagnosis_mark(d_diagnosis);
    d_good_at_review = d_good;
    d_review_time = now;
}

} // namespace gr::mccdma
