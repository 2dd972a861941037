/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_BURST_FRAMER_H
#define GR_MCCDMA_BURST_FRAMER_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/settings.h>

namespace gr::mccdma
{

/* Chips in, bursts out, on one complex stream per transmit antenna. See docs/own-chain.md. */
class MCCDMA_API burst_framer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_framer>;

    /* The scheme must be raw. `input` is "tagged" (cut by the first input's `burst` tags or
     * `length_tag`), "stream" (cut every `burst_chips`) or "pdu" (message port `pdus`, with one
     * antenna's chips after another's). `padding` is the zero chips on each side of a burst. */
    static sptr make(const settings &settings, const std::string &input = "tagged",
                     int burst_chips = 4096, const std::string &length_tag = "packet_len",
                     int padding = 64);

    /* These are as in <gnuradio/mccdma/transmitter.h>, and so are the limits on waiting PDUs. */
    virtual void set(const std::string &key, const std::string &value) = 0;
    virtual void update(const settings &settings) = 0;
    virtual bool try_update(const settings &settings) = 0;
    virtual void set_padding(int padding) = 0;
    virtual void schedule(double start, double sample_rate, double gap = 0, double lead = 0) = 0;

    /* bursts, chips, samples, limited, refused, dropped, queued, and the USRP Sink's reports. */
    virtual statistics stats() = 0;

    virtual void await_schedule() = 0;
};

} // namespace gr::mccdma
#endif
