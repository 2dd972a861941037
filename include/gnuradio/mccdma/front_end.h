/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_FRONT_END_H
#define GR_MCCDMA_FRONT_END_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/settings.h>

namespace gr::mccdma
{

/* Takes narrowband interference and pulses out of one complex stream per antenna, as
 * <mccdma/front_end.h> describes. Every sample keeps its number and its tags. What is held back
 * comes out when the input ends, and where the first input's rx_time, rx_rate or rx_freq tags show
 * a gap or a retuning. See docs/real-air.md. */
class MCCDMA_API front_end : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<front_end>;

    /* Reads sps, rolloff and rx_antennas. The key `front_end` is for receivers alone. */
    static sptr make(const settings &settings);
    /* For another modem, whose signal takes (1 + rolloff) / sps of the sample rate. */
    static sptr make(int sps, double rolloff = 0.25, int antennas = 1);

    /* `samples`, `excised` and `blanked`, per antenna, and the last narrowband interferer's
     * `interferer_frequency`, `interferer_level_db` and `interferer_excess_db`. */
    virtual statistics stats() = 0;

    /* The most samples that it holds back. */
    virtual int delay() const = 0;
};

} // namespace gr::mccdma
#endif
