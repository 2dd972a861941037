/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/packet_input.h"

#include "support/burst_tag.h"
#include <gnuradio/mccdma/transmitter.h>

#include <utility>

namespace gr::mccdma
{
namespace
{

/* Why a packet of this length cannot be sent; empty if it can. */
std::string length_fault(const packet_format &format, long length)
{
    if (length >= 1 && static_cast<std::size_t>(length) <= format.longest)
        return "";
    return "it must have 1 to " + std::to_string(format.longest) + " " + format.items + ", not " +
           std::to_string(length);
}

std::optional<std::uint64_t> whole_of(const pmt::pmt_t &dict, const char *key)
{
    const pmt::pmt_t value = entry_of(dict, key);
    if (pmt::is_uint64(value))
        return pmt::to_uint64(value);
    return pmt::is_integer(value) ? std::optional<std::uint64_t>(pmt::to_long(value))
                                  : std::nullopt;
}

std::string pdu_fault(const packet_format &format, const pmt::pmt_t &pdu)
{
    const std::string items = format.items;
    if (!pmt::is_pair(pdu))
        return "it must be a pair of metadata and " + items;
    if (!format.is_vector(pmt::cdr(pdu)))
        return "its data must be " + items + " (a " + format.vector + ")";
    const pmt::pmt_t time = entry_of(pmt::car(pdu), "tx_time");
    if (!pmt::is_null(time) && !device_time::from_pmt(time))
        return "its tx_time must be seconds from 0 up, or a tuple of whole and fractional ones";
    if (format.users > 0 && !pmt::is_null(entry_of(pmt::car(pdu), "user")) &&
        whole_of(pmt::car(pdu), "user").value_or(format.users) >= format.users)
        return "its user must be a whole number from 0 to " + std::to_string(format.users - 1);
    const std::size_t count = pmt::length(pmt::cdr(pdu));
    if (count % format.rows != 0)
        return "its " + std::to_string(count) + " " + items + " do not divide among " +
               std::to_string(format.rows) + " antennas";
    return length_fault(format, count / format.rows);
}

} // namespace

void input_packet::join(const packet_format &format, std::size_t user, input_packet packet)
{
    if (packet.length == 0)
        return;
    rows.resize(format.users);
    rows[user] = std::move(packet.rows[0]);
    length += packet.length;
}

void pdu_queue::push(const pmt::pmt_t &pdu)
{
    if (const std::string fault = pdu_fault(d_format, pdu); !fault.empty())
        return d_refused.add(d_logger, "refused a PDU: " + fault);
    const std::size_t bytes = pmt::length(pmt::cdr(pdu)) * d_format.item_size;
    if (size() == transmitter::max_queued_pdus || d_bytes + bytes > transmitter::max_queued_bytes)
        return d_dropped.add(d_logger, "dropped a PDU: the queue is full. Send more slowly, or use "
                                       "a stream input, which has back-pressure");
    /* The rest of the metadata can be of any size, and is not kept. */
    const std::size_t user =
        d_format.users ? whole_of(pmt::car(pdu), "user").value_or(d_format.user) : 0;
    d_pdus[user].push_back({pmt::cdr(pdu),
                            device_time::from_pmt(entry_of(pmt::car(pdu), "tx_time")),
                            whole_of(pmt::car(pdu), "sequence"), d_arrivals++});
    d_size++;
    d_bytes += bytes;
}

input_packet pdu_queue::pop()
{
    const waiting *oldest = nullptr;
    for (const auto &pdus : d_pdus)
        if (!pdus.empty() && (!oldest || pdus.front().arrival < oldest->arrival))
            oldest = &pdus.front();
    if (!oldest)
        return {};
    if (d_format.users == 0)
        return take(d_pdus[0]);
    input_packet all;
    all.time = oldest->time;
    for (std::size_t user = 0; user < d_format.users; user++) {
        if (d_pdus[user].empty())
            continue;
        const auto &time = d_pdus[user].front().time;
        if (!time || (all.time && *time - *all.time == 0))
            all.join(d_format, user, take(d_pdus[user]));
    }
    return all;
}

input_packet pdu_queue::take(std::deque<waiting> &pdus)
{
    const waiting &pdu = pdus.front();
    std::size_t bytes = 0;
    const auto *data =
        static_cast<const std::uint8_t *>(pmt::uniform_vector_elements(pdu.data, bytes));
    const std::size_t row_bytes = bytes / d_format.rows;
    input_packet packet{{}, row_bytes / d_format.item_size, pdu.time, pdu.sequence};
    for (std::size_t row = 0; row < d_format.rows; row++)
        packet.rows.emplace_back(data + row * row_bytes, data + (row + 1) * row_bytes);
    pdus.pop_front();
    d_size--;
    d_bytes -= bytes;
    return packet;
}

void input_window::skip_to(std::uint64_t next)
{
    offset = next;
    while (!lengths.empty() && lengths.front().offset < offset)
        lengths.pop_front();
}

bool packet_cutter::is_burst(const tag_t &tag) const
{
    return d_format.numbered && burst_mark::read(tag);
}

std::deque<tag_t> packet_cutter::starts(std::vector<tag_t> tags, const pmt::pmt_t &length_tag) const
{
    std::stable_sort(tags.begin(), tags.end(), [this](const tag_t &a, const tag_t &b) {
        return a.offset != b.offset ? a.offset < b.offset : is_burst(a) && !is_burst(b);
    });
    std::deque<tag_t> found;
    std::copy_if(tags.begin(), tags.end(), std::back_inserter(found),
                 [&](const tag_t &tag) { return pmt::eq(tag.key, length_tag) || is_burst(tag); });
    return found;
}

/* Moves to the next usable tag and returns its length; 0 if the window has none. */
std::size_t packet_cutter::find_length(input_window &window)
{
    while (window.offset < window.end) {
        const std::uint64_t next = window.lengths.empty() ? window.end : window.lengths[0].offset;
        if (next > window.offset) {
            if (!std::exchange(d_skipping, true))
                d_refused.add(d_logger, std::string("refused ") + d_format.items + " that no " +
                                            (d_format.numbered ? "burst tag or " : "") +
                                            "length tag covers");
            window.skip_to(next);
            continue;
        }
        const tag_t tag = window.lengths[0];
        window.lengths.pop_front();
        const auto burst = d_format.numbered ? burst_mark::read(tag) : std::nullopt;
        const pmt::pmt_t value = burst ? pmt::from_long(burst->length) : tag.value;
        const std::string fault = pmt::is_integer(value)
                                      ? length_fault(d_format, pmt::to_long(value))
                                      : "its length must be from pmt.from_long";
        d_skipping = !fault.empty();
        d_packet.sequence = burst ? burst->sequence : std::nullopt;
        if (!d_skipping)
            return pmt::to_long(value);
        d_refused.add(d_logger, std::string("refused a tagged ") + d_format.noun + ": " + fault);
        if (burst) /* a length tag beside it may be left over from an earlier stream */
            window.skip_to(window.offset + 1);
    }
    return 0;
}

input_packet packet_cutter::cut(input_window &window)
{
    if (!has_tail())
        d_length = d_fixed ? d_fixed : find_length(window);
    std::uint64_t end = std::min(window.offset + d_length - d_packet.length, window.end);
    /* A burst tag holds even where the burst before it promised more. */
    bool interrupted = false;
    for (auto tag = window.lengths.begin(); tag != window.lengths.end() && tag->offset < end; ++tag)
        if (is_burst(*tag) && (has_tail() || tag->offset > window.offset)) {
            end = tag->offset;
            interrupted = true;
        }

    d_packet.rows.resize(d_format.rows);
    for (std::size_t row = 0; row < d_format.rows; row++) {
        const auto *data = static_cast<const std::uint8_t *>(window.rows[row]);
        d_packet.rows[row].insert(d_packet.rows[row].end(),
                                  data + (window.offset - window.first) * d_format.item_size,
                                  data + (end - window.first) * d_format.item_size);
    }
    d_packet.length += end - window.offset;
    window.skip_to(end);
    if (interrupted)
        d_short.add(d_logger, "a burst tag came " + std::to_string(d_packet.length) + " " +
                                  d_format.items + " into a burst of " + std::to_string(d_length) +
                                  "; sending those. A block that changes the rate must rewrite the "
                                  "tag's length");
    return interrupted || d_packet.length == d_length ? std::exchange(d_packet, {})
                                                      : input_packet();
}

input_packet packet_cutter::tail()
{
    if (!d_fixed && has_tail())
        d_logger.warn("the input ended {:d} {:s} into a {:s} of {:d}; sending those",
                      d_packet.length, d_format.items, d_format.noun, d_length);
    return std::exchange(d_packet, {});
}

} // namespace gr::mccdma
