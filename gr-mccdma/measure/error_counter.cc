/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/error_counter.h>

#include "measure/payload_size.h"
#include "support/burst_tag.h"
#include "support/ports.h"
#include <atomic>
#include <cmath>
#include <condition_variable>
#include <iostream>
#include <mccdma/error_rate.h>
#include <mutex>
#include <thread>
#include <utility>

namespace gr::mccdma
{
namespace
{

enum class counted_input { bits, llrs, pdu };

io_signature::sptr counted_stream(counted_input input)
{
    return input == counted_input::llrs
               ? streams_of<float>()
               : streams_of<std::uint8_t>(input == counted_input::bits ? 1 : 0);
}

/* A whole number of a dict, or -1. Takes any value. */
long number_in(const pmt::pmt_t &dict, const pmt::pmt_t &key)
{
    const pmt::pmt_t item = pmt::assq(key, dict);
    const pmt::pmt_t value = pmt::is_pair(item) ? pmt::cdr(item) : pmt::PMT_NIL;
    if (pmt::is_uint64(value))
        return static_cast<long>(pmt::to_uint64(value));
    return pmt::is_integer(value) ? pmt::to_long(value) : -1;
}

statistics counts_by_name(const mccdma_error_counts &counts)
{
    statistics values{{"bursts", counts.bursts},
                      {"bad_bursts", counts.bad_bursts},
                      {"short_bursts", counts.short_bursts},
                      {"missed", counts.missed},
                      {"duplicates", counts.duplicates},
                      {"restarts", counts.restarts},
                      {"bits", counts.bits},
                      {"bit_errors", counts.bit_errors}};
    const auto add = [&values](const std::string &name, const mccdma_error_rate &rate) {
        values[name] = std::isnan(rate.rate) ? statistics::mapped_type() : rate.rate;
        values[name + "_low"] = rate.low;
        values[name + "_high"] = rate.high;
    };
    add("ber", counts.ber);
    add("per", counts.per);
    return values;
}

pmt::pmt_t counts_message(const mccdma_error_counts &counts)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto &[key, value] : counts_by_name(counts))
        if (const auto *count = std::get_if<std::uint64_t>(&value))
            dict = pmt::acons(pmt::intern(key), pmt::from_uint64(*count), dict);
        else if (const auto *rate = std::get_if<double>(&value))
            dict = pmt::acons(pmt::intern(key), pmt::from_double(*rate), dict);
    return dict;
}

std::string counts_line(const mccdma_error_counts &counts)
{
    std::ostringstream line;
    line.precision(3);
    const auto rate = [&line](const char *name, const mccdma_error_rate &value) {
        line << name << ' ' << value.rate << " (" << value.low << " to " << value.high << "), ";
    };
    if (counts.bits > 0) {
        rate("BER", counts.ber);
        line << counts.bit_errors << " of " << counts.bits << " bits wrong; ";
    }
    if (counts.bursts + counts.missed == 0)
        return "no burst arrived";
    rate("packet loss", counts.per);
    line << counts.missed << " missed and " << counts.bad_bursts << " bad of "
         << counts.bursts + counts.missed << " bursts";
    for (const auto &[name, count] : {std::pair("short", counts.short_bursts),
                                      {"duplicates", counts.duplicates},
                                      {"restarts", counts.restarts}})
        if (count > 0)
            line << "; " << name << ": " << count;
    return line.str();
}

