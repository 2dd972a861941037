/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "frame/frame.h"

#include "base/splitmix.h"
#include "dsp/pulse.h"
#include "frame/directory.h"
#include <mccdma/transmitter.h>
#include <string.h>

static const mccdma_complex *zadoff_chu(pool *memory, size_t period, size_t root, size_t delay,
                                        size_t count, float amplitude)
{
    mccdma_complex *chips = pool_take(memory, count, sizeof *chips);
    for (size_t n = 0; chips && n < count; n++) {
        const size_t k = (n + period - delay % period) % period;
        chips[n] = amplitude * phasor(PI * (double)(root * k * k % (2 * period)) / (double)period);
    }
    return chips;
}

/* Whose known chips a burst has. */
static unsigned known_user(const frame_format *format)
{
    return frame_is_multiplexed(format) ? 0 : format->user;
}

/* Each user has its own root, or one's pilots could pass for echoes of another's. */
static size_t pilot_root(const frame_format *format)
{
    size_t root = 1;
    for (unsigned skipped = 0; skipped < known_user(format);)
        skipped += coprime(++root, format->pilot_period);
    return root;
}

static float antenna_amplitude(const frame_format *format)
{
    return 1 / sqrtf((float)format->streams);
}

/* The shortest preamble outlasts any payload of 2/3 information bit a chip. Each halving of the
 * rate lets the payload work 3 dB lower, and the preamble doubles to follow it. */
static unsigned choose_stretch(const frame_format *format, unsigned asked, size_t twelfths_of_bits)
{
    const size_t needed = next_power_of_two(divide_up(8 * format->unit_chips, twelfths_of_bits));
    return max_size(asked ? asked : min_size(needed, MAX_STRETCH), format->min_stretch);
}

/* All users have the same known chips, and stretch and length are fixed. */
static void share_uplink(frame_format *format, const mccdma_settings *settings)
{
    format->slots = format->sizes.uplink.users;
    size_t slowest = SIZE_MAX;
    for (unsigned slot = 0; slot < format->slots; slot++)
        slowest = min_size(slowest, format->sizes.shares[slot].data_symbols);
    format->slot = format->user;
    format->user = 0;
    format->profile = settings_fingerprint(settings, "user") & PROFILE_MASK;
    if (format->sizes.uplink.short_training) {
        format->training_gain = SHORT_TRAINING_AMPLITUDE;
        slowest *= SHORT_TRAINING_SAVING;
    }
    format->min_stretch =
        choose_stretch(format, settings_whole(settings, "preamble"), 12 * slowest);
}

void frame_format_init(frame_format *format, const mccdma_settings *settings, pool *memory)
{
    const scheme_sizes sizes = scheme_sizes_of(settings);
    *format = (frame_format){
        .sizes = sizes,
        .sps = settings_whole(settings, "sps"),
        .rolloff = settings_number(settings, "rolloff"),
        .profile =
            settings_fingerprint(settings, sizes.downlink.users ? "user" : "") & PROFILE_MASK,
        .slots = 1,
        .user = settings_whole(settings, "user"),
        .streams = settings_whole(settings, "tx_antennas"),
        .rx_antennas = settings_whole(settings, "rx_antennas"),
        .taps = sizes.delay_spread + 1,
        .training_gain = 1,
        .unit_chips = sizes.unit_chips,
        .segment_units = max_size(1, settings_whole(settings, "pilot_interval") / sizes.unit_chips),
    };
    format->pulse_chips = format->sps > 1 ? pulse_half_span(format->rolloff) : 0;
    format->min_stretch = next_power_of_two(
        divide_up(MARKER_CHIPS_PER_TAP * format->taps * format->streams, MARKER_CHIPS));
    if (sizes.uplink.users > 0)
        share_uplink(format, settings);
    /* The search for the marker reads this far past the header, and must stay in the burst. */
    format->min_units = max_size(divide_up(COMB_CHIPS * format->min_stretch, sizes.unit_chips),
                                 sizes.uplink.burst_units);

    /* The antennas send one pilot, each delayed past the echoes of the one before. */
    const size_t least = sizes.uplink.short_training ? SHORT_PILOT_PERIOD : LEAST_PILOT_PERIOD;
    const size_t shift =
        2 * divide_up(max_size(format->taps, divide_up(least, format->streams)), 2);
    format->pilot_period = shift * format->streams;
    format->pilot_chips = sizes.delay_spread + format->pilot_period;
    for (unsigned s = 0; s < format->streams; s++) {
        const size_t root = 2 * (known_user(format) * format->streams + s) + 1;
        format->comb[s] =
            zadoff_chu(memory, COMB_PERIOD, root, 0, COMB_PERIOD, antenna_amplitude(format));
        format->pilot[s] = zadoff_chu(memory, format->pilot_period, pilot_root(format), s * shift,
                                      format->pilot_chips, antenna_amplitude(format));
    }
    format->usual = frame_header(format, settings);
}

