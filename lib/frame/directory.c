/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "frame/directory.h"

#include <mccdma/transmitter.h>

enum { USER_BITS = 6, BACKOFF_BITS = 5 };
_Static_assert(USER_BITS + BACKOFF_BITS + HEADER_LENGTH_BITS + HEADER_SEQUENCE_BITS ==
                   8 * DIRECTORY_ENTRY_BYTES,
               "an entry is whole bytes");
_Static_assert(MAX_DOWNLINK_USERS == 1 << USER_BITS && MOST_USER_BACKOFF < 1 << BACKOFF_BITS,
               "an entry holds every user and power");

static scheme_unit unit_of(const frame_format *format, const header *shared, unsigned user)
{
    const scheme_share share = format->sizes.downlink.shares[user];
    return (scheme_unit){share.data_symbols * mccdma_bits_per_symbol(shared->mode.modulation),
                         share.symbols};
}

static size_t units_needed(const frame_format *format, const header *shared, unsigned user,
                           size_t length)
{
    return divide_up(frame_nominal_bits(shared, length), unit_of(format, shared, user).bits);
}

codeword_span directory_span(const frame_format *format, const header *shared)
{
    codeword_span span = {.fields = *shared};
    span.fields.length = DIRECTORY_ENTRY_BYTES * shared->feedback_age;
    span.fields.fec = MCCDMA_FEC_CONV;
    span.fields.code_rate = MCCDMA_RATE_1_3;
    for (unsigned k = 0; k < format->sizes.downlink.users; k++)
        span.unit.symbols += format->sizes.downlink.shares[k].symbols;
    span.unit.bits = max_size(1, span.unit.symbols) * mccdma_bits_per_symbol(MCCDMA_QPSK);

    const size_t bits = 8 * ((size_t)span.fields.length + CRC_BYTES);
    const size_t chips = bits * DIRECTORY_CHIPS_PER_BIT * shared->stretch;
    const size_t coded = frame_nominal_bits(&span.fields, span.fields.length);
    span.units =
        max_size(divide_up(coded, span.unit.bits),
                 min_size(divide_up(chips, format->unit_chips), MOST_FILLED_BITS / span.unit.bits));
    return span;
}

codeword_span directory_packet(const frame_format *format, const header *shared,
                               const directory *list, unsigned user)
{
    codeword_span span = {.fields = *shared,
                          .first = directory_span(format, shared).units,
                          .unit = unit_of(format, shared, user)};
    span.fields.profile = (shared->profile + user) & PROFILE_MASK;
    span.fields.length = list->users[user].length;
    span.fields.sequence = list->users[user].sequence;
    span.fields.mode.codes = 1;
    span.fields.feedback_age = 0;
    span.units =
        max_size(units_needed(format, shared, user, span.fields.length),
                 min_size(frame_announced(shared) - span.first, MOST_FILLED_BITS / span.unit.bits));
    return span;
}

void directory_powers(const frame_format *format, const directory *list, float *powers)
{
    const scheme_downlink *link = &format->sizes.downlink;
    float sum = 0;
    for (unsigned k = 0; k < link->users; k++) {
        const float level = powf(10, -(float)list->users[k].backoff / 10);
        powers[k] = list->users[k].length ? level * (float)link->shares[k].data_symbols : 0;
        sum += powers[k];
    }
    for (unsigned k = 0; k < link->users; k++)
        powers[k] /= sum;
}

/* The preamble serves the user who can work deepest in the noise. */
void directory_announce(const frame_format *format, const directory *list, unsigned preamble,
                        header *shared)
{
    float powers[MAX_DOWNLINK_USERS];
    directory_powers(format, list, powers);
    size_t units = 0;
    shared->stretch = shared->feedback_age = 0;
    for (unsigned k = 0; k < format->sizes.downlink.users; k++) {
        if (list->users[k].length == 0)
            continue;
        const size_t bits = (size_t)lroundf((float)unit_of(format, shared, k).bits / powers[k]);
        shared->stretch =
            max_size(shared->stretch, frame_stretch_for(format, shared, preamble, bits));
        shared->feedback_age++;
        units = max_size(units, units_needed(format, shared, k, list->users[k].length));
    }
    units += directory_span(format, shared).units;
    frame_announce_chips(shared, max_size(units, format->min_units));
}

bool directory_allows(const frame_format *format, const header *shared)
{
    if (shared->feedback_age < 1 || shared->feedback_age > format->sizes.downlink.users)
        return false;
    size_t longest = format->min_units;
    for (unsigned k = 0; k < format->sizes.downlink.users; k++)
        longest = max_size(longest, units_needed(format, shared, k, MCCDMA_MAX_PAYLOAD));
    const size_t first = directory_span(format, shared).units, units = frame_announced(shared);
    return units >= format->min_units && units > first && units - first <= longest;
}

void directory_pack(const directory *list, uint8_t *bytes)
{
    for (unsigned k = 0; k < MAX_DOWNLINK_USERS; k++) {
        const directory_entry *entry = &list->users[k];
        if (entry->length == 0)
            continue;
        uint64_t word = k << BACKOFF_BITS | entry->backoff;
        word = word << HEADER_LENGTH_BITS | (entry->length - 1);
        word = word << HEADER_SEQUENCE_BITS | entry->sequence;
        for (unsigned i = DIRECTORY_ENTRY_BYTES; i-- > 0;)
            *bytes++ = (uint8_t)(word >> 8 * i);
    }
}

static unsigned take_low(uint64_t *word, unsigned bits)
{
    const unsigned value = *word & ((1U << bits) - 1);
    *word >>= bits;
    return value;
}

bool directory_unpack(const frame_format *format, const header *shared, const uint8_t *bytes,
                      directory *list)
{
    const size_t room = frame_announced(shared) - directory_span(format, shared).units;
    *list = (directory){0};
    for (unsigned n = 0, least = 0; n < shared->feedback_age; n++) {
        uint64_t word = 0;
        for (unsigned i = 0; i < DIRECTORY_ENTRY_BYTES; i++)
            word = word << 8 | *bytes++;
        directory_entry entry;
        entry.sequence = take_low(&word, HEADER_SEQUENCE_BITS);
        entry.length = take_low(&word, HEADER_LENGTH_BITS) + 1;
        entry.backoff = take_low(&word, BACKOFF_BITS);
        const unsigned user = take_low(&word, USER_BITS);
        if (user < least || user >= format->sizes.downlink.users ||
            units_needed(format, shared, user, entry.length) > room)
            return false;
        list->users[user] = entry;
        least = user + 1;
    }
    return true;
}
