/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_BURST_SYNCHRONIZER_H
#define GR_MCCDMA_BURST_SYNCHRONIZER_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/settings.h>

namespace gr::mccdma
{

/* Samples in, and the chips of each burst out, on one complex stream per receive antenna, with the
 * tags `burst`, `channel` and `tail`. The message port `bursts` reports every burst, also those
 * that give no chips. It takes any profile. See docs/own-chain.md. */
class MCCDMA_API burst_synchronizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_synchronizer>;

    static sptr make(const settings &settings);

    /* Those of the Receiver's that need no decoder, and the `bursts` and `chips` that were output
     * and the bursts that were `cut`. */
    virtual statistics stats() = 0;

    /* These are as in <gnuradio/mccdma/receiver.h>. A burst that is found counts as good. */
    virtual std::string diagnosis(bool recent = false) = 0;
    virtual std::string cause(bool recent = false) = 0;
    virtual void set_quiet(bool quiet) = 0;
};

} // namespace gr::mccdma
#endif