/* Of no bits, if the settings do not allow the header's slot and mode. */
static scheme_unit unit_of(const frame_format *format, const header *fields)
{
    scheme_unit unit = {0};
    scheme_mode mode = fields->mode;
    mode.codes = frame_is_multiplexed(format) ? 1 : mode.codes; /* That field holds a count. */
    scheme_unit_of(&format->sizes, frame_slot(format, fields), mode, &unit);
    return unit;
}

unsigned frame_stretch_for(const frame_format *format, const header *fields, unsigned preamble,
                           size_t unit_bits)
{
    static const unsigned twelfths[] = {3, 4, 6, 8, 9, 10};
    const size_t rate = fields->fec == MCCDMA_FEC_NONE ? 12 : twelfths[fields->code_rate];
    return format->sizes.uplink.users > 0 ? format->min_stretch
                                          : choose_stretch(format, preamble, rate * unit_bits);
}

unsigned frame_stretch(const frame_format *format, const header *fields, unsigned preamble)
{
    return frame_stretch_for(format, fields, preamble, unit_of(format, fields).bits);
}

header frame_header(const frame_format *format, const mccdma_settings *settings)
{
    header fields = {.version = FORMAT_VERSION,
                     .profile = (format->profile + format->slot) & PROFILE_MASK};
    if (format->sizes.carries_chips) { /* Their rate is not known, so `auto` takes the least. */
        fields.stretch = max_size(settings_whole(settings, "preamble"), format->min_stretch);
        return fields;
    }
    fields.mode = scheme_sizes_of(settings).mode;
    fields.fec = (mccdma_fec_code)settings_choice(settings, "fec");
    fields.code_rate = (mccdma_code_rate)settings_choice(settings, "code_rate");
    fields.stretch = frame_stretch(format, &fields, settings_whole(settings, "preamble"));
    return fields;
}

size_t frame_nominal_bits(const header *fields, size_t length)
{
    return mccdma_fec_coded_bits(fields->fec, fields->code_rate, 8 * (length + CRC_BYTES));
}

size_t frame_capacity(const frame_format *format, const header *fields)
{
    const size_t room = format->min_units * unit_of(format, fields).bits;
    if (format->sizes.uplink.users == 0)
        return room > 0 ? MCCDMA_MAX_PAYLOAD : 0;
    size_t length = 0;
    for (size_t step = MCCDMA_MAX_PAYLOAD; step > 0 && length < MCCDMA_MAX_PAYLOAD; step /= 2)
        length += frame_nominal_bits(fields, length + step) <= room ? step : 0;
    return length;
}

/* The count, less 1, has its low bits in the length field and the rest in that of the codes. */
_Static_assert(MCCDMA_MAX_CHIPS == 1 << (HEADER_LENGTH_BITS + HEADER_CODES_BITS), "fits a header");

