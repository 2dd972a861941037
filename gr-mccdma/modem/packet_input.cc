/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/packet_input.h"

#include <gnuradio/mccdma/transmitter.h>
#include <mccdma/transmitter.h>

#include <utility>

namespace gr::mccdma
{
namespace
{

/* Why a packet of this length cannot be sent; empty if it can. */
std::string length_fault(long length)
{
    if (length >= 1 && length <= MCCDMA_MAX_PAYLOAD)
        return "";
    return "it must have 1 to " + std::to_string(MCCDMA_MAX_PAYLOAD) + " bytes, not " +
           std::to_string(length);
}

/* The PDU's tx_time, or nil. */
pmt::pmt_t asked_time(const pmt::pmt_t &pdu)
{
    for (pmt::pmt_t rest = pmt::car(pdu); pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (pmt::is_pair(pmt::car(rest)) && pmt::eq(pmt::caar(rest), pmt::mp("tx_time")))
            return pmt::cdar(rest);
    return pmt::PMT_NIL;
}

std::string pdu_fault(const pmt::pmt_t &pdu)
{
    if (!pmt::is_pair(pdu))
        return "it must be a pair of metadata and bytes";
    if (!pmt::is_u8vector(pmt::cdr(pdu)))
        return "its data must be bytes (a u8vector)";
    if (!pmt::is_null(asked_time(pdu)) && !device_time::from_pmt(asked_time(pdu)))
        return "its tx_time must be seconds from 0 up, or a tuple of whole and fractional ones";
    return length_fault(pmt::length(pmt::cdr(pdu)));
}

} // namespace

void pdu_queue::push(const pmt::pmt_t &pdu)
{
    if (const std::string fault = pdu_fault(pdu); !fault.empty())
        return d_refused.add(d_logger, "refused a PDU: " + fault);
    const pmt::pmt_t payload = pmt::cdr(pdu);
    if (size() == transmitter::max_queued_pdus ||
        d_bytes + pmt::length(payload) > transmitter::max_queued_bytes)
        return d_dropped.add(d_logger, "dropped a PDU: the queue is full. Send more slowly, or use "
                                       "a stream input, which has back-pressure");
    d_pdus.push_back(pmt::cons(asked_time(pdu), payload)); /* other metadata can be of any size */
    d_bytes += pmt::length(payload);
}

packet_bytes pdu_queue::pop(std::optional<device_time> &time)
{
    if (d_pdus.empty())
        return {};
    packet_bytes payload = pmt::u8vector_elements(pmt::cdr(d_pdus.front()));
    time = device_time::from_pmt(pmt::car(d_pdus.front()));
    d_pdus.pop_front();
    d_bytes -= payload.size();
    return payload;
}

void byte_window::skip_to(std::uint64_t next)
{
    bytes += next - offset;
    offset = next;
    while (!lengths.empty() && lengths.front().offset < offset)
        lengths.pop_front();
}

/* Moves to the next usable length tag and returns its value; 0 if the window has none. */
std::size_t packet_cutter::find_length(byte_window &window)
{
    while (window.offset < window.end) {
        const std::uint64_t next = window.lengths.empty() ? window.end : window.lengths[0].offset;
        if (next > window.offset) {
            if (!std::exchange(d_skipping, true))
                d_refused.add(d_logger, "refused bytes that no length tag covers");
            window.skip_to(next);
            continue;
        }
        const pmt::pmt_t value = window.lengths[0].value;
        window.lengths.pop_front();
        const std::string fault = pmt::is_integer(value) ? length_fault(pmt::to_long(value))
                                                         : "its length must be from pmt.from_long";
        d_skipping = !fault.empty();
        if (!d_skipping)
            return pmt::to_long(value);
        d_refused.add(d_logger, "refused a tagged packet: " + fault);
    }
    return 0;
}

packet_bytes packet_cutter::cut(byte_window &window)
{
    if (d_packet.empty())
        d_length = d_fixed ? d_fixed : find_length(window);
    const auto count =
        std::min<std::uint64_t>(d_length - d_packet.size(), window.end - window.offset);
    d_packet.insert(d_packet.end(), window.bytes, window.bytes + count);
    window.skip_to(window.offset + count);
    return d_packet.size() == d_length ? std::exchange(d_packet, {}) : packet_bytes();
}

packet_bytes packet_cutter::tail()
{
    if (!d_fixed && has_tail())
        d_logger.warn("the input ended {:d} bytes into a packet of {:d}; sending those",
                      d_packet.size(), d_length);
    return std::exchange(d_packet, {});
}

} // namespace gr::mccdma
