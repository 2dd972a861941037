/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The decoder object is called directly, which spares it the scheduler. */
#include "peer_codecs.h"

#include <algorithm>
#include <gnuradio/fec/cc_decoder.h>
#include <vector>

namespace
{

constexpr int CONSTRAINT = 7;

struct viterbi {
    gr::fec::generic_decoder::sptr decoder;
    std::vector<uint8_t> received;
};

void *create_viterbi(const uint8_t *message, size_t bits, const float *noise)
{
    const std::vector<int> generators = {79, 109}; // 171 and 133 in octal, with the bits reversed
    auto *self = new viterbi;
    self->decoder = gr::fec::code::cc_decoder::make(static_cast<int>(bits), CONSTRAINT, 2,
                                                    generators, 0, -1, CC_TERMINATED);
    unsigned history = 0;
    for (size_t i = 0; i < bits + CONSTRAINT - 1; i++) {
        history = history << 1 | (i < bits ? message[i] : 0);
        for (const int generator : generators) {
            // The decoder's own scale, on which a one is positive.
            const float value = (__builtin_parity(history & generator) ? 1.0F : -1.0F) - *noise++;
            self->received.push_back(std::clamp(128 + 48 * value, 0.0F, 255.0F));
        }
    }
    return self;
}

void decode_viterbi(void *state, uint8_t *bits)
{
    auto *self = static_cast<viterbi *>(state);
    self->decoder->generic_work(self->received.data(), bits);
}

void destroy_viterbi(void *state)
{
    delete static_cast<viterbi *>(state);
}

} // namespace

const peer_codec gnuradio_viterbi = {create_viterbi, decode_viterbi, destroy_viterbi};
