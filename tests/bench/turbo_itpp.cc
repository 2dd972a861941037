/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "peer_codecs.h"

#include <itpp/comm/turbo.h>

namespace
{

struct turbo {
    itpp::Punctured_Turbo_Codec codec;
    itpp::vec received;
    itpp::bvec decoded;
};

template <bool log_map>
void *create(const uint8_t *message, size_t bits, const float *noise)
{
    auto *self = new turbo;
    const int count = static_cast<int>(bits);
    const itpp::ivec generators = "013 015";
    itpp::bmat puncturing = "1 1; 1 0; 0 1";
    self->codec.set_parameters(generators, generators, 4,
                               itpp::wcdma_turbo_interleaver_sequence(count), puncturing, 8,
                               log_map ? "LOGMAP" : "LOGMAX");
    self->codec.set_scaling_factor(4);
    itpp::bvec input(count);
    for (int i = 0; i < count; i++)
        input[i] = message[i];
    const itpp::bvec coded = self->codec.encode(input);
    self->received.set_size(coded.size());
    for (int i = 0; i < coded.size(); i++)
        self->received[i] = (coded[i] == 1 ? -1.0 : 1.0) + noise[i];
    return self;
}

void decode(void *state, uint8_t *bits)
{
    auto *self = static_cast<turbo *>(state);
    self->codec.decode(self->received, self->decoded);
    for (int i = 0; i < self->decoded.size(); i++)
        bits[i] = self->decoded[i].value();
}

void destroy(void *state)
{
    delete static_cast<turbo *>(state);
}

} // namespace

const peer_codec itpp_max_log = {create<false>, decode, destroy};
const peer_codec itpp_log_map = {create<true>, decode, destroy};
