/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frame header. One that is accepted goes to a receiver, at the head of the burst that it
 * announces, even if no transmitter's settings would give it.
 *
 * An input is a byte that picks the profile, a byte of the flags below, and the header.
 */
#include "fuzz.h"

#include "frame/codec.h"
#include "frame/frame.h"
#include "scheme/scheme.h"
#include <mccdma/crc.h>

enum { KEEP_CHECKSUM = 1, KEEP_PROFILE = 2, DAMAGE_PAYLOAD = 4, SECOND_SLOT = 8 };
enum { MOST_CHIPS = 40000, MOST_COMBS = 8 };

static const char *const profiles[] = {
    "sps=1",
    "sps=1\nequalizer=joint\nspreading_factor=16\nblock=64\nprefix=8\ncancellations=1",
    "sps=1\nscheme=mdmc",
    "sps=1\nscheme=mdmc\nsignalling=vsf\nspreading_factor=32",
    "sps=1\nscheme=mc-cdma",
    "sps=1\nscheme=mc-cdma\ndirection=uplink\nusers=2\npower=equal-ber",
    "sps=1\nscheme=mimo-sic\npower=two-stage",
    "sps=1\nscheme=code-select",
};

typedef struct {
    pool memory;
    mccdma_settings *settings;
    scheme *air;
    frame_format format;
    mccdma_complex *chips[MCCDMA_MAX_ANTENNAS]; /* indexed by position in the burst */
} forger;

static bool accepted(uint8_t bytes[HEADER_BYTES], unsigned flags, header *fields)
{
    const unsigned sum = mccdma_crc32(0, bytes, HEADER_BYTES - 2);
    const uint8_t checksum[2] = {(uint8_t)(sum >> 8), (uint8_t)sum};
    if (!(flags & KEEP_CHECKSUM))
        memcpy(bytes + HEADER_BYTES - 2, checksum, 2);
    if (!header_unpack(bytes, fields))
        return false;
    uint8_t again[HEADER_BYTES];
    header_pack(fields, again);
    REQUIRE(memcmp(again, bytes, HEADER_BYTES) == 0);
    if (fields->version != FORMAT_VERSION)
        return true;
    REQUIRE(fields->length >= 1 && fields->length <= MCCDMA_MAX_PAYLOAD);
    REQUIRE(is_power_of_two(fields->stretch) && fields->stretch <= MAX_STRETCH);
    REQUIRE(fields->mode.modulation <= MCCDMA_64QAM);
    REQUIRE(fields->mode.codes >= 1 && fields->mode.codes <= 1024);
    REQUIRE(fields->fec <= MCCDMA_FEC_TURBO && fields->code_rate <= MCCDMA_RATE_5_6);
    return true;
}

/* Whether the scheme can make such a burst. If so, it is now set up for it. */
static bool can_make(forger *self, const header *fields)
{
    const frame_format *format = &self->format;
    if (fields->version != FORMAT_VERSION || frame_slot(format, fields) >= format->slots ||
        fields->stretch < format->min_stretch ||
        (format->slots > 1 && fields->stretch != format->min_stretch))
        return false;
    scheme_choose_user(self->air, frame_slot(format, fields));
    return scheme_set_mode(self->air, fields->mode) &&
           fields->length <= frame_capacity(format, fields);
}