class error_counter_impl final : public error_counter
{
public:
    error_counter_impl(std::size_t bits, std::uint64_t seed, counted_input input,
                       std::uint64_t sent, int user)
        : gr::block("mccdma_error_counter", counted_stream(input), streams_of<float>(0)),
          d_bits(bits), d_seed(seed), d_input(input), d_user(user),
          d_counter(checked(mccdma_error_counter_create, sent), mccdma_error_counter_destroy)
    {
        message_port_register_out(d_stats_port);
        message_port_register_in(pmt::intern("reset"));
        set_msg_handler(pmt::intern("reset"), [this](const pmt::pmt_t &) { reset(); });
        if (input != counted_input::pdu)
            return;
        message_port_register_in(d_pdus_port);
        set_msg_handler(d_pdus_port, [this](const pmt::pmt_t &pdu) { take_pdu(pdu); });
        /* The news that the sender has ended can overtake its last packets. */
        set_msg_handler(pmt::intern("system"), [this](const pmt::pmt_t &message) {
            while (const pmt::pmt_t pdu = delete_head_nowait(d_pdus_port))
                take_pdu(pdu);
            system_handler(message);
            if (finished())
                end_count();
        });
    }

    ~error_counter_impl() override { end_count(); }

    statistics stats() override
    {
        const std::lock_guard guard(d_mutex);
        return counts_by_name(counts());
    }

    std::string summary() override
    {
        const std::lock_guard guard(d_mutex);
        const bool unmarked = d_next > 0 && !d_marked;
        return counts_line(counts()) + (unmarked ? "; the input had no burst tag" : "");
    }

    void set_quiet(bool quiet) override { d_quiet = quiet; }

    void set_label(const std::string &label) override
    {
        const std::lock_guard guard(d_mutex);
        d_label = label;
    }

    void reset() override
    {
        const std::lock_guard guard(d_mutex);
        mccdma_error_counter_reset(d_counter.get());
        d_changed = true;
    }

    bool start() override
    {
        const std::lock_guard guard(d_mutex);
        d_ended = false;
        if (!d_reporter.joinable())
            d_reporter = std::thread([this] { report_until_ended(); });
        return true;
    }

    bool stop() override
    {
        end_count();
        if (!d_quiet)
            std::cout << title() + ": " + summary() + "\n" << std::flush;
        return true;
    }

    /* The scheduler ends a sink whose input is used up without calling it, which would be too late
     * for the last message. So one item stays in the buffer, already counted, until the end. */
    void forecast(int, gr_vector_int &needed) override
    {
        if (!needed.empty())
            needed[0] = input_ended(*this, 1) ? 1 : 2;
    }

    int general_work(int, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &) override
    {
        const std::uint64_t first = nitems_read(0), end = first + available[0];
        const bool last = input_ended(*this, available[0]);
        {
            const std::lock_guard guard(d_mutex);
            if (d_next != first + 1) /* no item was left: the buffer is a new one */
                d_next = first;
            std::vector<tag_t> tags;
            get_tags_in_range(tags, 0, d_next, end, burst_key());
            for (const tag_t &tag : tags)
                if (const auto mark = burst_mark::read(tag)) {
                    compare(inputs[0], first, tag.offset);
                    open_burst(*mark, tag.value);
                }
            compare(inputs[0], first, end);
            if (last)
                close_burst();
        }
        consume_each(available[0] - (last ? 0 : 1));
        if (last)
            end_count();
        return last ? WORK_DONE : 0;
    }

private:
    struct open_count {
        std::size_t length, compared = 0, errors = 0;
    };

    std::string title()
    {
        const std::lock_guard guard(d_mutex);
        return alias_set() || d_label.empty() ? alias() : d_label;
    }

    const mccdma_error_counts &counts()
    {
        return *mccdma_error_counter_read(d_counter.get(), d_ended);
    }

    bool of_other_user(const pmt::pmt_t &metadata) const
    {
        const long user = d_user < 0 ? -1 : number_in(metadata, d_user_key);
        return user >= 0 && user != d_user;
    }

    void open_burst(const burst_mark &mark, const pmt::pmt_t &value)
    {
        close_burst();
        d_marked = true;
        if (of_other_user(value))
            return;
        d_sequence = static_cast<std::uint16_t>(mark.sequence.value_or(d_sequence + 1));
        d_open = open_count{std::min<std::size_t>(mark.length, d_bits)};
    }

