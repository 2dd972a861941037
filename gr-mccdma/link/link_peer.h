/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a Link block sends to one station and takes from it: PDUs, files and IP packets. A fault of
 * a file or of the TUN device throws a std::runtime_error. Nothing here locks. */
#ifndef GR_MCCDMA_LINK_PEER_H
#define GR_MCCDMA_LINK_PEER_H

#include "link/link_files.h"
#include "link/tun_device.h"
#include "modem/packet_input.h"
#include <gnuradio/mccdma/api.h>

namespace gr::mccdma
{

inline const std::vector<std::string> flow_words{"messages", "file", "ip"};

class link_peer
{
public:
    link_peer(gr::logger &logger, unsigned station);

    unsigned station() const { return d_station; }

    /* Takes a PDU of MCCDMA_FLOW_MESSAGES or MCCDMA_FLOW_IP. */
    void push(mccdma_link_flow flow, const pmt::pmt_t &pdu);
    /* Gives the link all that it has room for. */
    void supply(mccdma_link *link);
    /* Stores a message from the peer. False if its flow has no file or device. */
    bool take(mccdma_link *link, mccdma_link_flow flow, const std::uint8_t *message,
              std::size_t length);
    /* Counts a message that nothing took. */
    void discard(mccdma_link *link, mccdma_link_flow flow);

    /* Whether there is nothing left to send or to wait for. */
    bool done(const mccdma_link *link) const;
    /* The part of link::stats that is about this peer. */
    statistics stats(const mccdma_link *link) const;

    std::unique_ptr<outgoing_file> outgoing;
    std::unique_ptr<incoming_file> incoming;
    std::unique_ptr<tun_device> tun;

private:
    void read_tun(mccdma_link *link);
    std::uint64_t pdus_waiting() const;

    gr::logger &d_logger;
    const unsigned d_station;
    pdu_queue d_messages, d_ip;
    input_packet d_message; /* the oldest, while it waits for room */
    complaints d_unwanted, d_tun_errors;
};

} // namespace gr::mccdma
#endif
