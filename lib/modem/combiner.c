/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/combiner.h"

#include "base/checks.h"
#include <mccdma/transmitter.h>

combiner *combiner_create(const combiner_config *config, size_t max_bits, pool *memory,
                          mccdma_error *error)
{
    if (!check_range("buffers", config->buffers, 1, MOST_BUFFERS, error) ||
        !check_range("max_length", config->max_length, 1, MCCDMA_MAX_PAYLOAD, error))
        return NULL;
    combiner *self = pool_take(memory, 1, sizeof *self);
    codec_copies *buffers = pool_take(memory, config->buffers, sizeof *buffers);
    for (unsigned i = 0; buffers && i < config->buffers; i++)
        codec_copies_init(&buffers[i], config->max_length, memory);
    float *first_pass = pool_take(memory, max_bits, sizeof *first_pass);
    if (!pool_check(memory, error))
        return NULL;
    *self = (combiner){*config, buffers, first_pass};
    return self;
}

codec_copies *combiner_choose(combiner *self, const header *fields)
{
    const combiner_choice choice = self->config.choose(fields, self->config.context);
    if (choice.buffer < 0 || (unsigned)choice.buffer >= self->config.buffers)
        return NULL;
    codec_copies *copies = &self->buffers[choice.buffer];
    copies->held &= !choice.afresh && copies->fields.length == fields->length &&
                    copies->fields.fec == fields->fec;
    return fields->length <= self->config.max_length ? copies : NULL;
}

void combiner_empty(combiner *self)
{
    for (unsigned i = 0; i < self->config.buffers; i++)
        self->buffers[i].held = false;
}
