/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_PAYLOAD_SIZE_H
#define GR_MCCDMA_PAYLOAD_SIZE_H

#include "support/arguments.h"

namespace gr::mccdma
{

/* Checks the bits in a burst of the test payload. */
inline std::size_t payload_bits(long bits, bool packets)
{
    if (packets && bits % 8 != 0)
        throw std::invalid_argument("bits must be a multiple of 8 for packets, not " +
                                    std::to_string(bits));
    return in_range("bits", bits, 1, packets ? 8L * MCCDMA_MAX_PAYLOAD : 1L << 30);
}

inline std::uint64_t bursts_sent(long bursts)
{
    return in_range("bursts", bursts, 0, 2000000000);
}

} // namespace gr::mccdma
#endif
