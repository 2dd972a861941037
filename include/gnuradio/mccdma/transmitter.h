/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_TRANSMITTER_H
#define GR_MCCDMA_TRANSMITTER_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/settings.h>

namespace gr::mccdma
{

/* Packets in, bursts out on one complex stream per transmit antenna. See docs/blocks.md. */
class MCCDMA_API transmitter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<transmitter>;

    /* PDUs that arrive while this many, or this many bytes of them, wait are dropped. */
    static constexpr std::size_t max_queued_pdus = std::size_t{1} << 20;
    static constexpr std::size_t max_queued_bytes = std::size_t{256} << 20;

    /* `input` is "pdu" (message port `pdus`), "stream" (bytes, cut every `packet_bytes`) or
     * "tagged" (bytes, cut by `length_tag`). `padding` is the zero chips on each side of a burst.
     */
    static sptr make(const settings &settings, const std::string &input = "pdu",
                     int packet_bytes = 256, const std::string &length_tag = "packet_len",
                     int padding = 64);

    /* Each takes live keys from the next burst on, and changes nothing if another key differs or
     * the values do not fit together. try_update then logs the reason instead of throwing it. */
    virtual void set(const std::string &key, const std::string &value) = 0;
    virtual void update(const settings &settings) = 0;
    virtual bool try_update(const settings &settings) = 0;

    virtual void set_padding(int padding) = 0;

    /* The longest packet: 8192 bytes, but less for a user of an uplink. */
    virtual std::size_t capacity() = 0;

    /* Gives every burst from now on a tx_time tag: the first the device's time `start`, and each
     * later one the end of the one before plus `gap`, in seconds. With a `lead` above 0, the
     * device's time is now start - lead, and a packet that comes too late for its turn is timed
     * `lead` ahead by the host's clock. A gap of 0 stands for 100 us, as a device needs one. A USRP
     * Sink's reports, on the port `async_msgs`, move the schedule on after a late burst. */
    virtual void schedule(double start, double sample_rate, double gap = 0, double lead = 0) = 0;

    /* The counts of mccdma_transmitter_stats, and bytes, refused, dropped and queued. From the port
     * `async_msgs`: acknowledged, late_bursts, underflows and sequence_errors. */
    virtual statistics stats() = 0;

    /* Begins no burst until the next call of schedule. */
    virtual void await_schedule() = 0;

    /* Holds a burst back until there is feedback on one of the `bursts` before it; 0 never does.
     * After `timeout` seconds without any, bursts go freely until some comes. */
    virtual void set_feedback_window(int bursts, double timeout = 2) = 0;
};

} // namespace gr::mccdma
#endif
