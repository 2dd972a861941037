/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_ROOM_GUEST_H
#define GR_MCCDMA_ROOM_GUEST_H

#include "usrp/protocol.h"

#include <mccdma/air.h>
#include <poll.h>

#include <deque>

namespace gr::mccdma
{

/* The room's end of one radio's socket. It turns the radio's own time into the room's, which all
 * arguments are in. It never blocks, and throws invalid_argument if the radio must go. */
class guest
{
public:
    guest(int socket, mccdma_air *air) : d_socket(socket), d_air(air) {}
    guest(const guest &) = delete;
    guest &operator=(const guest &) = delete;
    ~guest();

    const std::string &name() const { return d_name; } /* empty before its hello */
    bool joined() const { return d_radio >= 0; }
    bool gone() const { return d_gone; }
    bool has_hung_up() const;
    /* It has given all that it sends before this time. */
    double reached() const { return (d_now + d_offset) / d_scale; }
    pollfd awaits() const;

    /* Takes the messages that can be acted on at this time. Returns whether there were any. */
    bool read(double time);
    void join(double time, double ppm);
    /* Gives it what it receives up to `time`, and lets it go on to `horizon`. */
    void write(double time, double horizon, bool even_if_unchanged);
    void refuse(const std::string &reason);

    bool left_behind = false; /* until it catches up */
    double credit = 0;        /* seconds for which it may yet hold the room */
    double last_left_behind = -INFINITY;
    double age = 0; /* seconds without joining */

private:
    bool act(double time);
    void greet();
    void enter_air(double time, double ppm);
    void tune(const room_protocol::tuning &tuning, double time);
    bool send(const room_protocol::samples &header, double time);
    void receive(double time);
    double own(double time) const { return time * d_scale - d_offset; }
    /* From its sample numbers to the air's. Rounding up keeps what it sends from being late. */
    int64_t shift(double rate) const { return std::ceil(d_offset * rate); }

    const room_protocol::descriptor d_socket;
    mccdma_air *const d_air;
    std::string d_name;
    int d_radio = -1;
    bool d_gone = false;

    double d_ppm = 0, d_scale = 1, d_offset = 0;
    double d_now = 0, d_granted = 0; /* in its own time */
    room_protocol::tuning d_tuning;
    int64_t d_tx_next = 0, d_rx_next = 0;
    room_protocol::clock d_told;

    room_protocol::packet d_message = room_protocol::packet(room_protocol::max_packet);
    size_t d_size = 0; /* of a message that waits for its time */
    std::deque<room_protocol::packet> d_outgoing;
    size_t d_outgoing_bytes = 0;
};

} // namespace gr::mccdma
#endif