void frame_announce_chips(header *fields, size_t count)
{
    fields->length = (count - 1) % (1U << HEADER_LENGTH_BITS) + 1;
    fields->mode.codes = ((count - 1) >> HEADER_LENGTH_BITS) + 1;
}

size_t frame_announced(const header *fields)
{
    return ((size_t)(fields->mode.codes - 1) << HEADER_LENGTH_BITS) + fields->length;
}

bool frame_allows(const frame_format *format, const header *fields)
{
    if (fields->stretch < format->min_stretch ||
        (format->slots > 1 && fields->stretch > format->min_stretch))
        return false;
    if (frame_is_multiplexed(format))
        return frame_capacity(format, fields) > 0 && directory_allows(format, fields);
    if (!format->sizes.carries_chips)
        return fields->length <= frame_capacity(format, fields);
    return frame_slot(format, fields) == 0 && fields->mode.modulation == 0 && fields->fec == 0 &&
           fields->code_rate == 0 && fields->feedback_age == 0;
}

frame_layout frame_lay_out(const frame_format *format, const header *fields)
{
    const int64_t before = frame_slot(format, fields);
    const int64_t after = format->slots - 1 - before;
    const scheme_unit unit = unit_of(format, fields);
    const bool own = format->sizes.carries_chips;
    const size_t units = own ? divide_up(frame_announced(fields), format->unit_chips)
                         : frame_is_multiplexed(format)
                             ? frame_announced(fields)
                             : divide_up(frame_nominal_bits(fields, fields->length), unit.bits);
    frame_layout layout = {
        .unit = unit,
        .units = max_size(units, format->min_units),
        .first = -(int64_t)fields->stretch * (COMB_CHIPS + before * SLOT_CHIPS),
        .payload = (int64_t)fields->stretch * (REPEAT_CHIPS + after * SLOT_CHIPS),
    };
    layout.coded_bits = layout.units * unit.bits;
    layout.chips = own ? frame_announced(fields) : layout.units * format->unit_chips;
    layout.segments = divide_up(layout.units, format->segment_units);
    layout.end = frame_unit_position(format, &layout, layout.segments, layout.units);
    return layout;
}

void frame_filling(const frame_format *format, unsigned stream, size_t from, size_t count,
                   mccdma_complex *chips)
{
    const mccdma_complex phasors[4] = {1, I, -1, -I};
    for (size_t n = 0; n < count; n++)
        chips[n] =
            antenna_amplitude(format) * phasors[random_word(FILLING_SEED + stream, from + n) & 3];
}

void frame_preamble(const frame_format *format, unsigned stream, const mccdma_complex *symbols,
                    int64_t from, size_t count, mccdma_complex *chips)
{
    for (; count > 0 && from < 0; count--, from++)
        *chips++ = format->comb[stream][(uint64_t)from % COMB_PERIOD];

    /* A random word turns 32 chips, which all lie in a marker or all in a header. */
    const float amplitude = antenna_amplitude(format);
    const mccdma_complex phasors[4] = {amplitude, amplitude * I, -amplitude, -amplitude * I};
    const uint64_t seed = MARKER_SEED + known_user(format) * MCCDMA_MAX_ANTENNAS + stream;
    for (uint64_t n = (uint64_t)from; count > 0;) {
        const size_t run = min_size(count, 32 - n % 32);
        const size_t place = n % REPEAT_CHIPS;
        uint64_t word = random_word(seed, n / 32) >> 2 * (n % 32);
        for (size_t i = 0; i < run; i++, word >>= 2)
            memcpy(&chips[i], &phasors[word & 3], sizeof *chips);
        if (place >= MARKER_CHIPS && !symbols)
            memset(chips, 0, run * sizeof *chips);
        for (size_t i = 0; place >= MARKER_CHIPS && symbols && i < run; i++)
            chips[i] *= symbols[place - MARKER_CHIPS + i];
        chips += run;
        count -= run;
        n += run;
    }
}