/* Writes the segments that end by MOST_CHIPS, and returns where the burst would end. */
static int64_t write_payload(forger *self, const header *fields, bool damaged)
{
    const frame_format *format = &self->format;
    const frame_layout layout = frame_lay_out(format, fields);
    REQUIRE(layout.coded_bits <= codec_max_bits(format));
    codec *coder = codec_create(codec_max_bits(format), self->settings, NULL);
    REQUIRE(coder);
    uint8_t *bits = exact_copy(codec_encode(coder, fields, link_payload(), layout.coded_bits),
                               layout.coded_bits);
    for (size_t i = 0; damaged && i < layout.coded_bits; i += 3)
        bits[i] ^= 1;
    for (size_t segment = 0; segment < layout.segments; segment++) {
        const size_t first = frame_first_unit(&layout, segment);
        const size_t next = frame_first_unit(&layout, segment + 1);
        if (frame_unit_position(format, &layout, segment + 1, next) > MOST_CHIPS)
            break;
        mccdma_complex *units[MCCDMA_MAX_ANTENNAS];
        for (unsigned s = 0; s < format->streams; s++) {
            units[s] = self->chips[s] + frame_unit_position(format, &layout, segment, first);
            memcpy(units[s] + (next - first) * format->unit_chips +
                       frame_slot(format, fields) * format->pilot_chips,
                   format->pilot[s], format->pilot_chips * sizeof **units);
        }
        self->air->type->modulate(self->air, bits + first * self->air->unit_bits, first,
                                  next - first, units);
    }
    free(bits);
    codec_destroy(coder);
    return layout.end;
}

static void send_forgery(forger *self, fuzz_link *link, const header *fields, bool damaged)
{
    mccdma_complex symbols[HEADER_CHIPS], *start[MCCDMA_MAX_ANTENNAS];
    mccdma_fec *code = header_code_create(NULL);
    REQUIRE(code);
    header_encode(code, fields, symbols);
    mccdma_fec_destroy(code);

    const bool made = can_make(self, fields);
    const size_t stretch = made ? fields->stretch : self->format.min_stretch;
    const size_t comb = min_size(stretch, MOST_COMBS) * COMB_CHIPS;
    const size_t preamble = min_size(stretch * REPEAT_CHIPS, MOST_CHIPS);
    for (unsigned s = 0; s < self->format.streams; s++) {
        start[s] = pool_take(&self->memory, comb + MOST_CHIPS, sizeof **start);
        REQUIRE(start[s]);
        self->chips[s] = start[s] + comb;
        frame_preamble(&self->format, s, symbols, -(int64_t)comb, comb + preamble, start[s]);
    }
    const size_t end = made ? (size_t)write_payload(self, fields, damaged) : preamble;
    link_carry(link, start, comb + min_size(end, MOST_CHIPS));
    mccdma_receiver_flush(link->receiver);

    const mccdma_receiver_stats *counts = mccdma_receiver_get_stats(link->receiver);
    if (!made) {
        REQUIRE(link->heard == 0);
        REQUIRE(fields->version == FORMAT_VERSION ? counts->other_profile : counts->other_version);
    } else if (end <= MOST_CHIPS && !damaged) {
        REQUIRE(link->heard == 1 && link->last.length == fields->length);
        REQUIRE(link->last.sequence == fields->sequence && link->last.fec == fields->fec);
        REQUIRE(link->last.modulation == fields->mode.modulation);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_input input = {data, size};
    const char *profile = profiles[take_byte(&input) % COUNT_OF(profiles)];
    const unsigned flags = take_byte(&input);
    uint8_t bytes[HEADER_BYTES];
    for (size_t i = 0; i < HEADER_BYTES; i++)
        bytes[i] = take_byte(&input);
    header fields;
    if (!accepted(bytes, flags, &fields))
        return 0;

    fuzz_link link;
    forger self = {.settings = link_settings(profile)};
    self.air = scheme_create(self.settings, NULL);
    REQUIRE(self.air && link_open(&link, self.settings, NULL));
    frame_format_init(&self.format, self.settings, &self.memory);
    if (!(flags & KEEP_PROFILE))
        fields.profile = (self.format.profile + !!(flags & SECOND_SLOT)) & PROFILE_MASK;
    send_forgery(&self, &link, &fields, flags & DAMAGE_PAYLOAD);

    /* Whatever came before, an honest burst gets through. */
    link.heard = 0;
    REQUIRE(link_send(&link, 1, MOST_CHIPS) && link.heard == 1);

    link_close(&link);
    scheme_destroy(self.air);
    mccdma_settings_destroy(self.settings);
    pool_release(&self.memory);
    return 0;
}
