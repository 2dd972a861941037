/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/link_peer.h"

#include "support/arguments.h"
#include <cmath>

namespace gr::mccdma
{
namespace
{

static_assert(std::size_t{MCCDMA_LINK_MESSAGE} == MCCDMA_MAX_PAYLOAD,
              "byte_packets admits exactly what the link takes");

/* At one go, so that a flood of them cannot starve the radio. */
constexpr int most_tun_packets = 256;

statistics peer_counts(const mccdma_link_stats &peer)
{
    const auto if_heard = [&peer](double value) {
        return peer.state != MCCDMA_PEER_ABSENT && std::isfinite(value) ? value
                                                                        : statistics::mapped_type();
    };
    statistics all{{"closing", std::uint64_t{peer.closing}},
                   {"file_refused", std::uint64_t{peer.file_refused}},
                   {"restarts", peer.restarts},
                   {"dropped", peer.dropped},
                   {"chips", peer.chips},
                   {"bursts", peer.bursts},
                   {"retries", peer.retries},
                   {"precoded", peer.precoded},
                   {"stale", peer.stale},
                   {"first_tries", peer.first_tries},
                   {"first_losses", peer.first_losses},
                   {"combined", peer.combined},
                   {"malformed", peer.malformed},
                   {"snr_db", if_heard(peer.snr_db)},
                   {"peer_snr_db", if_heard(peer.peer_snr_db)},
                   {"goodput", peer.goodput},
                   {"peer_goodput", peer.peer_goodput},
                   {"in_slot", std::uint64_t{peer.in_slot}},
                   {"slots", peer.slots},
                   {"advance", if_heard(peer.advance)},
                   {"attenuation_db", if_heard(peer.attenuation_db)},
                   {"carrier_offset", if_heard(peer.carrier_offset)},
                   {"clock_ppm", if_heard(peer.clock_ppm)},
                   {"timing_error", if_heard(peer.timing_error)}};
    for (std::size_t flow = 0; flow < flow_words.size(); flow++)
        all.insert({{flow_words[flow] + "_queued", peer.queued[flow]},
                    {flow_words[flow] + "_acknowledged", peer.acknowledged[flow]},
                    {flow_words[flow] + "_delivered", peer.delivered[flow]}});
    return all;
}

} // namespace

link_peer::link_peer(gr::logger &logger, unsigned station)
    : d_logger(logger), d_station(station), d_messages(logger, byte_packets),
      d_ip(logger, byte_packets)
{
}

void link_peer::push(mccdma_link_flow flow, const pmt::pmt_t &pdu)
{
    (flow == MCCDMA_FLOW_IP ? d_ip : d_messages).push(pdu);
}

void link_peer::supply(mccdma_link *link)
{
    while (d_message.length || (d_message = d_messages.pop()).length) {
        if (d_message.length > mccdma_link_room(link, d_station, MCCDMA_FLOW_MESSAGES))
            break;
        checked(mccdma_link_send, link, d_station, MCCDMA_FLOW_MESSAGES, d_message.rows[0].data(),
                d_message.length);
        d_message = {};
    }
    for (input_packet packet; (packet = d_ip.pop()).length;)
        checked(mccdma_link_send, link, d_station, MCCDMA_FLOW_IP, packet.rows[0].data(),
                packet.length);
    if (tun)
        read_tun(link);
    if (outgoing && !mccdma_link_get_stats(link, d_station)->file_refused)
        outgoing->supply(link, d_station);
    if (incoming)
        incoming->check();
}

void link_peer::read_tun(mccdma_link *link)
{
    std::uint8_t packet[MCCDMA_LINK_MESSAGE];
    for (int count = 0; count < most_tun_packets; count++) {
        const std::size_t length = tun->read(packet, sizeof packet);
        if (length == 0)
            break;
        checked(mccdma_link_send, link, d_station, MCCDMA_FLOW_IP, packet, length);
    }
}

bool link_peer::take(mccdma_link *link, mccdma_link_flow flow, const std::uint8_t *message,
                     std::size_t length)
{
    if (flow == MCCDMA_FLOW_IP && tun) {
        if (!tun->write(message, length))
            d_tun_errors.add(d_logger, "the TUN device refused a packet; is the interface up?");
        read_tun(link); /* an immediate reply can go in the answer to this turn */
    } else if (flow == MCCDMA_FLOW_FILE && incoming) {
        if (!incoming->take(message, length, mccdma_link_get_stats(link, d_station)->restarts))
            d_unwanted.add(d_logger, "left out a packet that is no part of the file received");
    } else {
        return false;
    }
    return true;
}

void link_peer::discard(mccdma_link *link, mccdma_link_flow flow)
{
    static const char *const reasons[] = {
        "the peer sends messages, but the output pdus is not connected",
        "the peer sends a file, but there is no file to receive it",
        "the peer sends IP packets, but there is no TUN device"};
    d_unwanted.add(d_logger, reasons[flow]);
    if (flow == MCCDMA_FLOW_FILE)
        mccdma_link_refuse_file(link, d_station);
}

std::uint64_t link_peer::pdus_waiting() const
{
    return d_messages.size() + d_ip.size() + (d_message.length > 0);
}

/* A peer that is closing has sent all that it has, so a missing file will not come. */
bool link_peer::done(const mccdma_link *link) const
{
    const mccdma_link_stats &peer = *mccdma_link_get_stats(link, d_station);
    const bool received =
        !incoming || incoming->complete() || (peer.closing && !incoming->copying());
    const bool sent = !outgoing || outgoing->complete() || peer.file_refused;
    return received && sent && pdus_waiting() == 0;
}

statistics link_peer::stats(const mccdma_link *link) const
{
    const statistics::mapped_type none;
    const mccdma_link_stats &peer = *mccdma_link_get_stats(link, d_station);
    statistics all = peer_counts(peer);
    const auto size = incoming ? incoming->bytes() : std::nullopt;
    all.insert({{"send_bytes", outgoing ? outgoing->bytes() : none},
                {"sent_bytes", outgoing ? outgoing->acknowledged_bytes() : none},
                {"send_complete",
                 outgoing ? std::uint64_t{outgoing->complete() && !peer.file_refused} : none},
                {"receive_bytes", size ? *size : none},
                {"received_bytes", incoming ? incoming->stored_bytes() : none},
                {"receive_complete", incoming ? std::uint64_t{incoming->complete()} : none},
                {"unwanted", d_unwanted.count()},
                {"tun_errors", d_tun_errors.count() + (tun ? tun->oversized() : 0)},
                {"pdus_waiting", pdus_waiting()},
                {"pdus_refused", d_messages.refused() + d_ip.refused()},
                {"pdus_dropped", d_messages.dropped() + d_ip.dropped()}});
    return all;
}

} // namespace gr::mccdma
