/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A saturating amplifier as a block. mccdma/amplifier.h has the model and the ranges. */
#ifndef GR_MCCDMA_AMPLIFIER_H
#define GR_MCCDMA_AMPLIFIER_H

#include <gnuradio/mccdma/api.h>
#include <gnuradio/sync_block.h>

namespace gr::mccdma
{

class MCCDMA_API amplifier : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<amplifier>;

    /* `saturation_db` is the greatest output power, against that of a sample of magnitude 1. */
    static sptr make(double saturation_db = -9, double smoothness = 2);

    /* Any thread may call these. They throw, and change nothing, for a value out of range. */
    virtual void set_saturation_db(double saturation_db) = 0;
    virtual void set_smoothness(double smoothness) = 0;
};

} // namespace gr::mccdma
#endif
