/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/feedback.h"

#include <mccdma/crc.h>
#include <string.h>

/* A message is two 16-bit words, the feedback and a CRC-32, each most significant byte first. */
enum { PREFIX_BYTES = 4, CHECK_BYTES = FEEDBACK_OVERHEAD - PREFIX_BYTES, KIND = 3 << 14 };

static void put(uint8_t *bytes, size_t count, uint32_t value)
{
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)(value >> 8 * (count - 1 - i));
}

static uint32_t get(const uint8_t *bytes, size_t count)
{
    uint32_t value = 0;
    for (size_t i = 0; i < count; i++)
        value = value << 8 | bytes[i];
    return value;
}

static uint32_t first_word(unsigned profile)
{
    return KIND | FORMAT_VERSION << 10 | profile;
}

size_t feedback_pack(unsigned profile, const feedback_report *given, uint8_t *message)
{
    const size_t checked = PREFIX_BYTES + given->length;
    put(message, 2, first_word(profile));
    put(message + 2, 2, given->sequence);
    memcpy(message + PREFIX_BYTES, given->bytes, given->length);
    put(message + checked, CHECK_BYTES, mccdma_crc32(0, message, checked));
    return checked + CHECK_BYTES;
}

bool feedback_parse(unsigned profile, const uint8_t *message, size_t length, feedback_report *found,
                    mccdma_error *error)
{
    if (length < FEEDBACK_OVERHEAD || length > FEEDBACK_OVERHEAD + MAX_FEEDBACK)
        return fail(error, "feedback must have %d to %d bytes, not %zu", FEEDBACK_OVERHEAD,
                    FEEDBACK_OVERHEAD + MAX_FEEDBACK, length);
    const size_t checked = length - CHECK_BYTES;
    if (get(message + checked, CHECK_BYTES) != mccdma_crc32(0, message, checked))
        return fail(error, "the feedback is corrupt, or is not feedback: its CRC is wrong");
    const uint32_t word = get(message, 2), version = word >> 10 & 0xF;
    if ((word & KIND) == KIND && version != FORMAT_VERSION)
        return fail(error, "the feedback has format %u, but this release reads format %d", version,
                    FORMAT_VERSION);
    if (word != first_word(profile))
        return fail(error, "the feedback is for another user or profile");
    *found = (feedback_report){true, get(message + 2, 2), checked - PREFIX_BYTES,
                               (uint8_t *)message + PREFIX_BYTES};
    return true;
}

void feedback_log_init(feedback_log *self, const scheme *air, pool *memory)
{
    uint8_t *bytes = pool_take(memory, FEEDBACK_KEPT, air->sizes.max_feedback);
    for (size_t i = 0; bytes && i < FEEDBACK_KEPT; i++)
        self->kept[i].bytes = bytes + i * air->sizes.max_feedback;
    self->message = pool_take(memory, FEEDBACK_OVERHEAD + air->sizes.max_feedback, 1);
}

const feedback_report *feedback_used(const feedback_log *self, const header *fields)
{
    const unsigned age = fields->feedback_age;
    const feedback_report *given = &self->kept[(fields->sequence - age) % FEEDBACK_KEPT];
    return age > 0 && given->valid && feedback_age_at(given, fields->sequence) == age ? given
                                                                                      : NULL;
}

bool feedback_precode(scheme *air, const feedback_report *given)
{
    return air->type->feedback->precode(air, given ? given->bytes : NULL,
                                        given ? given->length : 0);
}

bool feedback_recall(const feedback_report *given, scheme *air, const header *fields)
{
    const unsigned age = fields->feedback_age;
    if (air->sizes.max_feedback == 0)
        return age == 0;
    return feedback_precode(air, given) && (given || age == 0);
}

size_t feedback_give(feedback_log *self, scheme *air, const header *fields,
                     const mccdma_channel *channel)
{
    feedback_report *given = &self->kept[fields->sequence % FEEDBACK_KEPT];
    given->valid = true;
    given->sequence = fields->sequence;
    given->length = air->type->feedback->make(air, channel, given->bytes);
    return feedback_pack(fields->profile, given, self->message);
}