    /* Takes the items from d_next up to `end`, of a buffer that starts at item `first`. */
    void compare(const void *items, std::uint64_t first, std::uint64_t end)
    {
        const std::size_t at = d_next - first, offered = end - d_next;
        d_next = end;
        if (!d_open)
            return;
        const std::size_t count = std::min(offered, d_open->length - d_open->compared);
        d_open->errors +=
            d_input == counted_input::llrs
                ? mccdma_test_llr_errors(d_seed, d_sequence, static_cast<const float *>(items) + at,
                                         d_open->compared, count)
                : mccdma_test_bit_errors(d_seed, d_sequence,
                                         static_cast<const std::uint8_t *>(items) + at,
                                         d_open->compared, count);
        d_open->compared += count;
        if (d_open->compared == d_open->length)
            close_burst();
    }

    void close_burst()
    {
        if (const auto burst = std::exchange(d_open, std::nullopt))
            count_burst(burst->compared, burst->errors);
    }

    void count_burst(std::size_t bits, std::size_t errors)
    {
        mccdma_error_counter_add(d_counter.get(), d_sequence, bits, errors, bits == d_bits);
        d_changed = true;
    }

    void take_pdu(const pmt::pmt_t &pdu)
    {
        if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu))) {
            d_refused.add(*d_logger, "a message that is no PDU of bytes was left out");
            return;
        }
        if (of_other_user(pmt::car(pdu)))
            return;
        const long sequence = number_in(pmt::car(pdu), d_sequence_key);
        std::size_t length = 0;
        const std::uint8_t *packet = pmt::u8vector_elements(pmt::cdr(pdu), length);
        length = std::min(length, d_bits / 8);
        const std::lock_guard guard(d_mutex);
        d_sequence = static_cast<std::uint16_t>(sequence < 0 ? d_sequence + 1 : sequence);
        count_burst(8 * length, mccdma_test_packet_errors(d_seed, d_sequence, packet, length));
    }

    /* A thread of its own sends the counts of the last bursts before a silence, too. */
    void report_until_ended()
    {
        std::unique_lock guard(d_mutex);
        for (bool ended = false; !ended;) {
            ended = d_wake.wait_for(guard, std::chrono::milliseconds(100), [&] { return d_ended; });
            if (std::exchange(d_changed, false) || ended)
                message_port_pub(d_stats_port, counts_message(counts()));
        }
    }

    /* Returns once the last message is sent. */
    void end_count()
    {
        {
            const std::lock_guard guard(d_mutex);
            d_ended = true;
        }
        d_wake.notify_one();
        if (d_reporter.joinable())
            d_reporter.join();
    }

    const std::size_t d_bits;
    const std::uint64_t d_seed;
    const counted_input d_input;
    const int d_user;
    const pmt::pmt_t d_stats_port = pmt::intern("stats"), d_pdus_port = pmt::intern("pdus");
    const pmt::pmt_t d_user_key = pmt::intern("user"), d_sequence_key = pmt::intern("sequence");
    std::atomic<bool> d_quiet = false;
    complaints d_refused;
    std::thread d_reporter;
    std::condition_variable d_wake;

    std::mutex d_mutex; /* for all below */
    const owned<mccdma_error_counter> d_counter;
    std::string d_label;
    std::optional<open_count> d_open;
    std::uint16_t d_sequence = 65535; /* of the newest burst */
    std::uint64_t d_next = 0;         /* the first item that has not been looked at */
    bool d_marked = false, d_changed = false, d_ended = false;
};

} // namespace

error_counter::sptr error_counter::make(long bits, std::uint64_t seed, const std::string &input,
                                        long bursts, int user)
{
    const auto kind = choice<counted_input>("input", input, {"bits", "llrs", "pdu"});
    if (user < -1)
        throw std::invalid_argument("user must be -1 or more, not " + std::to_string(user));
    return gnuradio::make_block_sptr<error_counter_impl>(
        payload_bits(bits, kind == counted_input::pdu), seed, kind, bursts_sent(bursts), user);
}

} // namespace gr::mccdma
