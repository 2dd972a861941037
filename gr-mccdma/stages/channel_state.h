/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Channel state as a message or a tag's value: a pair of a dict {rx_antennas, streams, noise} and a
 * c32vector of gains, ordered as in mccdma_channel. */
#ifndef GR_MCCDMA_CHANNEL_STATE_H
#define GR_MCCDMA_CHANNEL_STATE_H

#include <mccdma/channel.h>
#include <pmt/pmt.h>

namespace gr::mccdma
{

pmt::pmt_t channel_to_pmt(const mccdma_channel &channel);

/* Also accepts the gains alone. What the value leaves out is taken from `usual`, whose antennas and
 * streams it must match. The result borrows from `value`. Throws std::invalid_argument. */
mccdma_channel channel_from_pmt(const pmt::pmt_t &value, const mccdma_channel &usual);

/* A signature matrix, row by row. As a PMT it is a pair of a dict {rows, columns, noise} and a
 * c32vector. */
struct signature_state {
    unsigned rows, columns;
    std::vector<mccdma_complex> matrix;
    float noise;
};

pmt::pmt_t signatures_to_pmt(const signature_state &state);

/* As channel_from_pmt, but the result is a copy. */
signature_state signatures_from_pmt(const pmt::pmt_t &value, const signature_state &usual);

/* An f32vector. Throws std::invalid_argument. */
std::vector<float> powers_from_pmt(const pmt::pmt_t &value);

/* A noise variance: a finite number, 0 or more. Throws std::invalid_argument. */
float noise_from_pmt(const pmt::pmt_t &value);

} // namespace gr::mccdma
#endif
