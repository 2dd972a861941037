/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_LINK_H
#define GR_MCCDMA_LINK_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/settings.h>

#include <optional>

namespace gr::mccdma
{

/* One end of a two-way link: a radio's samples in, and its turns out, tagged as the Transmitter's
 * bursts are. PDUs on the input `pdus` come out of the peer's output `pdus`, once and in order.
 * `async_msgs` takes a USRP Sink's reports, `bursts` is as the Receiver's, and `status` gives each
 * peer's stats a few times a second. See docs/blocks.md.
 *
 * Python has the class as mccdma.link, with the same methods and argument names. Wherever a method
 * takes a `station`, -1 stands for a station's own address, and for 0 at a base. */
class MCCDMA_API link : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<link>;

    /* `role` is "base" or "station", and the rest is as in mccdma_link_config. Turns are also
     * untimed if the first sample has no rx_time tag. Without `receiving` (None), both directions
     * have the same settings. */
    static sptr make(const settings &sending, const std::string &role, double sample_rate,
                     const std::optional<settings> &receiving = std::nullopt, int station = 0,
                     int stations = 1, bool untimed = false, bool two_frequencies = false,
                     bool fixed_mode = false, double turnaround = 0, double turn = 0,
                     double queue_time = 0, double timeout = 0,
                     const std::string &length_tag = "packet_len", bool one_by_one = false,
                     double power_spread = 0);

    /* Each serves once for a station, and throws if it cannot open its file (std::runtime_error,
     * OSError) or device (std::invalid_argument). The paths are as for the File Packet Source and
     * Sink. A file is sent again from its start if the peer restarts. */
    virtual void send_file(const std::string &path, int station = -1) = 0;
    virtual void receive_file(const std::string &path, int station = -1) = 0;
    virtual void open_tun(const std::string &name, int station = -1) = 0;

    /* Closes the link to each station once its files are done and its PDUs are acknowledged. */
    virtual void close_when_done() = 0;

    /* Waits for up to `seconds` of the host's clock until the link has ended for every station,
     * and tells how: "closed" after close_when_done, "gone" if a peer fell silent instead, "failed"
     * if there is an error, "stopped" if the flowgraph stopped first, or "" if the time ran out. */
    virtual std::string wait(double seconds) = 0;

    /* "absent", "up", "gone" or "closed", as in mccdma_peer_state. */
    virtual std::string state(int station = -1) = 0;

    /* That of the latest data, under "modulation", "code_rate" and "codes". */
    virtual settings::values mode(int station = -1) = 0;

    /* Of the peer: the plain numbers of mccdma_link_stats, with its flags as 0 or 1, and its arrays
     * as messages_queued, file_acknowledged, ip_delivered and so on.
     * Of its files, None without one: send_bytes and receive_bytes are their sizes, the second None
     * until it is known; sent_bytes have been acknowledged, and received_bytes stored; and
     * send_complete and receive_complete are 0 or 1. `unwanted` counts messages for which there was
     * no file, TUN device or reader, and tun_errors the packets that the device refused or that
     * were too long.
     * Of the block: seconds by the radio's clock, timed (0 or 1), turns, pdus_waiting, pdus_refused
     * and pdus_dropped; the Transmitter's counts from `async_msgs`; and the Receiver's counts of
     * its input, with packets_ok and crc_failures. */
    virtual statistics stats(int station = -1) = 0;

    /* Where the incomplete received file is; empty if there is none. */
    virtual std::string partial_path(int station = -1) = 0;

    /* Why a file or the TUN device failed, which ends the block; empty if none did. */
    virtual std::string error() = 0;

    /* As the Receiver's. */
    virtual std::string diagnosis(bool recent = false) = 0;
    virtual std::string cause(bool recent = false) = 0;
    virtual void set_quiet(bool quiet) = 0;
    virtual void set_log(const std::string &path, bool arrays = false, double sample_rate = 0) = 0;
    virtual std::string log_error() = 0;
};

} // namespace gr::mccdma
#endif
