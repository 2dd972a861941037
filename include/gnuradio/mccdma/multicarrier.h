/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Multi-rate MC-CDMA: symbols to OFDM chips, chips to subcarriers. See docs/reference/stages.md. */
#ifndef GR_MCCDMA_MULTICARRIER_H
#define GR_MCCDMA_MULTICARRIER_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/api.h>

namespace gr::mccdma
{

/* What both ends must agree on. mccdma/multicarrier.h describes the fields. */
struct mc_cdma_format {
    int subcarriers = 16;
    int prefix = 8;
    std::string access = "mfsl"; /* "ufsl", "cfsl", "mfsl" or "vsl" */
    std::vector<int> rates = {16};
    bool chirp = true;
};

/* A frame's symbols in, user after user; its chips out, with their prefixes. */
class MCCDMA_API mc_cdma_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mc_cdma_modulator>;

    /* A `user` other than -1 sends alone: the input holds only that user's symbols. */
    static sptr make(const mc_cdma_format &format = {}, int user = -1);

    /* The items of a frame, in and out. */
    virtual int symbols() const = 0;
    virtual int chips() const = 0;
};

/* A frame's chips in from each antenna; a vector of rx_antennas * subcarriers values out. After
 * each change of state the output has a `signatures` tag, which is also sent as a message. */
class MCCDMA_API mc_cdma_demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mc_cdma_demodulator>;

    /* `direction` is "downlink", where the users share a channel, or "uplink". */
    static sptr make(const mc_cdma_format &format = {}, const std::string &direction = "downlink",
                     int rx_antennas = 1, const std::vector<gr_complex> &channel = {},
                     float noise = 0);

    /* As fde_equalizer::set_channel. In an uplink each antenna has a response for each user. */
    virtual void set_channel(const std::vector<gr_complex> &channel, float noise) = 0;

    /* Row by row: a row for each value of a vector, and a column for each symbol. */
    virtual std::vector<gr_complex> signatures() = 0;
    virtual int symbols() const = 0;
};

} // namespace gr::mccdma
#endif
