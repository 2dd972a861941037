/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef STANDIN_ROOM_CLIENT_H
#define STANDIN_ROOM_CLIENT_H

#include "cable.h"
#include "protocol.h"

#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace standin
{

/* A radio's end of the socket to a room, which takes the place of the cable. Hold the radio's mutex
 * for every use but the first and the last. */
class room_client
{
public:
    /* Joins, or throws. */
    room_client(const std::string &path, const std::string &name, std::mutex &mutex);
    ~room_client();

    /* A thread calls `step`, under the mutex, whenever the room has spoken. It calls again soon if
     * `step` returns true. */
    void start(std::function<bool()> step);
    /* Throws if the room has gone. */
    void check();
    bool failed() const { return !failure.empty(); }

    room_protocol::clock clock;

    /* Frames come in order of time; silence lies between them. */
    void put(int64_t at, std::vector<frame> frames);
    void drop_unsent();
    void tune(const room_protocol::tuning &wanted, const std::vector<size_t> &tx_channels,
              const std::vector<size_t> &rx_channels);
    /* Sends what lies before `now`, and lets the room go on to there. */
    void report(double now, bool dragged);
    bool was_dragged() const { return reported.dragged; }

    /* The received samples at hand are those from `begin` to `end`. */
    int64_t begin() const { return received_from; }
    int64_t end() const { return received_from + int64_t(received.size()); }
    void forget_before(int64_t at);
    std::vector<frame> receive(int64_t first, size_t count);

private:
    void pump(const std::function<bool()> &step);
    void end_program_if_stuck(std::unique_lock<std::mutex> &lock);
    bool read();
    void write();
    void keep(const room_protocol::samples &header);
    void fail(const std::string &why);

    const std::string path;
    std::mutex &mutex;
    const room_protocol::descriptor socket{room_protocol::new_socket()};
    std::thread thread;
    bool stopping = false, thrown = false;
    std::string failure;

    room_protocol::tuning tuned;
    room_protocol::report reported;
    std::vector<size_t> tx_ports, rx_ports;
    room_protocol::packet incoming = room_protocol::packet(room_protocol::max_packet);
    std::deque<room_protocol::packet> outgoing;

    std::deque<std::pair<int64_t, std::vector<frame>>> unsent;
    size_t unsent_frames = 0, front_sent = 0;
    std::deque<frame> received;
    int64_t received_from = 0;
};

} // namespace standin
#endif
