/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/error_meter.h"

#include <mccdma/error_rate.h>
#include <string.h>

error_meter *error_meter_create(size_t max_bits, pool *memory, mccdma_error *error)
{
    error_meter *self = pool_take(memory, 1, sizeof *self);
    if (self) {
        self->llrs = pool_take(memory, max_bits, sizeof *self->llrs);
        self->coded = pool_take(memory, max_bits, sizeof *self->coded);
    }
    return pool_check(memory, error) ? self : NULL;
}

void error_meter_begin(error_meter *self, codec *coder, const header *fields, unsigned user,
                       unsigned streams, const float *llrs, size_t count)
{
    mccdma_test_packet(self->seed + user, (uint16_t)fields->sequence, fields->length, self->sent);
    memcpy(self->coded, codec_encode(coder, fields, self->sent, count), count);
    memcpy(self->llrs, llrs, count * sizeof *llrs);
    mccdma_burst_errors *errors = &self->errors;
    *errors = (mccdma_burst_errors){.raw_bits = count,
                                    .bits = 8 * (size_t)fields->length,
                                    .streams = streams,
                                    .llrs = self->llrs,
                                    .coded = self->coded,
                                    .decided = self->decided};
    const size_t run = streams > 1 ? mccdma_bits_per_symbol(fields->mode.modulation) : count;
    for (size_t n = 0, turn = 0; n < count; turn++) {
        size_t wrong = 0;
        for (const size_t end = min_size(n + run, count); n < end; n++)
            wrong += self->coded[n] != (llrs[n] < 0);
        errors->stream_errors[streams > 1 ? turn % streams : 0] += wrong;
        errors->raw_errors += wrong;
    }
}

void error_meter_decide(error_meter *self, const uint8_t *payload)
{
    const size_t length = self->errors.bits / 8;
    memcpy(self->decided, payload, length);
    self->errors.errors = 0;
    for (size_t i = 0; i < length; i++)
        self->errors.errors += (size_t)__builtin_popcount(payload[i] ^ self->sent[i]);
}
