/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Where everything lies in a burst, and the chips that both ends know.
 *
 *   | comb | marker header | marker header | ... | units pilot | units pilot | ...
 *          ^ chip 0
 *
 * A burst of stretch g has g * COMB_CHIPS of comb and g repeats of marker and header. Its last d
 * lengths of comb and first d repeats look the same for every g >= d, so a receiver takes only as
 * much as the signal's strength calls for.
 *
 * The users of an uplink send their units at the same time, but take turns with preambles and with
 * pilots. Each is thus found, tuned and measured alone, however loud the others are.
 *
 * docs/frame-format.md has the definitions.
 */
#ifndef FRAME_FRAME_H
#define FRAME_FRAME_H

#include "frame/header.h"

/* What is the same for every burst of a profile. */
typedef struct {
    scheme_sizes sizes;
    unsigned sps;
    double rolloff;
    unsigned pulse_chips; /* by which shaping lengthens a burst at each end */
    unsigned profile;     /* of the first slot; each later one adds 1 */
    unsigned user;        /* selects the known chips, unless bursts are multiplexed */
    unsigned slots;       /* users of an uplink; otherwise 1 */
    unsigned slot;        /* the transmitter's */
    unsigned streams;     /* transmit antennas */
    unsigned rx_antennas;
    unsigned taps; /* per channel estimate */
    unsigned min_stretch;
    /* The amplitude at which the known chips are sent, over that of the units. The gains that are
     * measured on them include it. */
    float training_gain;
    header usual; /* what these settings would send, without length and sequence */
    size_t unit_chips;
    size_t min_units;     /* on an uplink, also the most */
    size_t segment_units; /* the most between two pilots */
    size_t pilot_period;
    size_t pilot_chips; /* of one slot */
    const mccdma_complex *comb[MCCDMA_MAX_ANTENNAS];
    const mccdma_complex *pilot[MCCDMA_MAX_ANTENNAS];
} frame_format;

/* One burst's share of it. */
typedef struct {
    scheme_unit unit;
    size_t coded_bits;
    size_t chips; /* of payload: its units', less any filling after a user's own chips */
    size_t units;
    size_t segments; /* runs of units, each followed by a pilot */
    int64_t first;   /* chip positions: the burst's start, */
    int64_t payload; /* the first unit, */
    int64_t end;     /* and just past the last pilot */
} frame_layout;

/* Takes checked settings. */
void frame_format_init(frame_format *format, const mccdma_settings *settings, pool *memory);

/* The header that these settings ask for, but for length and sequence. */
header frame_header(const frame_format *format, const mccdma_settings *settings);

/* The stretch for a header whose mode and code the format allows, given the setting `preamble`. */
unsigned frame_stretch(const frame_format *format, const header *fields, unsigned preamble);

/* The same for a payload that could carry `unit_bits` with all of the power. */
unsigned frame_stretch_for(const frame_format *format, const header *fields, unsigned preamble,
                           size_t unit_bits);

/* The coded bits of a payload at the header's code rate. */
size_t frame_nominal_bits(const header *fields, size_t length);

/* Makes a header announce 1 to MCCDMA_MAX_CHIPS chips of a user's own, or units of a multiplexed
 * burst. frame_announced returns that count. */
void frame_announce_chips(header *fields, size_t count);
size_t frame_announced(const header *fields);

static inline bool frame_is_multiplexed(const frame_format *format)
{
    return format->sizes.downlink.users > 0;
}

/* Whether a header of this version announces a burst that the format allows. */
bool frame_allows(const frame_format *format, const header *fields);

/* For a header that frame_allows. */
frame_layout frame_lay_out(const frame_format *format, const header *fields);

/* Which slot a header is from; format->slots or more if it is from another profile. */
static inline unsigned frame_slot(const frame_format *format, const header *fields)
{
    return (fields->profile - format->profile) & PROFILE_MASK;
}

/* The longest payload that a burst can carry in the header's slot and mode: 0 if the settings allow
 * no such slot or mode. */
size_t frame_capacity(const frame_format *format, const header *fields);

/* The most chips from one pilot to the next. */
static inline size_t frame_segment_chips(const frame_format *format)
{
    return format->segment_units * format->unit_chips + format->slots * format->pilot_chips;
}

/* Segments share the units evenly. `segment` may be one past the last. */
static inline size_t frame_first_unit(const frame_layout *layout, size_t segment)
{
    return (size_t)((uint64_t)segment * layout->units / layout->segments);
}

static inline int64_t frame_unit_position(const frame_format *format, const frame_layout *layout,
                                          size_t segment, size_t unit)
{
    return layout->payload +
           (int64_t)(unit * format->unit_chips + segment * format->slots * format->pilot_chips);
}

/* Writes the chips of comb, markers and headers that one antenna sends from position `from`. With
 * NULL for the header's symbols, its chips are 0. */
void frame_preamble(const frame_format *format, unsigned stream, const mccdma_complex *symbols,
                    int64_t from, size_t count, mccdma_complex *chips);

/* Writes the chips that fill one antenna's units from payload chip `from` on. */
void frame_filling(const frame_format *format, unsigned stream, size_t from, size_t count,
                   mccdma_complex *chips);

#endif
