/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_RAW_PROFILE_H
#define GR_MCCDMA_RAW_PROFILE_H

#include <gnuradio/mccdma/settings.h>
#include <stdexcept>

namespace gr::mccdma
{

/* For whatever frames a user's chips. */
inline void expect_raw(const settings &settings)
{
    if (const std::string scheme = settings.get("scheme"); scheme != "raw")
        throw std::invalid_argument("the " + scheme +
                                    " scheme carries packets, not chips: use the raw profile, or "
                                    "the Transmitter to send packets");
}

} // namespace gr::mccdma
#endif
